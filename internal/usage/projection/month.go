// Package projection owns where a month's use is heading, from the five weeks before today: for one history, and for each group of an account's facts.
package projection

import (
	"math"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

const (
	historyDays = 35
	// minWeekdays, with one weekend day, is the least history that gives a forecast.
	minWeekdays = 3
)

// Span is the total use over a run of days that are all weekdays or all weekend days, within one month.
type Span struct {
	Days  period.Range
	Total float64
	// Doubtful keeps the span out of the pace, as its total may yet be filled in. It still counts as used.
	Doubtful bool
}

// Forecast is a month's use so far, and where it is heading.
type Forecast struct {
	// Used is this month's total through yesterday.
	Used float64
	// Projected is the total expected for the whole month.
	Projected float64
	// Low and High should hold the month's total four times in five. Low is never under Used.
	Low, High float64
	// Stopped means that there has been no use for over a week, so that little more is projected.
	Stopped bool

	paces [2]pace
	month period.Range
	daily [31]float64 // each day's use: a share of its span before today, a projection from today on
}

// Spans returns the runs of days whose totals Month wants. In order, they tile the 35 days that end yesterday.
func Spans(today period.Day) []period.Range {
	return period.Ending(today-1, historyDays).Split(func(d period.Day) period.Range {
		run := d.Week()
		if d.Weekend() {
			run.Start = run.End - 1
		} else {
			run.End -= 2
		}
		return run.Intersect(d.Month())
	})
}

// Month projects the month that holds today. The history is in order and has all of this month's spans, but may
// lack earlier ones, and its last days, which are then projected too. The result is false if it has under three weekdays or no weekend day.
func Month(today period.Day, history []Span) (Forecast, bool) {
	f := Forecast{month: today.Month()}
	for _, span := range history {
		if span.Days.Start >= f.month.Start && span.Days.End < today {
			f.Used += span.Total
			for day := span.Days.Start; day <= span.Days.End; day++ {
				f.daily[day-f.month.Start] = span.Total / float64(span.Days.Len())
			}
		}
	}

	var buffers [2][historyDays]sample // these keep the samples off the heap
	weekdays, weekends := samples(today, history, buffers[0][:0], buffers[1][:0])
	if countDays(weekdays) < minWeekdays || len(weekends) == 0 || math.IsNaN(f.Used) {
		return Forecast{}, false
	}
	f.Stopped = stopped(weekdays, weekends)
	weekdays, weekends = sinceFirstUse(weekdays, weekends)
	f.paces = fitPaces(weekdays, weekends)
	f.project(today, min(today, max(f.month.Start, history[len(history)-1].Days.End+1)))
	return f, true
}

// Until returns the forecast, at the same paces, of a count that stands at used today and starts afresh after last,
// which is under 31 days off. How much of today is in used is not known, so only High has another day for it.
func (f Forecast) Until(today, last period.Day, used float64) Forecast {
	rest := Forecast{Used: used, paces: f.paces, month: period.Range{Start: today, End: last}}
	rest.daily[0] = used
	rest.project(today, today+1)
	rest.High += f.daily[today-f.month.Start]
	return rest
}

// project fills in the days from first on.
func (f *Forecast) project(today, first period.Day) {
	share := 1.0
	if f.Stopped {
		share = comeback
	}
	var ahead [2]stretch
	for day := first; day <= f.month.End; day++ {
		kind := 0
		if day.Weekend() {
			kind = 1
		}
		at := float64(day - today)
		use := f.paces[kind].on(at)
		f.daily[day-f.month.Start] = share * use
		ahead[kind].add(at, use)
	}
	rest := ahead[0].use + ahead[1].use
	below, above := margins(f.paces, ahead)
	f.Low = f.Used + max(0, rest-below)
	f.Projected = f.Used + share*rest
	f.High = f.Used + rest + above
	// Someone who has stopped may stay away or come back, so the range holds both.
	if f.Stopped {
		f.Low = f.Used
	}
}

// Exceeds returns the first day of the month on which the running total passes limit, if it does.
// A day in the past is an estimate, since a span does not say which of its days had the use.
func (f Forecast) Exceeds(limit float64) (period.Day, bool) {
	limit += math.Abs(limit) * 1e-12 // rounding must not turn reaching the limit into passing it
	total := 0.0
	for i, use := range f.daily[:f.month.Len()] {
		total += use
		if total > limit {
			return f.month.Start + period.Day(i), true
		}
	}
	return 0, false
}
