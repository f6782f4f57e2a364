package vendors

import (
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

const (
	// OpenFor is how long after its end a day may still change.
	OpenFor = 48 * time.Hour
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
	// Lookback is how many days back the vendor answers. Zero means no limit.
	Lookback int
}

// Published returns the days that the vendor has data for at that time.
func (s Schedule) Published(at time.Time) period.Range {
	days := period.Range{End: period.DayOf(at)}
	if s.Lookback > 0 {
		days.Start = days.End - period.Day(s.Lookback)
	}
	if s.Lag > 0 {
		days.End = period.DayOf(at.Add(-s.Lag)) - 1
	}
	return days
}

// Closed reports whether a copy of days up to last, showing the vendor's data as of that time, is final.
func Closed(last period.Day, asOf time.Time) bool { return !asOf.Before(last.End().Add(OpenFor)) }

// Fresh reports whether a copy of days up to last may be served without asking again.
func (s Schedule) Fresh(last period.Day, fetchedAt, asOf, now time.Time) bool {
	// The clock has stepped back since: the copy's age is unknown.
	if fetchedAt.After(now.Add(clockSkew)) {
		return false
	}
	if Closed(last, asOf) {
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
	return now.Before(fetchedAt.Add(s.Cadence))
}
