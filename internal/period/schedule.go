package period

import (
	"time"
)

const (
	// OpenFor is how long after its end a day is expected to change, unless its vendor restates days for longer.
	OpenFor = 48 * time.Hour
	// A closed copy that was made this many days after its day is final.
	finalAfter = 32
	// Copies made by another machine may be dated a little ahead of our clock.
	clockSkew = 5 * time.Minute
	// A vendor that publishes once a day may run this late.
	publishingSlack = time.Hour
)

// Schedule says when a vendor's data appears and how long a copy of it is good for.
type Schedule struct {
	// Cadence is how often open days are refreshed. Zero means that the data is live, and never cached.
	Cadence time.Duration
	// Lag is how long after its end a day is published. Zero means that today can be asked about.
	Lag time.Duration
	// Lookback is how many days back the vendor answers, and Earliest the day on which its records begin. Zero means no limit.
	Lookback int
	Earliest Day
	// RestatedFor is how many days after its end a day stays open, where the vendor says that it restates them.
	// With RestatedFromMonthEnd they count from the end of the day's month.
	RestatedFor          int
	RestatedFromMonthEnd bool
}

// Published returns the days that the vendor has data for at that time.
func (s Schedule) Published(at time.Time) Range {
	days := Range{Start: s.Earliest, End: DayOf(at)}
	if s.Lookback > 0 {
		days.Start = max(days.Start, days.End-Day(s.Lookback))
	}
	if s.Lag > 0 {
		days.End = DayOf(at.Add(-s.Lag)) - 1
	}
	return days
}

// Closed reports whether a copy of days up to last shows the vendor's data as of a time when they were no longer open.
func (s Schedule) Closed(last Day, asOf time.Time) bool {
	restatedFrom := last
	if s.RestatedFromMonthEnd {
		restatedFrom = last.Month().End
	}
	return !asOf.Before(last.End().Add(OpenFor)) && !asOf.Before((restatedFrom + Day(s.RestatedFor)).End())
}

// FinalThrough returns the last day that is no longer open at that time.
func (s Schedule) FinalThrough(at time.Time) Day {
	day := DayOf(at)
	for !s.Closed(day, at) {
		day--
	}
	return day
}

// Interval returns how long a copy of open days up to last is good for. Days that are open only because they may be restated
// are many and seldom change, so they are refreshed less often than the cadence.
func (s Schedule) Interval(last Day, fetchedAt time.Time) time.Duration {
	const day = 24 * time.Hour
	switch age := fetchedAt.Sub(last.End()); {
	case s.RestatedFor == 0 || age < OpenFor:
		return s.Cadence
	case age < 7*day:
		return max(s.Cadence, day/4)
	default:
		return max(s.Cadence, day)
	}
}

// DueForRecheck reports whether a closed copy should be checked for late changes: it is as old as its last day was
// when it was made, and is not final. It may still be served meanwhile.
func (s Schedule) DueForRecheck(last Day, fetchedAt, asOf, now time.Time) bool {
	made := DayOf(fetchedAt)
	return made-last < finalAfter && DayOf(now)-made >= made-last && s.Closed(last, asOf)
}

// Fresh reports whether a copy of days up to last may be served without asking again.
func (s Schedule) Fresh(last Day, fetchedAt, asOf, now time.Time) bool {
	// The clock has stepped back since: the copy's age is unknown.
	if fetchedAt.After(now.Add(clockSkew)) {
		return false
	}
	if s.Closed(last, asOf) {
		return true
	}
	if s.Lag > 0 {
		due := last.End().Add(s.Lag)
		for _, moment := range []time.Time{due, due.Add(publishingSlack)} {
			if fetchedAt.Before(moment) && !now.Before(moment) {
				return false
			}
		}
	}
	return now.Before(fetchedAt.Add(s.Interval(last, fetchedAt)))
}
