package scopix

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// instants is a range that Scopix takes as date-times. Whatever is left out is left to Scopix's own default,
// except that a lone end closes 7 days, as that default might start after it.
type instants struct {
	StartDate string `json:"start_date,omitempty" jsonschema_description:"First day (YYYY-MM-DD, UTC) or date-time. Default: Scopix's own, or 7 days to end_date."`
	EndDate   string `json:"end_date,omitempty" jsonschema_description:"Last day, inclusive, or date-time."`
}

func instantsOf(days period.Range) instants {
	return instants{days.Start.Start().Format(time.RFC3339), lastSecond(days.End).Format(time.RFC3339)}
}

func lastSecond(d period.Day) time.Time { return d.End().Add(-time.Second) }

// Resolve implements wire.Resolver.
func (in *instants) Resolve(rule wire.DateRule, today period.Day) (period.Range, error) {
	if *in == (instants{}) {
		return period.Range{}, nil
	}
	end, err := instant("end_date", in.EndDate, today, today, lastSecond)
	if err != nil {
		return period.Range{}, err
	}
	start, err := instant("start_date", in.StartDate, today, period.DayOf(end)-6, period.Day.Start)
	if err != nil {
		return period.Range{}, err
	}
	if start.After(end) && in.EndDate != "" {
		return period.Range{}, fmt.Errorf("start_date %s is after end_date %s; swap them", in.StartDate, in.EndDate)
	}
	*in = instants{start.Format(time.RFC3339Nano), end.Format(time.RFC3339Nano)}
	days := period.Range{Start: period.DayOf(start), End: period.DayOf(end)}
	return days, rule.Check(days, today)
}

func instant(name, text string, today, fallback period.Day, within func(period.Day) time.Time) (time.Time, error) {
	if t, ok := period.ParseInstant(text); ok {
		return t.UTC(), nil
	}
	day, err := period.Argument(name, text, today, fallback)
	return within(day), err
}

// billingDates is a range of plain dates that Scopix defaults to the billing period so far.
type billingDates struct {
	StartDate string `json:"start_date,omitempty" jsonschema_description:"First day, YYYY-MM-DD (UTC). Default: the billing period's, or 7 days to end_date."`
	EndDate   string `json:"end_date,omitempty" jsonschema_description:"Last day, inclusive. Default today."`
}

// Resolve implements wire.Resolver.
func (d *billingDates) Resolve(rule wire.DateRule, today period.Day) (period.Range, error) {
	if *d == (billingDates{}) {
		return period.Range{}, nil
	}
	return (*wire.Dates)(d).Resolve(rule, today)
}

// answered reads the range that a reply repeats, at its top or under "period".
func answered(p wire.Page) (period.Range, bool) {
	var echo struct{ Start, End period.Day }
	_ = json.Unmarshal(p.Body["period"], &echo) // what is not repeated cannot be checked
	start, _ := wire.Field[period.Day](p.Body, "start_date")
	end, _ := wire.Field[period.Day](p.Body, "end_date")
	days := period.Range{Start: cmp.Or(echo.Start, start, p.Days.Start), End: cmp.Or(echo.End, end, p.Days.End)}
	return days, days != p.Days
}
