package projection

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// june returns a day of June 2026, which begins on a Monday and has 22 weekdays and 8 weekend days.
func june(day int) period.Day { return period.Date(2026, 6, day) }

func sum(days period.Range, use func(period.Day) float64) float64 {
	total := 0.0
	for day := range days.Days() {
		total += use(day)
	}
	return total
}

func totals(spans []period.Range, use func(period.Day) float64) []Span {
	history := make([]Span, len(spans))
	for i, days := range spans {
		history[i] = Span{Days: days, Total: sum(days, use)}
	}
	return history
}

func steady(weekday, weekend float64) func(period.Day) float64 {
	return func(d period.Day) float64 {
		if d.Weekend() {
			return weekend
		}
		return weekday
	}
}

func forecastOf(t require.TestingT, today period.Day, use func(period.Day) float64) Forecast {
	f, ok := Month(today, totals(Spans(today), use))
	require.True(t, ok)
	return f
}

func TestSpansTileFiveWeeksWithRunsOfOneKind(t *testing.T) {
	for today := range june(1).Year().Days() {
		next := today - 35
		for _, span := range Spans(today) {
			require.Equal(t, next, span.Start)
			require.True(t, span.Start.Month().Covers(span))
			for day := range span.Days() {
				require.Equal(t, span.Start.Weekend(), day.Weekend())
			}
			next = span.End + 1
		}
		require.Equal(t, today, next)
		require.LessOrEqual(t, len(Spans(today)), 13)
	}
}

func TestSteadySpenderIsForecastExactlyOnEveryDay(t *testing.T) {
	for _, use := range []func(period.Day) float64{steady(1000, 1000), steady(0.1, 0.03), steady(70, 0), steady(0, 70), steady(0, 0)} {
		for today := range june(1).Quarter().Days() {
			f, want := forecastOf(t, today, use), sum(today.Month(), use)
			require.InDelta(t, sum(period.Range{Start: today.Month().Start, End: today - 1}, use), f.Used, 1e-9)
			require.InDeltaSlice(t, []float64{want, want, want}, []float64{f.Low, f.Projected, f.High}, 1e-9)
		}
	}
}

func TestNoisyUseHasARangeAroundItsProjection(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		today := june(rapid.IntRange(1, 365).Draw(t, "day"))
		var history []Span
		for _, days := range Spans(today) {
			// The root keeps any two spans from having the same rate.
			total := float64(rapid.IntRange(0, 1e6).Draw(t, "total")) * math.Sqrt(float64(days.Start))
			history = append(history, Span{Days: days, Total: total})
		}
		history[len(history)/2].Total += math.Pi
		f, ok := Month(today, history)
		require.True(t, ok)
		require.True(t, f.Used <= f.Low && f.Low < f.Projected && f.Projected < f.High, "%+v", f)
	})
}

func TestOnePastSpikeCountsAsUsedButIsNotProjected(t *testing.T) {
	for _, day := range []period.Day{june(3), june(7), june(15)} {
		f := forecastOf(t, june(16), func(d period.Day) float64 {
			if d == day {
				return steady(100, 10)(d) + 40_000
			}
			return steady(100, 10)(d)
		})
		assert.InDelta(t, 42_280, f.Projected, 200, "spike on %s", day)
	}
}

func TestALoneDayOfUseIsNotTakenForADailyPace(t *testing.T) {
	f := forecastOf(t, june(3), func(d period.Day) float64 {
		if d == june(2) {
			return 1000
		}
		return 0
	})
	assert.Less(t, f.Projected, 6000.0)
}

func TestNewcomerIsProjectedFromTheirOwnDays(t *testing.T) {
	for _, began := range []period.Day{june(1), june(3)} {
		use := func(d period.Day) float64 {
			if d < began {
				return 0
			}
			return steady(100, 20)(d)
		}
		assert.InDelta(t, sum(began.Month(), use), forecastOf(t, june(15), use).Projected, 1e-9)
	}
}

func TestTwoIdleWeeksAreAStopButAWeekOffIsNot(t *testing.T) {
	until := func(last period.Day) func(period.Day) float64 {
		return func(d period.Day) float64 {
			if d > last {
				return 0
			}
			return steady(100, 0)(d)
		}
	}
	for today := june(18); today <= june(24); today++ {
		f := forecastOf(t, today, until(today-15))
		assert.True(t, f.Stopped, today)
		assert.Equal(t, f.Used, f.Low)
		assert.InDelta(t, f.Used, f.Projected, 60, today)
		assert.Greater(t, f.High, f.Used+300)
	}
	assert.False(t, forecastOf(t, june(15), until(june(5))).Stopped)

	history := totals(Spans(june(22)), until(june(5)))
	for i := range history {
		history[i].Doubtful = history[i].Days.Start > june(5)
	}
	f, _ := Month(june(22), history)
	assert.InDelta(t, 500+700, f.Projected, 1e-9, "days that may be late are no stop")
}

func TestGrowthIsCarriedForward(t *testing.T) {
	use := func(d period.Day) float64 { return 100 + float64(d-june(1)) }
	assert.InEpsilon(t, sum(june(1).Month(), use), forecastOf(t, june(1), use).Projected, 0.001)
}

func TestThisMonthAloneIsEnoughOnceItHasBothKindsOfDay(t *testing.T) {
	thisMonth := func(today period.Day) (Forecast, bool) {
		var history []Span
		for _, span := range totals(Spans(today), steady(100, 10)) {
			if span.Days.Start >= june(1) {
				history = append(history, span)
			}
		}
		return Month(today, history)
	}
	for day := 1; day <= 6; day++ {
		_, ok := thisMonth(june(day))
		assert.False(t, ok, "June %d", day)
	}
	f, ok := thisMonth(june(7))
	require.True(t, ok)
	assert.InDelta(t, 2280, f.Projected, 1e-9)
	assert.Less(t, f.Low, f.High, "one week cannot show that use is steady")
}

func TestExceedsNamesTheDayOnWhichTheLimitIsPassed(t *testing.T) {
	f := forecastOf(t, june(11), steady(0.1, 0))
	for limit, want := range map[float64]period.Day{
		0:    june(1),
		0.25: june(3),  // in the past
		0.3:  june(4),  // reaching the limit is not passing it
		0.85: june(11), // today
		1.05: june(15), // after a weekend without use
		2.15: june(30),
	} {
		day, ok := f.Exceeds(limit)
		assert.True(t, ok)
		assert.Equal(t, want.String(), day.String(), "limit %v", limit)
	}
	_, ok := f.Exceeds(2.2)
	assert.False(t, ok)
}

func TestMonthDoesNotAllocate(t *testing.T) {
	history := totals(Spans(june(16)), func(d period.Day) float64 { return float64(d % 11) })
	assert.Zero(t, testing.AllocsPerRun(10, func() { Month(june(16), history) }))
}

func BenchmarkMonth(b *testing.B) {
	history := totals(Spans(june(16)), func(d period.Day) float64 { return float64(d % 11) })
	for b.Loop() {
		Month(june(16), history)
	}
}
