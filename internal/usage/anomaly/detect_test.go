package anomaly

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// monday is 2026-06-01, the first day of every series here.
const monday period.Day = 20605

var company = Scale{Typical: 100, Floor: 200, Huge: 2400}

func weeks(n int, week ...float64) []float64 { return slices.Repeat(week, n) }

func office(n int) []float64 { return weeks(n, 100, 90, 110, 120, 80, 0, 0) }

func unknown(days int) []float64 { return slices.Repeat([]float64{math.NaN()}, days) }

func with(series []float64, i int, use float64) []float64 {
	series[i] = use
	return series
}

func TestOnlyDaysOutOfCharacterAreSpikes(t *testing.T) {
	for name, c := range map[string]struct {
		history, judged []float64
		want            []int // places in judged
	}{
		"an ordinary week":                  {office(4), office(1), nil},
		"ten times the usual":               {office(4), []float64{100, 1000, 100}, []int{1}},
		"twice a very steady pace":          {weeks(28, 1000), []float64{2000}, nil},
		"a large ratio of a small amount":   {weeks(28, 2), []float64{150}, nil},
		"a full day's work on a Saturday":   {weeks(4, 900, 900, 900, 900, 900, 10, 10), []float64{0, 0, 0, 0, 0, 1000}, nil},
		"a runaway on a Saturday":           {office(4), []float64{0, 0, 0, 0, 0, 1000}, []int{5}},
		"a usual weekend of a weekend user": {weeks(4, 20, 20, 20, 20, 20, 900, 900), []float64{0, 0, 0, 0, 0, 1000}, nil},
		"back from three weeks off":         {slices.Concat(weeks(7, 900), weeks(21, 0)), []float64{1000}, nil},
		"a part-timer's usual day":          {weeks(4, 0, 3000, 0, 0, 0, 0, 0), []float64{3500}, nil},
		"a part-timer's spike":              {weeks(4, 0, 100, 0, 0, 0, 0, 0), []float64{2000}, []int{0}},
		"a spike after an earlier one":      {with(office(4), 15, 50_000), []float64{1000}, []int{0}},
		"a weekly batch job":                {weeks(4, 5000, 90, 110, 120, 80, 0, 0), []float64{5500}, nil},
		"a runaway of five days":            {office(4), weeks(5, 5000), []int{0, 1, 2, 3, 4}},
		"a huge first day":                  {weeks(28, 0), []float64{5000}, []int{0}},
		"a huge day after one trial":        {weeks(28, 0), []float64{5, 5000}, []int{1}},
		"a busy newcomer":                   {weeks(28, 0), []float64{900, 700, 1000}, nil},
		"a newcomer who starts with trials": {weeks(28, 0), []float64{2, 3, 2, 400, 350}, nil},
		"a heavy user after unknown days":   {unknown(28), weeks(7, 5000), nil},
		"a spike after unknown days":        {unknown(28), with(office(1), 0, 2000), []int{0}},
		"unknown days themselves":           {office(4), unknown(7), nil},
	} {
		t.Run(name, func(t *testing.T) {
			judged := period.Range{Start: monday + HistoryDays, End: monday + 100}
			var got []int
			for _, spike := range Find(monday, slices.Concat(c.history, c.judged), judged, company) {
				got = append(got, int(spike.Day-judged.Start))
			}
			assert.Equal(t, c.want, got)
		})
	}
}

func TestSpikeSaysWhatWasExpectedAndOnWhatGrounds(t *testing.T) {
	day := monday + HistoryDays
	assert.Equal(t, []Spike{{Day: day, Value: 9000, Expected: 300, History: 28}},
		Find(monday, append(weeks(28, 300), 9000), day.Only(), company))
	assert.Equal(t, []Spike{{Day: day, Value: 9000, Expected: company.Typical}},
		Find(monday, append(weeks(28, 0), 9000), day.Only(), company))
}

func TestSpikesOutsideTheJudgedDaysAreNotReported(t *testing.T) {
	series := with(with(office(8), 30, 9000), 50, 9000)
	assert.Empty(t, Find(monday, series, period.Range{Start: monday + 31, End: monday + 49}, company))
	assert.Len(t, Find(monday, series, period.Range{Start: monday - 50, End: monday + 500}, company), 2)
}

func TestALastingRiseStopsBeingASpike(t *testing.T) {
	spikes := Find(monday, slices.Concat(weeks(28, 100), weeks(60, 1000)), period.Ending(monday+87, 60), company)
	assert.Len(t, spikes, 9)
}

func TestScaleIgnoresIdleDaysAndTheSpikeItself(t *testing.T) {
	amounts := []float64{1e9, 0, 30, math.NaN(), 10, 20, 40}
	assert.Equal(t, Scale{Typical: 30, Floor: 60, Huge: 240}, ScaleOf(amounts))
	assert.InDelta(t, 1e9, amounts[0], 0, "the caller's order is kept")
	assert.Zero(t, ScaleOf(nil))
}

// BenchmarkFind judges two years of one person.
func BenchmarkFind(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 0))
	series := weeks(108, 1, 1, 1, 1, 1, 0, 0)
	for i := range series {
		series[i] *= 150 * math.Exp(0.6*r.NormFloat64())
	}
	for b.Loop() {
		Find(monday, series, period.Ending(monday+755, period.MaxDays), company)
	}
}
