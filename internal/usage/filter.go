package usage

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// filter keeps the rows that have one of some labels, ignoring case.
type filter struct {
	dimension fact.Dimension
	// wanted is the labels asked for, in order, and keys the same in the form in which they are compared.
	wanted []string
	keys   map[string]bool

	// names is the labels so far, and verdicts what was decided of each that has been met.
	names    []string
	verdicts []verdict
}

type verdict uint8

const (
	unmet verdict = iota
	kept
	dropped
)

func newFilter(d fact.Dimension, wanted []string) *filter {
	f := &filter{dimension: d, wanted: wanted, keys: map[string]bool{}}
	for _, label := range wanted {
		f.keys[caseless(label)] = true
	}
	return f
}

// newUserFilter also takes an alias, or a full name that only one person in the people file has.
func newUserFilter(d *people.Directory, wanted []string) *filter {
	users := make([]string, len(wanted))
	for i, user := range wanted {
		users[i] = personOf(d, user)
		if strings.Contains(user, "@") {
			continue
		}
		var named []string
		for _, person := range d.All() {
			if strings.EqualFold(person.Name, user) {
				named = append(named, person.Email)
			}
		}
		if len(named) == 1 {
			users[i] = named[0]
		}
	}
	return newFilter(fact.User, users)
}

// newTeamFilter mends a team such as "Data, Research", which arrives in pieces when it is sent in place of a list.
func newTeamFilter(d *people.Directory, wanted []string) *filter {
	if len(wanted) < 2 {
		return newFilter(team, wanted)
	}
	teams := map[string]string{}
	for _, person := range d.All() {
		teams[caseless(strings.ReplaceAll(person.Team, ", ", ","))] = person.Team
	}
	var mended []string
	for i := 0; i < len(wanted); i++ {
		name := wanted[i]
		if i+1 < len(wanted) && (teams[caseless(name)] == "" || teams[caseless(wanted[i+1])] == "") {
			if whole := teams[caseless(name+","+wanted[i+1])]; whole != "" {
				name, i = whole, i+1
			}
		}
		mended = append(mended, name)
	}
	return newFilter(team, mended)
}

func caseless(label string) string { return strings.ToLower(norm.NFC.String(label)) }

func (f *filter) apply(rows []uint32, c column) []uint32 {
	f.names = c.names
	f.verdicts = append(f.verdicts, make([]verdict, len(c.names)-len(f.verdicts))...)
	passed := rows[:0]
	for _, row := range rows {
		label := c.at(row)
		if f.verdicts[label] == unmet {
			if f.verdicts[label] = dropped; f.keys[caseless(c.names[label])] {
				f.verdicts[label] = kept
			}
		}
		if f.verdicts[label] == kept {
			passed = append(passed, row)
		}
	}
	return passed
}

// misses returns a note for the wanted labels that no row had. searched says which usage the filter has met.
func (f *filter) misses(searched string) []string {
	const explained = 5
	var met, missed, notes []string
	matched := map[string]bool{}
	for label, v := range f.verdicts {
		switch v {
		case kept:
			matched[caseless(f.names[label])] = true
		case dropped:
			met = append(met, f.names[label])
		}
	}
	for _, label := range f.wanted {
		if !matched[caseless(label)] {
			missed = append(missed, label)
		}
	}
	for _, label := range missed[:min(explained, len(missed))] {
		notes = append(notes, fmt.Sprintf("No %s in this period matches the %s %q.%s", searched, f.dimension, plain.Line(label, 80), suggestion(label, met)))
	}
	if len(missed) > explained {
		notes = append(notes, fmt.Sprintf("Nor does any match: %s.", plain.List(missed[explained:], 10)))
	}
	return notes
}

// suggestion names the labels nearest to what was typed, if any are near.
func suggestion(typed string, labels []string) string {
	type match struct {
		label    string
		distance int
	}
	var near []match
	// Everyone shares the domain, so it would make any two short addresses look alike.
	local := func(label string) string {
		name, _, _ := strings.Cut(loose(plain.Clip(label, 80)), "@")
		return name
	}
	wanted := local(typed)
	for _, label := range labels {
		name := local(label)
		if distance := levenshtein.ComputeDistance(wanted, name); distance <= 1+len(wanted)/5 || len(wanted) > 2 && strings.Contains(name, wanted) {
			near = append(near, match{label, distance})
		}
	}
	if len(near) == 0 {
		return ""
	}
	slices.SortFunc(near, func(a, b match) int { return cmp.Or(a.distance-b.distance, cmp.Compare(a.label, b.label)) })
	var nearest []string
	for _, m := range near[:min(3, len(near))] {
		nearest = append(nearest, m.label)
	}
	return " Near matches: " + plain.List(nearest, 3) + "."
}

// loose drops case and accents, and reads the marks that join the parts of a name as spaces.
func loose(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '.' || r == '_' || r == '-':
			return ' '
		case r > unicode.MaxASCII && unicode.Is(unicode.Mn, r):
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
}
