package anomaly

import (
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// HistoryDays is how many days before a period the caller also fetches.
const HistoryDays = 28

// These were chosen on other seeds of the simulation than the ones it publishes.
const (
	minRatio    = 3.0 // a spike is at least this many times the usual day
	deviations  = 3.3 // and this many deviations above it, on a log scale
	priorSpread = 0.6 // the deviation assumed of a person until their own days show it
	priorDays   = 4.0 // how many days that assumption is worth
)

const (
	habitDays   = 3 // a level reached this often before is a habit
	settledDays = 8 // with fewer active days, a person is also held against the company
	minAlike    = 3 // with fewer active days of one kind, weekdays and weekends are pooled
)

// Spike is a day of use far above what was expected of the person.
type Spike struct {
	Day period.Day
	// Expected is the person's median active day, or the company's if History is 0.
	Value, Expected float64
	// History is the number of the person's active days that the day was held against.
	History int
}

// Find returns the spikes among the judged days, in order of day.
// series[i] is one person's use on first+i: 0 for a day without use, and NaN for a day that is not known.
func Find(first period.Day, series []float64, judged period.Range, scale Scale) []Spike {
	var spikes []Spike
	for i := max(0, int(judged.Start-first)); i < len(series) && i <= int(judged.End-first); i++ {
		// The two cheap tests settle nearly every day.
		if !(series[i] > scale.Floor) || habitual(series, i, max(0, i-HistoryDays), i) {
			continue
		}
		if spike, ok := judge(first, series, i, scale); ok {
			spikes = append(spikes, spike)
		}
	}
	return spikes
}

// habitual reports whether series[from:to] often comes near day i, as it does for a weekly batch job.
// The days within a week of i do not count, so that a runaway of several days cannot excuse itself.
func habitual(series []float64, i, from, to int) bool {
	near := 0
	for j := from; j < to && near < habitDays; j++ {
		if series[j] >= series[i]/2 && (j <= i-7 || j >= i+7) {
			near++
		}
	}
	return near == habitDays
}

// window returns the bounds of the days that day i is held against: the four weeks before it, and where most of
// those are not known, the four weeks after it too. Otherwise a gap would make a newcomer of every heavy user.
func window(series []float64, i int) (from, to int) {
	from = max(0, i-HistoryDays)
	known := 0
	for _, use := range series[from:i] {
		if !math.IsNaN(use) {
			known++
		}
	}
	if known < HistoryDays/2 {
		return from, min(len(series), i+1+HistoryDays)
	}
	return from, i
}

func judge(first period.Day, series []float64, i int, scale Scale) (Spike, bool) {
	from, to := window(series, i)
	if to > i && habitual(series, i, from, to) {
		return Spike{}, false
	}

	// Only active days count, so that days off and part-time weeks do not lower the bar.
	var buffers [2][2 * HistoryDays]float64 // these keep the days off the heap
	weekdays, weekends := buffers[0][:0], buffers[1][:0]
	for j := from; j < to; j++ {
		switch {
		case j == i || !(series[j] > 0):
		case (first + period.Day(j)).Weekend():
			weekends = append(weekends, series[j])
		default:
			weekdays = append(weekdays, series[j])
		}
	}
	spike := Spike{Day: first + period.Day(i), Value: series[i], Expected: scale.Typical, History: len(weekdays) + len(weekends)}

	// A newcomer's first days are often small trials, and an ordinary day after them is no spike.
	if spike.History < settledDays && spike.Value <= scale.Huge/float64(1+spike.History) {
		return Spike{}, false
	}
	if spike.History == 0 {
		return spike, true
	}

	if len(weekdays) < minAlike {
		weekdays = append(weekdays, weekends...)
		weekends = nil
	}
	usual, bar := baseline(weekdays)
	// A weekend day has to stand out from weekdays too: a full day's work on a Saturday is no spike.
	if spike.Day.Weekend() && len(weekends) >= minAlike {
		if weekendUsual, weekendBar := baseline(weekends); weekendUsual > usual {
			usual, bar = weekendUsual, weekendBar
		}
	}
	spike.Expected = usual
	return spike, spike.Value >= bar && spike.Value-usual > scale.Floor
}

// baseline returns the median of some active days, and the least use that would be a spike beside them.
// Use varies by ratios, so the spread is that of the logarithms. The median absolute deviation only sets earlier
// spikes aside: on so few days it is too unsteady to be the spread itself. The function overwrites days.
func baseline(days []float64) (usual, bar float64) {
	const madToDeviation = 1.4826
	usual = median(days)
	for i, use := range days {
		days[i] = math.Abs(math.Log(use / usual))
	}
	cutoff := 3 * max(madToDeviation*median(days), priorSpread)
	n, squares := 0.0, 0.0
	for _, distance := range days {
		if distance <= cutoff {
			n++
			squares += distance * distance
		}
	}
	variance := (squares + priorDays*priorSpread*priorSpread) / (n - 1 + priorDays)
	// The median of a few days is itself uncertain, by π/2n of the variance.
	deviation := math.Sqrt(variance * (1 + math.Pi/(2*n)))
	return usual, usual * max(minRatio, math.Exp(deviations*deviation))
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
