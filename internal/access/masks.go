package access

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// SmallGroup is the fewest people whom a member may see as a group.
const SmallGroup = 5

// What a member sees in place of a team that is too small, and of a label that names somebody.
const (
	SmallTeams    = "(small teams)"
	PersonalLabel = "(named for a person)"
)

// Masks decides which labels a member gets, under one version of the people file.
type Masks struct {
	// small is the teams that are shown as one, and teams every label that is left.
	small map[string]bool
	teams []string
	// names is everyone's names and mailboxes of several words. One word, such as Claude or Max, is too often a model's.
	names   map[string]bool
	address *regexp.Regexp
}

// NewMasks returns the masks for a directory, which may be nil.
func NewMasks(directory *people.Directory) *Masks {
	m := &Masks{
		small: directory.SmallTeams(SmallGroup), teams: []string{people.NoTeam},
		names: map[string]bool{}, address: regexp.MustCompile(`\S@[\pL\d-]+\.\pL`),
	}
	for _, person := range directory.All() {
		m.teams = append(m.teams, cmp.Or(m.Team(person), people.NoTeam))
		for _, name := range append([]string{person.Name, person.Email}, person.Aliases...) {
			mailbox, _, _ := strings.Cut(name, "@")
			if words := wordsOf(mailbox); len(words) > 1 {
				m.names[strings.Join(words, "")] = true
			}
		}
	}
	slices.Sort(m.teams)
	m.teams = slices.Compact(m.teams)
	return m
}

// Team returns a person's team as a member sees it, which is "" if they have none.
func (m *Masks) Team(person people.Person) string {
	if m.small[person.Team] {
		return SmallTeams
	}
	return person.Team
}

// Teams returns every team that a member can see.
func (m *Masks) Teams() []string { return m.teams }

// FoldsTeams reports whether any team is shown as SmallTeams.
func (m *Masks) FoldsTeams() bool { return len(m.small) > 0 }

// Label hides one that spells out an address or somebody's name, as a project's or a fine-tuned model's may.
func (m *Masks) Label(label string) string {
	if m.address.MatchString(label) {
		return PersonalLabel
	}
	const longestName = 6
	words := wordsOf(label)
	for start := range words {
		for end := start + 1; end <= min(start+longestName, len(words)); end++ {
			if m.names[strings.Join(words[start:end], "")] {
				return PersonalLabel
			}
		}
	}
	return label
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(plain.Loose(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
