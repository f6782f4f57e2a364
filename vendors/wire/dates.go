package wire

import (
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// DateRule is what an endpoint allows of its dates.
type DateRule struct {
	// MaxDays is the longest range, and Lookback how many days back it may start. Zero means no limit.
	MaxDays, Lookback int
	// Earliest, if set, is the first day that may be asked about, and Latest the last.
	Earliest period.Day
	Latest   Latest
	// WeekFromStart makes a lone start_date mean 7 days. Otherwise it runs to today.
	WeekFromStart bool
}

// Latest is a bound on the end of a range.
type Latest int

// The bounds that vendors set.
const (
	AnyDay Latest = iota
	Today
	Yesterday
)

// Dates is the usual pair of date arguments.
type Dates struct {
	StartDate string `json:"start_date,omitempty" jsonschema_description:"First day, YYYY-MM-DD (UTC). Default: the last 7 days."`
	EndDate   string `json:"end_date,omitempty" jsonschema_description:"Last day, inclusive."`
}

// DatesOf returns the arguments that ask about those days.
func DatesOf(days period.Range) Dates { return Dates{days.Start.String(), days.End.String()} }

// Resolve implements Resolver.
func (d *Dates) Resolve(rule DateRule, today period.Day) (period.Range, error) {
	days, err := period.Between(d.StartDate, d.EndDate, today)
	if err != nil {
		return days, err
	}
	switch {
	case d.EndDate != "":
	case d.StartDate == "":
		days = period.Ending(today-1, 7)
	case rule.WeekFromStart:
		days.End = max(days.Start, min(days.Start+6, rule.latest(today)))
	}
	*d = DatesOf(days)
	return days, rule.Check(days, today)
}

// Date is the argument of an endpoint that reports on one day.
type Date struct {
	Date string `json:"date,omitempty" jsonschema_description:"The day, YYYY-MM-DD (UTC). Default and latest: yesterday."`
}

// Resolve implements Resolver.
func (d *Date) Resolve(rule DateRule, today period.Day) (period.Range, error) {
	day, err := period.Argument("date", d.Date, today, today-1)
	if err != nil {
		return period.Range{}, err
	}
	d.Date = day.String()
	return day.Only(), rule.Check(day.Only(), today)
}

// DaysFormat writes inclusive days as a vendor's parameters, which are strings and numbers.
// now is the same for every page of a query.
type DaysFormat func(days period.Range, now time.Time) map[string]any

// UnixSeconds sends the first day's midnight, and the midnight after the last day.
func UnixSeconds(start, end string) DaysFormat {
	return func(days period.Range, _ time.Time) map[string]any {
		return map[string]any{start: days.Start.Start().Unix(), end: days.End.End().Unix()}
	}
}

// UnixMillis sends the first and the last millisecond of the days. It stops at the present, so that what happens
// while the pages are read does not shift them.
func UnixMillis(start, end string) DaysFormat {
	return func(days period.Range, now time.Time) map[string]any {
		first := days.Start.Start().UnixMilli()
		return map[string]any{start: first, end: max(first, min(days.End.End().UnixMilli()-1, now.UnixMilli()))}
	}
}

// Exclusive sends the first day and the day after the last, in a layout such as time.RFC3339 or time.DateOnly.
func Exclusive(layout, start, end string) DaysFormat {
	return func(days period.Range, _ time.Time) map[string]any {
		return map[string]any{start: days.Start.Start().Format(layout), end: days.End.End().Format(layout)}
	}
}

// OneDay sends the date of an endpoint that reports on one day, under the vendor's name for it.
func OneDay(name string) DaysFormat {
	return func(days period.Range, _ time.Time) map[string]any { return map[string]any{name: days.Start.String()} }
}

func (rule DateRule) latest(today period.Day) period.Day {
	if rule.Latest == Yesterday {
		return today - 1
	}
	return today
}

func (rule DateRule) earliest(today period.Day) period.Day {
	if rule.Lookback > 0 {
		return max(rule.Earliest, today-period.Day(rule.Lookback))
	}
	return rule.Earliest
}

// Check refuses days that the vendor would.
func (rule DateRule) Check(days period.Range, today period.Day) error {
	latest := rule.latest(today)
	earliest := rule.earliest(today)
	switch {
	case days.Start > latest:
		return fmt.Errorf("there is no data for %s yet; the latest day here is %s", days.Start, latest)
	case rule.Latest != AnyDay && days.End > latest:
		return fmt.Errorf("end_date %s is too late; the latest day here is %s", days.End, latest)
	case rule.MaxDays > 0 && days.Len() > rule.MaxDays:
		return fmt.Errorf("%s is %d days, over the vendor's limit of %d; ask about fewer, or use usage_report, which splits a long period",
			days, days.Len(), rule.MaxDays)
	case earliest > 0 && days.Start < earliest:
		return fmt.Errorf("%s is further back than the vendor answers; the earliest day is %s", days.Start, earliest)
	}
	return nil
}
