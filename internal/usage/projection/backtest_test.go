package projection

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// company describes how an invented company behaves.
type company struct {
	name    string
	growth  float64 // the most that use grows in a week; each company gets between half of it and all
	joiners float64 // the share of people who begin during the simulated days
	leavers float64 // the share who stop for good during them
	bursts  float64 // the chance that a person's day is 5 to 20 times as large
	rushes  float64 // the chance that everyone's week is 1.5 times as large
}

var companies = []company{
	{name: "steady"},
	{name: "growing", growth: 0.06, joiners: 0.3},
	{name: "bursty", bursts: 0.02, rushes: 0.1},
	{name: "changing", joiners: 0.2, leavers: 0.2},
}

// simulate returns the daily use of 40 people. Every kind of company has public holidays,
// weeks off, and paces that wander, both each person's and everyone's together.
func (c company) simulate(r *rand.Rand, days period.Range) [][]float64 {
	logNormal := func(deviation float64) float64 { return math.Exp(deviation * r.NormFloat64()) }
	between := func(low, high float64) float64 { return low + (high-low)*r.Float64() }

	shared, weekend := make([]float64, days.Len()), make([]bool, days.Len())
	level, rush, growth := 1.0, 1.0, between(c.growth/2, c.growth)
	for i := range shared {
		if i%7 == 0 {
			if rush = 1; r.Float64() < c.rushes {
				rush = 1.5
			}
		}
		level *= logNormal(0.01) * (1 + growth/7)
		shared[i] = level * rush * logNormal(0.08)
		weekend[i] = (days.Start + period.Day(i)).Weekend()
		if r.Float64() < 0.03 {
			shared[i] /= 5
		}
	}

	people := make([][]float64, 40)
	for p := range people {
		people[p] = make([]float64, days.Len())
		pace, onWeekdays, onWeekends, start, away := 100*logNormal(0.8), between(0.5, 1), between(0, 0.3), 0, false
		if r.Float64() < c.joiners {
			start = r.IntN(days.Len())
		}
		end := days.Len()
		if c.leavers > 0 && r.Float64() < c.leavers {
			end = r.IntN(end)
		}
		for i := start; i < end; i++ {
			if i%7 == 0 {
				pace, away = pace*logNormal(0.08), r.Float64() < 0.06
			}
			if chance := r.Float64(); away || chance > onWeekdays || weekend[i] && chance > onWeekends {
				continue
			}
			people[p][i] = pace * shared[i] * logNormal(0.6)
			if r.Float64() < c.bursts {
				people[p][i] *= between(5, 20)
			}
		}
	}
	return people
}

// score adds up forecasts and what came of them.
type score struct {
	count, held, width, actual, miss, lineMiss float64
	// unseen counts those with no use in the history, for whom the tool gives no row.
	unseen float64
}

// add forecasts the month from a series that begins on first.
func (s *score) add(first, today period.Day, spans []period.Range, series []float64) {
	use := func(d period.Day) float64 { return series[d-first] }
	f, _ := Month(today, totals(spans, use))
	month := today.Month()
	actual := sum(month, use)
	unseen := sum(period.Ending(today-1, historyDays), use) == 0
	if actual == 0 && unseen {
		return // too easy to count
	}
	if s.count++; unseen {
		s.unseen++
	}
	s.actual += actual
	s.width += f.High - f.Low
	s.miss += math.Abs(f.Projected - actual)
	s.lineMiss += math.Abs(f.Used/float64(today-month.Start)*float64(month.Len()) - actual)
	if slack := actual * 1e-9; f.Low-slack <= actual && actual <= f.High+slack {
		s.held++
	}
}

// percents returns our error, the straight line's, the range's width, and how often it held: of all, and of those seen.
func (s *score) percents() []float64 {
	return []float64{100 * s.miss / s.actual, 100 * s.lineMiss / s.actual, 100 * s.width / s.actual, 100 * s.held / s.count, 100 * s.held / (s.count - s.unseen)}
}

// backtest forecasts one month of each of 200 companies on every third day from the 2nd,
// as a straight line has nothing to go on before that.
func (c company) backtest(firstSeed uint64) (whole, single score) {
	for seed := firstSeed; seed < firstSeed+200; seed++ {
		r := rand.New(rand.NewPCG(seed, 0))
		month := period.Date(2026, time.Month(1+r.IntN(12)), 1).Month()
		days := period.Range{Start: (month.Start - historyDays).Week().Start, End: month.End}
		people := c.simulate(r, days)
		total := make([]float64, days.Len())
		for _, series := range people {
			for i, use := range series {
				total[i] += use
			}
		}
		for today := month.Start + 1; today <= month.End; today += 3 {
			spans := Spans(today)
			whole.add(days.Start, today, spans, total)
			for _, series := range people[:10] {
				single.add(days.Start, today, spans, series)
			}
		}
	}
	return whole, single
}

// The figures are those of docs/methods.md. Tune on seeds under 1000, so that these stay a fair test.
func TestBacktestGivesThePublishedFigures(t *testing.T) {
	published := map[string][2][]float64{
		"steady":   {{5.7, 11.2, 25.8, 88.6, 88.6}, {18.4, 28.9, 75.3, 84.1, 84.1}},
		"growing":  {{8.2, 13.2, 26.4, 82.1, 82.1}, {21.9, 29.8, 66.3, 74.9, 80.5}},
		"bursty":   {{8.9, 16.3, 40.8, 86.7, 86.7}, {24.2, 39.5, 76.4, 79.2, 79.2}},
		"changing": {{6.4, 11.6, 28.2, 85.1, 85.1}, {22.2, 31.7, 82.3, 78.7, 82.0}},
	}
	table := "\n| Company | Forecast of | Error | Straight line's error | Range's width | 80% range held | Held, of those with a row |\n|---|---|---|---|---|---|---|\n"
	for _, c := range companies {
		whole, single := c.backtest(1000)
		for i, s := range []score{whole, single} {
			got, subject := s.percents(), []string{"the total", "one person"}[i]
			table += fmt.Sprintf("| %s | %s | %.1f%% | %.1f%% | %.1f%% | %.1f%% | %.1f%% |\n", c.name, subject, got[0], got[1], got[2], got[3], got[4])
			assert.InDeltaSlice(t, published[c.name][i], got, 0.1, "%s, %s", c.name, subject)
			assert.Less(t, got[0], got[1], "%s, %s: a straight line did better", c.name, subject)
		}
	}
	t.Log(table)
}
