package usage

import (
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension/family"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
)

// Filter keeps the rows that have one of some labels, ignoring case. In a model, * stands for any run of characters.
type Filter struct {
	rows      *engine.Filter
	dimension fact.Dimension
	wanted    []string
	// names returns what a label answers to, in caseless form.
	names func(label string) []string
}

// Filter keeps the rows that have one of those very labels.
func (s Scope) Filter(name fact.Dimension, wanted ...string) *Filter {
	return s.newFilter(name, wanted, func(label string) []string { return []string{plain.Caseless(label)} })
}

// FamilyFilter keeps the models that are wanted by their own name or by their family's.
func (s Scope) FamilyFilter(wanted []string) *Filter {
	return s.newFilter(fact.Model, wanted, func(model string) []string {
		return []string{plain.Caseless(model), plain.Caseless(family.Of(model))}
	})
}

// UserFilter also takes an alias, or a full name that only one person in the people file has.
func (s Scope) UserFilter(wanted []string) *Filter {
	users := make([]string, len(wanted))
	for i, typed := range wanted {
		users[i] = s.People.User(typed)
		if strings.Contains(typed, "@") {
			continue
		}
		if found := s.People.Find(typed, nil, people.Exactly); len(found) == 1 {
			users[i] = found[0]
		}
	}
	return s.Filter(fact.User, users...)
}

// TeamFilter mends a team such as "Data, Research", which arrives in pieces when it is sent in place of a list.
func (s Scope) TeamFilter(wanted []string) *Filter {
	if len(wanted) < 2 {
		return s.Filter(dimension.Team, wanted...)
	}
	teams := map[string]string{}
	for _, person := range s.Unconfined().People.All() {
		teams[plain.Caseless(strings.ReplaceAll(person.Team, ", ", ","))] = person.Team
	}
	teamNamed := func(pieces ...string) string { return teams[plain.Caseless(strings.Join(pieces, ","))] }
	var mended []string
	for rest := wanted; len(rest) > 0; {
		inPieces := len(rest) > 1 && teamNamed(rest[0], rest[1]) != "" && (teamNamed(rest[0]) == "" || teamNamed(rest[1]) == "")
		if inPieces {
			mended = append(mended, teamNamed(rest[0], rest[1]))
			rest = rest[2:]
		} else {
			mended = append(mended, rest[0])
			rest = rest[1:]
		}
	}
	return s.Filter(dimension.Team, mended...)
}

func (s Scope) newFilter(name fact.Dimension, wanted []string, names func(string) []string) *Filter {
	keys := caselessSet(wanted)
	var patterns []string
	for key := range keys {
		if isPattern(name, key) {
			patterns = append(patterns, key)
		}
	}
	isWanted := func(label string) bool {
		matchesIt := func(pattern string) bool { return matches(pattern, label) }
		return keys[label] || label != dimension.Unallocated && slices.ContainsFunc(patterns, matchesIt)
	}
	rows := engine.NewFilter(s.dimensions[name], func(label string) bool { return slices.ContainsFunc(names(label), isWanted) })
	return &Filter{rows: rows, dimension: name, wanted: wanted, names: names}
}

func isPattern(name fact.Dimension, wanted string) bool {
	return name == fact.Model && strings.Contains(wanted, "*")
}

// matches differs from path.Match in that only * is special, and that it crosses the slashes in a model's name.
func matches(pattern, label string) bool {
	head, pattern, _ := strings.Cut(pattern, "*")
	label, ok := strings.CutPrefix(label, head)
	for ok && strings.Contains(pattern, "*") {
		head, pattern, _ = strings.Cut(pattern, "*")
		_, label, ok = strings.Cut(label, head)
	}
	return ok && strings.HasSuffix(label, pattern)
}

func caselessSet(labels []string) map[string]bool {
	set := make(map[string]bool, len(labels))
	for _, label := range labels {
		set[plain.Caseless(label)] = true
	}
	return set
}

// MatchedNothing reports whether no row has passed the filter.
func (f *Filter) MatchedNothing() bool {
	passed, _ := f.rows.Met()
	return len(passed) == 0
}

// missed returns what was wanted, and is none of those labels.
func (f *Filter) missed(labels []string) []string {
	var names []string
	for _, label := range labels {
		names = append(names, f.names(label)...)
	}
	keys := caselessSet(names)
	return slices.DeleteFunc(slices.Clone(f.wanted), func(wanted string) bool {
		key := plain.Caseless(wanted)
		if isPattern(f.dimension, key) {
			return slices.ContainsFunc(names, func(name string) bool { return matches(key, name) })
		}
		return keys[key]
	})
}

// NoteMisses names the wanted labels that no row had. It claims no more than was searched: the vendors that answered,
// and the rows that the filters before have kept.
func NoteMisses(e *answer.Envelope, filters []*Filter) {
	const explained = 5
	searched := strings.Join(e.Coverage.Where(coverage.Coverage.HasData).Sources(), ", ")
	var elsewhere string
	if skipped := e.Coverage.Where(coverage.Coverage.HasNothing).Sources(); len(skipped) > 0 {
		elsewhere = " Not searched: " + strings.Join(skipped, ", ") + "."
	}
	usage := "usage"
	if !e.Complete {
		usage = "known usage"
	}
	for i, filter := range filters {
		passed, refused := filter.rows.Met()
		missed := filter.missed(passed)
		for _, label := range missed[:min(explained, len(missed))] {
			near := plain.NearMatches(strings.Trim(label, "*"), refused)
			e.Notef("No %s in this period at %s matches the %s %q.%s%s", usage, searched, filter.dimension, plain.Line(label, 80), near, elsewhere)
			elsewhere = ""
		}
		if len(missed) > explained {
			e.Notef("Nor does any match: %s.", plain.List(missed[explained:], 10))
		}
		if filter.dimension == fact.Model {
			noteOtherSpellings(e, slices.Concat(filter.wanted, passed), refused)
		}
		if i == 0 {
			usage += " of the chosen " + string(filter.dimension) + "s"
		} else {
			usage += " and " + string(filter.dimension) + "s"
		}
	}
}

func noteOtherSpellings(e *answer.Envelope, chosen, refused []string) {
	families := map[string]bool{}
	for _, model := range chosen {
		families[family.Of(model)] = true
	}
	others := slices.DeleteFunc(refused, func(model string) bool { return !families[family.Of(model)] })
	if len(others) == 0 {
		return
	}
	slices.Sort(others)
	e.Notef("The filter leaves out other spellings of the same models: %s. To take in all, group by model_family and put the family in models, as in %s.",
		plain.List(others, 6), plain.Line(family.Of(others[0]), 80))
}
