package scopix

import (
	"context"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Only requests come by day. Credits and tokens come as one total for a range, so each day of them is a request.
var used = &vendors.Dataset{
	Name: "usage", Schedule: quarterHourly,
	Feeds: []*vendors.Feed{
		{Name: "requests_day", Endpoint: byPeriod, Fetch: fetchRequests, Shape: fact.Shape{Metrics: []fact.Metric{fact.Requests}, Daily: true}},
		{Name: "summary", Endpoint: summary, Fetch: fetchSummary, Shape: fact.Shape{Metrics: []fact.Metric{fact.Credits, fact.Requests}}},
	},
}

var tokens = &vendors.Dataset{
	Name: "tokens", Schedule: quarterHourly,
	Feeds: []*vendors.Feed{
		{Name: "total", Endpoint: tokensMonthly, Fetch: fetchTokens, Shape: fact.Shape{Metrics: []fact.Metric{fact.Tokens}}},
	},
}

func fetchRequests(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	type point struct {
		Timestamp period.Day  `json:"timestamp"`
		Value     fact.Number `json:"value"`
	}
	request := byPeriod.Request(byPeriodArgs{PeriodType: "day", instants: instantsOf(days)}, days)
	return wire.EachRow(ctx, s, request, func(p point) error { return out.Add(p.Timestamp, nil, p.Value) })
}

func fetchSummary(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	type body struct {
		Credits fact.Number `json:"total_credits"`
		Usage   struct {
			Requests fact.Number `json:"total_requests"`
		} `json:"usage"`
	}
	return wire.Whole(ctx, s, summary.Request(instantsOf(days), days), func(b body) error {
		return out.Add(0, nil, b.Credits, b.Usage.Requests)
	})
}

func fetchTokens(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	type body struct {
		Tokens fact.Number `json:"total_tokens"`
	}
	return wire.Whole(ctx, s, tokensMonthly.Request(wire.DatesOf(days), days), func(b body) error {
		return out.Add(0, nil, b.Tokens)
	})
}
