package geai

import (
	"context"
	"errors"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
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

func dailyFeed(name string, e *vendors.Endpoint, metric fact.Metric, value func(row) fact.Number) *vendors.Feed {
	return &vendors.Feed{
		Name: name, Endpoint: e, Shape: fact.Shape{Metrics: []fact.Metric{metric}, Daily: true},
		Fetch: func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
			return vendors.EachRow(ctx, s, e.Request(vendors.DatesOf(days), days), func(r row) error { return out.Add(r.Date, nil, value(r)) })
		},
	}
}

// projectToken is learned of an account that may read its project but not the organization.
type projectToken struct{}

func fetchAgents(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	fetch := func(e *vendors.Endpoint) error {
		return vendors.EachRow(ctx, s, e.Request(vendors.DatesOf(days), days), func(r row) error {
			return out.Add(0, []string{r.User, r.Model, r.Project, r.Agent}, r.Cost, r.Tokens, r.Requests)
		})
	}
	account := s.Account()
	if account.Setting(projectID) != "" {
		return fetch(projectUsage)
	}
	if _, known := account.Learned.Load(projectToken{}); !known {
		err := fetch(organizationUsage)
		if refusal, ok := errors.AsType[*vendors.Error](err); !ok || refusal.Fault != vendors.Refused && refusal.Fault != vendors.BadSecret {
			return err
		}
	}
	out.Note = "GEAI's figures are for the token's own project, as it may not read the whole organization."
	err := fetch(projectUsage)
	if err == nil {
		account.Learned.Store(projectToken{}, true)
	}
	return err
}
