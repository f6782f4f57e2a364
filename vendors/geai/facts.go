package geai

import (
	"context"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var used = &vendors.Dataset{
	Name: "usage", Schedule: quarterHourly,
	Feeds: []*vendors.Feed{
		dailyFeed("cost_day", costPerDay, fact.CostUSD, func(r row) fact.Number { return r.Cost }),
		dailyFeed("requests_day", requestsPerDay, fact.Requests, func(r row) fact.Number { return r.Requests }),
		{
			Name: "agents", Endpoint: organizationUsage, Fetch: fetchAgents, People: true,
			Shape: fact.Shape{
				Dimensions: []fact.Dimension{fact.User, fact.Model, fact.Project, fact.Agent},
				Metrics:    []fact.Metric{fact.CostUSD, fact.Tokens, fact.Requests},
			},
		},
	},
}

type row struct {
	Date     period.Day  `json:"date"`
	User     string      `json:"user"`
	Model    string      `json:"model"`
	Project  string      `json:"project"`
	Agent    string      `json:"agent"`
	Cost     fact.Number `json:"totalCost"`
	Tokens   fact.Number `json:"totalTokens"`
	Requests fact.Number `json:"totalRequests"`
}

func dailyFeed(name string, e *wire.Endpoint, metric fact.Metric, value func(row) fact.Number) *vendors.Feed {
	return &vendors.Feed{
		Name: name, Endpoint: e, Shape: fact.Shape{Metrics: []fact.Metric{metric}, Daily: true},
		Fetch: func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
			return wire.EachRow(ctx, s, e.Request(wire.DatesOf(days), days), func(r row) error { return out.Add(r.Date, nil, value(r)) })
		},
	}
}

func fetchAgents(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	fetch := func(e *wire.Endpoint) error {
		return wire.EachRow(ctx, s, e.Request(wire.DatesOf(days), days), func(r row) error {
			return out.Add(0, []string{r.User, r.Model, r.Project, r.Agent}, r.Cost, r.Tokens, r.Requests)
		})
	}
	account := s.Account()
	if account.Setting(projectID) != "" {
		return fetch(projectUsage)
	}
	if !account.KnownPartial.Load() {
		if err := fetch(organizationUsage); !lacksScope(err) {
			return err
		}
	}
	account.Visibility.MarkPartial(out)
	return fetch(projectUsage)
}
