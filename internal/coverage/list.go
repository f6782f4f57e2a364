package coverage

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// List is the coverage of each source of an answer.
type List []Coverage

// Merged returns the list with one coverage for each source, in the order in which they first appear.
func (l List) Merged() List {
	merged := List{}
	for _, c := range l {
		i := slices.IndexFunc(merged, func(earlier Coverage) bool { return earlier.Source == c.Source })
		if i < 0 {
			merged = append(merged, c)
		} else {
			merged[i] = merged[i].And(c)
		}
	}
	return merged
}

// Where returns those that pass a test, such as Coverage.IsLacking.
func (l List) Where(test func(Coverage) bool) List {
	return slices.DeleteFunc(slices.Clone(l), func(c Coverage) bool { return !test(c) })
}

// Failures returns those that lack some of those days for any other reason than that they are not published yet.
// Each detail opens with its source, so that it can stand alone.
func (l List) Failures(days period.Range) (failures List) {
	for _, c := range l {
		if c.IsLacking() && c.HasIn(days, Incomplete&^Unpublished) {
			failures = append(failures, c.Introduced(c.Source+":"))
		}
	}
	return failures
}

// Sources returns their names.
func (l List) Sources() []string {
	names := make([]string, len(l))
	for i, c := range l {
		names[i] = c.Source
	}
	return names
}

// Total returns the coverage of a sum over all the sources. One that gave nothing is LeftOut, and the others' days stand.
func (l List) Total() (total Coverage) {
	for _, c := range l {
		if !c.HasData() {
			c = c.Recast(Incomplete, LeftOut)
		}
		total = total.And(c)
	}
	return total
}

// Extent is how much is known of one figure, which may be a sum over sources.
type Extent struct {
	// Known means that some source has a figure for some of its days.
	Known bool
	// LacksDays means that a source which is in the figure lacks some of its days or charges, and Late that one may yet add to them.
	LacksDays, Late bool
	// Failed names the sources that ought to be in the figure, and gave nothing.
	Failed []string
}

// IsWhole reports whether nothing is missing, so that a figure of 0 means no use.
func (e Extent) IsWhole() bool { return !e.LacksDays && len(e.Failed) == 0 }

// Extent returns that of a figure for some days: one source's, or with "" the sum of all.
func (l List) Extent(source string, days period.Range) (e Extent) {
	for _, c := range l {
		switch {
		case source != "" && source != c.Source:
		case c.HasData():
			e.Known = e.Known || c.Known.Count(days) > 0
			e.LacksDays = e.LacksDays || c.HasIn(days, Incomplete)
			e.Late = e.Late || c.HasIn(days, Silent)
		case c.IsLacking():
			e.Failed = append(e.Failed, c.Source)
		}
	}
	return e
}
