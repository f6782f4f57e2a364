package projection

import (
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// sample is a span as the fit sees it.
type sample struct {
	at   float64 // its middle, in days from today
	days float64
	rate float64 // use per day
}

func (s sample) used() bool { return s.rate > 0 }

// samples appends each span of the history to the list for its kind of day.
func samples(today period.Day, history []Span, weekdays, weekends []sample) (_, _ []sample) {
	for _, span := range history {
		days := float64(span.Days.Len())
		if days == 0 || span.Doubtful || span.Days.End >= today || math.IsNaN(span.Total) {
			continue
		}
		s := sample{at: float64(span.Days.Start-today) + (days-1)/2, days: days, rate: max(0, span.Total) / days}
		if span.Days.Start.Weekend() {
			weekends = append(weekends, s)
		} else {
			weekdays = append(weekdays, s)
		}
	}
	return weekdays, weekends
}

func countDays(list []sample) float64 {
	days := 0.0
	for _, s := range list {
		days += s.days
	}
	return days
}

// stopped reports whether the last use was longer ago than a week off would explain.
func stopped(weekdays, weekends []sample) bool {
	last := math.Inf(-1)
	for _, list := range [][]sample{weekdays, weekends} {
		for _, s := range list {
			if s.used() {
				last = max(last, s.at)
			}
		}
	}
	since := slices.IndexFunc(weekdays, func(s sample) bool { return s.at > last })
	return since > 0 && countDays(weekdays[since:]) >= stopDays
}

// sinceFirstUse drops the time before a newcomer began, which says nothing about their pace.
// Someone with an idle week after their first use is an occasional user instead, and their zeros count.
func sinceFirstUse(weekdays, weekends []sample) (_, _ []sample) {
	first := slices.IndexFunc(weekdays, sample.used)
	if first < 0 || countDays(weekdays[:first]) < minWeekdays ||
		slices.ContainsFunc(weekdays[first:], func(s sample) bool { return !s.used() && s.days >= minWeekdays }) {
		return weekdays, weekends
	}
	// A day or two of use may be a one-off, so the idle span before them still counts.
	if countDays(weekdays[first:]) < minWeekdays {
		return weekdays[first-1:], weekends
	}
	weekdays = weekdays[first:]
	if i := slices.IndexFunc(weekends, func(s sample) bool { return s.used() || s.at > weekdays[0].at }); i >= 0 {
		weekends = weekends[i:]
	}
	// They may have begun on any day of the first span, so it counts only while there is little else.
	if countDays(weekdays[1:]) >= minWeekdays {
		weekdays = weekdays[1:]
	}
	return weekdays, weekends
}

// highest returns the place of the highest rate, and the highest rate among the others.
func highest(list []sample) (top int, runnerUp float64) {
	for i, s := range list {
		if s.rate > list[top].rate {
			top = i
		}
	}
	for i, s := range list {
		if i != top {
			runnerUp = max(runnerUp, s.rate)
		}
	}
	return top, runnerUp
}

// trimSpike cuts the highest span down to the rate of the next, plus an allowance of one busy day, and returns the
// use that it removed. Only one span is cut: what happens twice in five weeks is likely to happen again.
func trimSpike(list []sample, busyDay float64) float64 {
	if len(list) < 3 || busyDay == 0 {
		return 0 // there is nothing ordinary to hold it against
	}
	top, runnerUp := highest(list)
	s := &list[top]
	excess := max(0, (s.rate-runnerUp)*s.days-busyDay)
	s.rate -= excess / s.days
	return excess
}
