package coverage_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/seeded"
)

func TestMain(m *testing.M) { seeded.Main(m) }

var (
	week, first, last = period.Range{Start: 1, End: 7}, period.Range{Start: 1, End: 6}, period.Range{Start: 7, End: 7}

	whole       = coverage.Whole("a", week)
	stale       = whole.With(coverage.Stale, last)
	late        = coverage.Whole("a", first).With(coverage.Unpublished, last)
	early       = coverage.None("a", coverage.Unpublished, "")
	failed      = coverage.None("a", coverage.Missing, "")
	unsupported = coverage.None("a", coverage.Unsupported, "")
)

func TestAStatusFollowsFromWhatIsKnownAndWhyTheRestIsNot(t *testing.T) {
	for want, all := range map[answer.Status][]coverage.Coverage{
		answer.OK:          {whole, whole.With(coverage.Silent, last), whole.And(coverage.Coverage{})},
		answer.Stale:       {stale, whole.And(stale)},
		answer.Partial:     {late, early, whole.And(failed), unsupported.And(stale), whole.With(coverage.Short, last)},
		answer.Unavailable: {failed, early.And(failed), unsupported.And(failed), unsupported.Recast(coverage.Unsupported, coverage.LeftOut)},
		answer.Unsupported: {unsupported, early.And(unsupported)},
	} {
		for _, c := range all {
			assert.Equal(t, want, answer.SourceOf(c).Status, "%+v", c)
		}
	}
}

func TestAFiguresExtentTellsMissingDaysFromAMissingVendor(t *testing.T) {
	other, absent := failed, unsupported
	other.Source, absent.Source = "b", "c"
	list := coverage.List{late, other, absent}
	assert.Equal(t, coverage.Extent{Known: true}, list.Extent("a", first))
	assert.Equal(t, coverage.Extent{LacksDays: true}, list.Extent("a", last))
	assert.Equal(t, coverage.Extent{Known: true, LacksDays: true, Failed: []string{"b"}}, list.Extent("", week))
	assert.False(t, list.Total().Has(coverage.Unprojectable), "the days of those that answered stand")
	assert.True(t, list.Total().Has(coverage.Unsure))
}

func TestJoiningCoveragesLosesNoGapAndNoKnownDay(t *testing.T) {
	days := rapid.Custom(func(t *rapid.T) period.Range {
		start := period.Day(rapid.IntRange(1, 20).Draw(t, "start"))
		return period.Range{Start: start, End: start + period.Day(rapid.IntRange(-1, 6).Draw(t, "length"))}
	})
	rapid.Check(t, func(t *rapid.T) {
		draw := func() coverage.Coverage {
			missing := period.SetOf(rapid.SliceOfN(days, 0, 4).Draw(t, "missing")...)
			known := period.SetOf(rapid.SliceOfN(days, 0, 4).Draw(t, "asked")...).Without(missing)
			return coverage.Coverage{Known: known}.With(coverage.Missing, missing...)
		}
		a, b := draw(), draw()
		both := a.And(b)
		for day := range (period.Range{Start: 1, End: 30}).Days() {
			has := func(days period.Set) bool { return days.Count(day.Only()) == 1 }
			assert.False(t, has(a.Known) && a.HasIn(day.Only(), coverage.Missing))
			assert.Equal(t, has(a.Known) || has(b.Known), has(both.Known))
			assert.Equal(t, has(a.Days(coverage.Absent)) || has(b.Days(coverage.Absent)), has(both.Days(coverage.Absent)))
		}
	})
}
