package openai

import (
	"context"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
)

var checks = []*vendors.Check{{
	Name: "line_items", Datasets: []*vendors.Dataset{charged}, Run: checkLineItems,
	Assumption: "a cost's line item names its model", Fix: "Distrust cost_usd by model, and see openai_costs by line_item",
}}

// checkLineItems looks among the costs for each model that completed anything.
func checkLineItems(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	const free = 0.5
	used, err := crosscheck.Labels(ctx, t, completed, fact.Model)
	if err != nil {
		return vendors.Finding{}, err
	}
	billed, err := crosscheck.Labels(ctx, t, charged, fact.Model)
	return crosscheck.Among(used, "models in completions", billed, "in costs", free), err
}
