package sim

import (
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// HistoryDays is the age of the oldest day with any usage.
const HistoryDays = 400

// Usage is what the company used on one day. It has a part for each vendor, of that vendor's own type, which is
// generated when it is first read. In the zero Usage every part is empty.
type Usage struct {
	workday *Workday
	parts   []Generator
}

// Generator is a pointer to a vendor's part of a day.
type Generator interface{ Generate(Workday) }

// UsageOf returns a day on which only these parts were used.
func UsageOf(parts ...Generator) Usage { return Usage{parts: parts} }

// Part returns the part of type T, to read or to change.
func Part[T any, P interface {
	*T
	Generator
}](u *Usage) *T {
	for _, part := range u.parts {
		if part, ok := part.(P); ok {
			return part
		}
	}
	part := P(new(T))
	if u.workday != nil {
		part.Generate(*u.workday)
	}
	u.parts = append(slices.Clip(u.parts), part) // copies of u share the slice
	return part
}

// Usage returns a day as of now, whether or not the vendors have published it.
func (s *Simulator) Usage(day period.Day) *Usage { return s.usage(day, s.options.Now()) }

func (s *Simulator) usage(day period.Day, now time.Time) *Usage {
	u := &Usage{}
	today := period.DayOf(now)
	if day > today {
		return u
	}
	if today-day <= HistoryDays {
		u.workday = new(s.Company().workday(day, now))
		if factor, ok := s.restated.Load(day); ok {
			u.workday.Elapsed *= factor.(float64)
		}
	}
	if s.options.Edit != nil {
		s.options.Edit(day, u)
	}
	return u
}

// Restate makes every vendor's generated figures for a day about factor times what they first were.
func (s *Simulator) Restate(day period.Day, factor float64) { s.restated.Store(day, factor) }

// Withhold keeps a vendor from showing some days, until Publish.
func (s *Simulator) Withhold(vendor string, days period.Range) { s.withheld.Store(vendor, days) }

// Publish shows the days that were withheld.
func (s *Simulator) Publish(vendor string) { s.withheld.Delete(vendor) }

// Withheld reports whether a day is yet to be published, for a vendor that has a way to say so.
func (c *Call) Withheld(day period.Day) bool {
	days, ok := c.sim.withheld.Load(c.Vendor)
	return ok && days.(period.Range).Has(day)
}

// Fact is one row of a day's truth. Whoever has a row was active.
type Fact struct {
	Labels Labels
	Values Values
	// Dataset, if set, is the only one that sees the row: for datasets that count one metric in different ways.
	Dataset string
	// Uncounted keeps the row out of active_users, which the vendor labels by its other rows.
	Uncounted bool
}

// Labels are spelled as a report should show them, but for the case of an email. One that is left out is unknown.
type Labels map[fact.Dimension]string

// Values are in millionths, or in whole units for a metric that is Counted.
type Values map[fact.Metric]int64

// Truth returns what was used of a vendor on a day.
func (s *Simulator) Truth(vendor string, day period.Day) []Fact {
	return s.API(vendor).Truth(s.Usage(day))
}
