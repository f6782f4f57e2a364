package scopix

import (
	"context"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var checks = []*vendors.Check{
	{
		Name: "by_period", Datasets: []*vendors.Dataset{used}, Run: checkByPeriod,
		Assumption: "the value in by-period is a count of requests", Fix: "Take requests from scopix_summary, and not from a report",
	},
	{
		Name: "billing_period", Datasets: []*vendors.Dataset{used}, Run: checkBillingPeriod,
		Assumption: "breakdown counts the credits of the month that ends at reset_date",
		Fix:        "Take the plan's period from scopix_plan; its limit is still judged by Scopix's own count",
	},
}

// checkByPeriod holds a day's value against the count of its single events.
func checkByPeriod(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	day := crosscheck.Day(t)
	blocks, err := t.Blocks(ctx, used, used.Feeds[0], day)
	if err != nil {
		return vendors.Finding{}, err
	}
	events := vendors.Figure{From: "events in details"}
	request := details.Request(detailsArgs{instants: instantsOf(day), window: window{Limit: 1}}, day)
	events.Value, err = crosscheck.Field(ctx, t, request, details.Total)
	return vendors.Compare(vendors.Figure{From: "a day's value in by_period", Value: vendors.Total(fact.Requests, blocks...)}, events), err
}

func checkBillingPeriod(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	// Use goes on between the two requests, and a period may start within a day.
	const tolerance = 0.05
	var p vendors.Plan
	if err := wire.EachPage(ctx, t, breakdown.Request(struct{}{}, period.Range{}), func(page wire.Page) (err error) {
		p, err = readPlan(page.Body)
		return err
	}); err != nil {
		return vendors.Finding{}, err
	}
	today := period.DayOf(time.Now())
	blocks, err := t.Blocks(ctx, used, used.Finest(), period.Range{Start: min(p.Period.Start, today), End: today})
	return vendors.Roughly(vendors.Figure{From: "credits in breakdown", Value: p.Used},
		vendors.Figure{From: "credits in summary since " + p.Period.Start.String(), Value: vendors.Total(fact.Credits, blocks...)}, tolerance), err
}
