package usage

import (
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/family"
)

// filter keeps the rows that have one of some labels, ignoring case. In a model, * stands for any run of characters.
type filter struct {
	*engine.Filter
	dimension fact.Dimension
	wanted    []string
	// names returns what a label answers to, in caseless form.
	names func(label string) []string
}

func (sc scope) filter(d fact.Dimension, wanted []string) *filter {
	return sc.filterByNames(d, wanted, func(label string) []string { return []string{plain.Caseless(label)} })
}

// familyFilter keeps the models that are wanted by their own name or by their family's.
func (sc scope) familyFilter(wanted []string) *filter {
	return sc.filterByNames(fact.Model, wanted, func(model string) []string { return []string{plain.Caseless(model), plain.Caseless(family.Of(model))} })
}

func (sc scope) filterByNames(d fact.Dimension, wanted []string, names func(string) []string) *filter {
	keys := keysOf(wanted)
	var patterns []string
	for key := range keys {
		if isPattern(d, key) {
			patterns = append(patterns, key)
		}
	}
	isWanted := func(name string) bool {
		return keys[name] || name != unallocated && slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, name) })
	}
	return &filter{engine.NewFilter(sc.dimensions[d], func(label string) bool { return slices.ContainsFunc(names(label), isWanted) }), d, wanted, names}
}

func isPattern(d fact.Dimension, wanted string) bool {
	return d == fact.Model && strings.Contains(wanted, "*")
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

func keysOf(labels []string) map[string]bool {
	keys := make(map[string]bool, len(labels))
	for _, label := range labels {
		keys[plain.Caseless(label)] = true
	}
	return keys
}

// userFilter also takes an alias, or a full name that only one person in the people file has.
func (sc scope) userFilter(wanted []string) *filter {
	users := make([]string, len(wanted))
	for i, user := range wanted {
		users[i] = sc.directory.User(user)
		if strings.Contains(user, "@") {
			continue
		}
		if found := sc.directory.Find(user, nil, people.Exactly); len(found) == 1 {
			users[i] = found[0]
		}
	}
	return sc.filter(fact.User, users)
}

// teamFilter mends a team such as "Data, Research", which arrives in pieces when it is sent in place of a list.
func (sc scope) teamFilter(wanted []string) *filter {
	if len(wanted) < 2 {
		return sc.filter(team, wanted)
	}
	teams := map[string]string{}
	for _, person := range sc.unconfined().directory.All() {
		teams[plain.Caseless(strings.ReplaceAll(person.Team, ", ", ","))] = person.Team
	}
	var mended []string
	for i := 0; i < len(wanted); i++ {
		name := wanted[i]
		if i+1 < len(wanted) && (teams[plain.Caseless(name)] == "" || teams[plain.Caseless(wanted[i+1])] == "") {
			if whole := teams[plain.Caseless(name+","+wanted[i+1])]; whole != "" {
				name, i = whole, i+1
			}
		}
		mended = append(mended, name)
	}
	return sc.filter(team, mended)
}

// matchedNothing reports whether no row passed the filter.
func (f *filter) matchedNothing() bool {
	passed, _ := f.Met()
	return len(passed) == 0
}

// noteMisses names the wanted labels that no row had. It claims no more than was searched: the vendors that answered,
// and the rows that the filters before have kept.
func noteMisses(e *answer.Envelope, filters []*filter) {
	const explained = 5
	var searched, skipped []string
	for _, s := range e.Sources {
		if s.HasData() {
			searched = append(searched, s.Vendor)
		} else {
			skipped = append(skipped, s.Vendor)
		}
	}
	usage, link, elsewhere := "usage", " of the chosen ", ""
	if !e.Complete {
		usage = "known usage"
	}
	if len(skipped) > 0 {
		elsewhere = " Not searched: " + strings.Join(skipped, ", ") + "."
	}
	for _, f := range filters {
		passed, refused := f.Met()
		missed := f.missed(passed)
		for _, label := range missed[:min(explained, len(missed))] {
			e.Notef("No %s in this period at %s matches the %s %q.%s%s",
				usage, strings.Join(searched, ", "), f.dimension, plain.Line(label, 80), plain.NearMatches(strings.Trim(label, "*"), refused), elsewhere)
			elsewhere = ""
		}
		if len(missed) > explained {
			e.Notef("Nor does any match: %s.", plain.List(missed[explained:], 10))
		}
		if f.dimension == fact.Model {
			noteOtherSpellings(e, slices.Concat(f.wanted, passed), refused)
		}
		usage, link = usage+link+string(f.dimension)+"s", " and "
	}
}

func (f *filter) missed(passed []string) []string {
	var names []string
	for _, label := range passed {
		names = append(names, f.names(label)...)
	}
	keys := keysOf(names)
	return slices.DeleteFunc(slices.Clone(f.wanted), func(wanted string) bool {
		if wanted = plain.Caseless(wanted); isPattern(f.dimension, wanted) {
			return slices.ContainsFunc(names, func(name string) bool { return matches(wanted, name) })
		}
		return keys[wanted]
	})
}

func noteOtherSpellings(e *answer.Envelope, chosen, refused []string) {
	families := map[string]bool{}
	for _, model := range chosen {
		families[family.Of(model)] = true
	}
	if others := slices.DeleteFunc(refused, func(model string) bool { return !families[family.Of(model)] }); len(others) > 0 {
		slices.Sort(others)
		e.Notef("The filter leaves out other spellings of the same models: %s. To take in all, group by model_family and put the family in models, as in %s.",
			plain.List(others, 6), plain.Line(family.Of(others[0]), 80))
	}
}
