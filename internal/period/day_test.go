package period_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/seeded"
)

func TestMain(m *testing.M) { seeded.Main(m) }

func anyDay() *rapid.Generator[period.Day] {
	return rapid.Map(rapid.IntRange(0, 60_000), func(n int) period.Day { return period.Date(1960, 1, 1+n) })
}

func day(t *testing.T, text string) period.Day {
	t.Helper()
	at, err := time.Parse(time.DateOnly, text)
	require.NoError(t, err)
	return period.DayOf(at)
}

func TestAMomentLiesInItsUTCDayWhateverItsZone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		zone := time.FixedZone("", rapid.IntRange(-12*60, 14*60).Draw(t, "minutes")*60)
		at := time.Unix(rapid.Int64Range(-1e9, 5e9).Draw(t, "seconds"), 0).In(zone)
		d := period.DayOf(at)
		assert.Equal(t, at.UTC().Format(time.DateOnly), d.String())
		assert.True(t, !at.Before(d.Start()) && at.Before(d.End()))
	})
}

func TestCalendarUnitsAgreeWithPackageTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := anyDay().Draw(t, "day")
		for name, c := range map[string]struct {
			unit   period.Range
			number func(time.Time) int
		}{
			"week":    {d.Week(), func(at time.Time) int { _, week := at.ISOWeek(); return week }},
			"month":   {d.Month(), func(at time.Time) int { return int(at.Month()) }},
			"quarter": {d.Quarter(), func(at time.Time) int { return int(at.Month()-1) / 3 }},
			"year":    {d.Year(), time.Time.Year},
		} {
			for other := range (period.Range{Start: c.unit.Start - 1, End: c.unit.End + 1}).Days() {
				require.Equal(t, c.number(other.Start()) == c.number(d.Start()), c.unit.Has(other), "%s in the %s of %s", other, name, d)
			}
		}
		assert.Equal(t, slices.Contains([]time.Weekday{time.Saturday, time.Sunday}, d.Start().Weekday()), d.Weekend())
	})
}

func TestSplitKeepsEveryDayOnceAndCutsOnlyBetweenUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := period.Ending(anyDay().Draw(t, "last"), rapid.IntRange(0, period.MaxDays).Draw(t, "days"))
		for _, unit := range []func(period.Day) period.Range{period.Day.Only, period.Day.Week, period.Day.Month, period.Day.Quarter} {
			var days []period.Day
			for _, part := range r.Split(unit) {
				require.Equal(t, unit(part.Start).Intersect(r), part)
				days = slices.AppendSeq(days, part.Days())
			}
			require.Equal(t, slices.Collect(r.Days()), days)
		}
	})
}

func TestSetHoldsExactlyTheDaysAdded(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var set period.Set
		var start period.Day
		added := map[period.Day]bool{}
		for range rapid.IntRange(0, 10).Draw(t, "ranges") {
			start += period.Day(rapid.IntRange(0, 6).Draw(t, "step"))
			r := period.Range{Start: start, End: start + period.Day(rapid.IntRange(0, 5).Draw(t, "more"))}
			set = set.With(r)
			for d := range r.Days() {
				added[d] = true
			}
		}
		assert.Len(t, added, set.Len())
		for d := range period.Day(70) {
			require.Equal(t, added[d], set.Count(d.Only()) == 1)
		}
		for i := 1; i < len(set); i++ {
			require.Greater(t, set[i].Start, set[i-1].End+1, "ranges that touch are one range")
		}
	})
}

func TestALongSetIsCountedRatherThanListed(t *testing.T) {
	var set period.Set
	for i := range 8 {
		set = set.With(period.Ending(period.Date(2026, 3, 1+3*i), 1+i/5))
	}
	assert.Equal(t, "2026-03-01, 2026-03-04, 2026-03-07, 2026-03-10, 2026-03-13, 2026-03-15 to 2026-03-16, "+
		"and 4 more days up to 2026-03-22", set.String())
}

func TestRangeIsTwoDatesInJSON(t *testing.T) {
	week := day(t, "2026-12-16").Week()
	encoded, err := json.Marshal(week)
	require.NoError(t, err)
	assert.JSONEq(t, `{"start_date": "2026-12-14", "end_date": "2026-12-20"}`, string(encoded))

	var decoded period.Range
	require.NoError(t, json.Unmarshal(encoded, &decoded))
	assert.Equal(t, week, decoded)
}
