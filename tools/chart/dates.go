package chart

import (
	"math"
	"time"
)

// timeTicks labels positions at least minGap apart, on Mondays or the starts of months where it must choose.
// Labels that are not dates are thinned evenly.
func timeTicks(labels []string, minGap float64) []tick {
	times, format := parseTimes(labels)
	if times == nil {
		var ticks []tick
		for i := 0; i < len(labels); i += int(math.Ceil(minGap)) {
			ticks = append(ticks, tick{at: float64(i), text: labels[i]})
		}
		return ticks
	}

	startsMonths := func(n int) func(int) bool {
		return func(i int) bool {
			starts := times[i].Day() == 1 || i > 0 && times[i].Month() != times[i-1].Month()
			return starts && int(times[i].Month()-1)%n == 0
		}
	}
	every := func(n int) func(int) bool { return func(i int) bool { return i%n == 0 } }
	rules := []func(int) bool{every(1), startsMonths(2), startsMonths(3), startsMonths(6), startsMonths(12)}
	if format != monthFormat {
		monday := func(i int) bool { return times[i].Weekday() == time.Monday }
		otherMonday := func(i int) bool { return monday(i) && int(times[i].Sub(times[0]).Hours())/(7*24)%2 == 0 }
		rules = append([]func(int) bool{every(1), every(2), monday, otherMonday, startsMonths(1)}, rules[1:]...)
	}
	for _, rule := range rules {
		if ticks := ticksWhere(rule, times, format, minGap); len(ticks) > 0 {
			return ticks
		}
	}
	return ticksWhere(every(int(math.Ceil(minGap))), times, format, minGap)
}

// ticksWhere returns a tick at each position that the rule picks, or none if two would be too close.
func ticksWhere(rule func(int) bool, times []time.Time, format string, minGap float64) []tick {
	var ticks []tick
	year := 0
	for i, t := range times {
		if !rule(i) {
			continue
		}
		if len(ticks) > 0 && float64(i)-ticks[len(ticks)-1].at < minGap {
			return nil
		}
		next := tick{at: float64(i), text: t.Format(format)}
		if t.Year() != year {
			year = t.Year()
			next.year = t.Format("2006")
		}
		ticks = append(ticks, next)
	}
	return ticks
}

const (
	dayFormat   = "Jan 2"
	monthFormat = "Jan"
)

// parseTimes reads labels that are all days or all months, and returns the format of their ticks.
func parseTimes(labels []string) (times []time.Time, format string) {
	layout, format := time.DateOnly, dayFormat
	if len(labels[0]) == len("2006-01") {
		layout, format = "2006-01", monthFormat
	}
	for _, label := range labels {
		t, err := time.Parse(layout, label)
		if err != nil {
			return nil, ""
		}
		times = append(times, t)
	}
	return times, format
}
