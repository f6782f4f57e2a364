package geai

import (
	"context"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// The general checks hold the totals per day against agent usage.
var checks = []*vendors.Check{
	{
		Name: "end_date", Run: dayAgainstTotal(used.Feeds[1], totalRequests),
		Assumption: "endDate is inclusive", Fix: "Every figure may lack its last day: use GEAI's dashboard, and send us the file that verify --report writes",
	},
	{
		Name: "total_cost", Run: dayAgainstTotal(used.Feeds[0], totalCost),
		Assumption: "the total cost covers the same requests as the cost per day",
		Fix:        "Compare with GEAI's dashboard, and send us the file that verify --report writes",
	},
}

// dayAgainstTotal holds a day in the middle of a daily feed against the total of a range that starts and ends on it.
func dayAgainstTotal(daily *vendors.Feed, total *wire.Endpoint) func(context.Context, vendors.Trial) (vendors.Finding, error) {
	return func(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
		blocks, err := t.Blocks(ctx, used, daily, t.Days())
		if err != nil {
			return vendors.Finding{}, err
		}
		day := crosscheck.Day(t)
		alone := vendors.Figure{From: total.Name + " of that day alone"}
		alone.Value, err = crosscheck.Field(ctx, t, total.Request(wire.DatesOf(day), day), total.Required[0])
		return vendors.Compare(vendors.Figure{From: "a day in " + daily.Endpoint.Name, Value: vendors.Total(daily.Metrics[0], blocks[1])}, alone), err
	}
}
