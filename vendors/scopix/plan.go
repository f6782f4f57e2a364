package scopix

import (
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var allowance = &vendors.Allowance{Endpoint: breakdown, Read: readPlan}

// readPlan takes the billing period to be the month that ends at reset_date.
func readPlan(body wire.Body) (p vendors.Plan, err error) {
	p.Limit, _ = wire.Field[fact.Number](body, "monthly_limit") // a plan may have none
	if p.Used, err = wire.Field[fact.Number](body, "total_credits_used"); err != nil {
		return p, err
	}
	text, err := wire.Field[string](body, "reset_date")
	if err != nil {
		return p, err
	}
	reset, ok := period.ParseInstant(text)
	if !ok {
		if reset, err = time.Parse(time.DateOnly, text); err != nil {
			return p, errors.New("its reset_date is no date")
		}
	}
	// Some replies give a period's last second as its reset.
	next := period.DayOf(reset.Add(time.Second))
	lastMonth := (next.Month().Start - 1).Month()
	p.Period = period.Range{Start: min(lastMonth.Start+(next-next.Month().Start), lastMonth.End), End: period.DayOf(reset.Add(-time.Second))}
	return p, nil
}
