package usage

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/family"
)

// smallGroup is the fewest people whom a member may see as a group.
const smallGroup = 5

const smallTeams, personalLabel = "(small teams)", "(named for a person)"

// masks is the labels that members get, under one version of the people file.
type masks struct {
	dimensions map[fact.Dimension]*engine.Dimension
	// small is the teams that are shown as one, and teams every label that is left.
	small map[string]bool
	teams []string
	// names is everyone's names and mailboxes of several words. One word, such as Claude or Max, is too often a model's.
	names   map[string]bool
	address *regexp.Regexp
}

func newMasks(l labelling) *masks {
	m := &masks{
		dimensions: maps.Clone(l.dimensions), small: l.directory.SmallTeams(smallGroup), teams: []string{people.NoTeam}, names: map[string]bool{},
		address: regexp.MustCompile(`\S@[\pL\d-]+\.\pL`),
	}
	for _, person := range l.directory.All() {
		m.teams = append(m.teams, cmp.Or(m.team(person), people.NoTeam))
		for _, name := range append([]string{person.Name, person.Email}, person.Aliases...) {
			name, _, _ = strings.Cut(name, "@")
			if words := wordsOf(name); len(words) > 1 {
				m.names[strings.Join(words, "")] = true
			}
		}
	}
	m.teams = slices.Compact(slices.Sorted(slices.Values(m.teams)))

	add := func(name fact.Dimension, derive func(string) string) {
		m.dimensions[name] = engine.NewDimension(name, storedAs(name), derive)
	}
	for _, name := range fact.Dimensions {
		if name != fact.User {
			add(name, m.label)
		}
	}
	add(modelFamily, func(model string) string {
		if m.label(model) != model {
			return personalLabel
		}
		return family.Of(model)
	})
	add(team, func(account string) string {
		if person, listed := l.directory.Lookup(account); listed {
			return cmp.Or(m.team(person), people.NoTeam)
		}
		return people.NoTeam
	})
	return m
}

func (m *masks) team(p people.Person) string {
	if m.small[p.Team] {
		return smallTeams
	}
	return p.Team
}

// label hides one that spells out an address or somebody's name, as a project's or a fine-tuned model's may.
func (m *masks) label(label string) string {
	if m.address.MatchString(label) {
		return personalLabel
	}
	const longestName = 6
	words := wordsOf(label)
	for start := range words {
		for end := start + 1; end <= min(start+longestName, len(words)); end++ {
			if m.names[strings.Join(words[start:end], "")] {
				return personalLabel
			}
		}
	}
	return label
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(plain.Loose(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
