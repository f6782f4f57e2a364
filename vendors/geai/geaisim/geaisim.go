// Package geaisim simulates Globant Enterprise AI's Analytics API.
package geaisim

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// What GEAI accepts besides the settings in Env. A request that names a project sees that project alone.
const (
	OAuthToken     = "demo-geai-oauth-token"
	OrganizationID = "org-example"
	ProjectID      = "project-engineering"
	// Project is the name of the project with ProjectID.
	Project = "Engineering"
)

const apiKey = "demo-geai-key"

// Options vary the installation.
type Options struct {
	// ProjectToken makes the token one that sees only Project. Blank sends {} for an empty list.
	ProjectToken, Blank bool
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	o := sim.OptionsOf[Options](s)
	return sim.API{
		Name: "geai",
		Env:  map[string]string{"GEAI_API_KEY": apiKey, "GEAI_API_BASE_URL": "https://geai.example.com"},
		Sites: []sim.Site{{
			Host: "geai.example.com", Prefix: "/v1/analytics/requests/", Authenticate: sim.Bearer(apiKey, OAuthToken),
			Endpoints: map[string]sim.Endpoint{
				"GET total-cost":                o.totalOf(func(t Use) sim.Object { return sim.Object{"totalCost": sim.Millionths(t.Cost)} }),
				"GET total-tokens":              o.totalOf(func(t Use) sim.Object { return sim.Object{"total": t.InputTokens + t.OutputTokens} }),
				"GET total-requests":            o.totalOf(func(t Use) sim.Object { return sim.Object{"totalRequests": t.Requests} }),
				"GET total-request-time":        o.totalOf(func(t Use) sim.Object { return sim.Object{"time": sim.Ratio(t.Milliseconds, 3_600_000)} }),
				"GET average-cost-per-request":  o.totalOf(func(t Use) sim.Object { return sim.Object{"averageCostPerRequest": sim.Ratio(t.Cost, t.Requests*1e6)} }),
				"GET average-request-time":      o.totalOf(func(t Use) sim.Object { return sim.Object{"averageRequestTime": sim.Ratio(t.Milliseconds, t.Requests)} }),
				"GET total-requests-with-error": o.totalOf(func(t Use) sim.Object { return sim.Object{"totalRequestsWithError": t.Errors} }),
				"GET overall-error-rate":        o.totalOf(func(t Use) sim.Object { return sim.Object{"overallErrorRate": sim.Ratio(t.Errors, t.Requests)} }),

				"GET total-cost-per-day":                       o.costPerDay,
				"GET total-requests-per-day":                   o.requestsPerDay,
				"GET agent-usage-per-project":                  o.agentUsage(""),
				"GET agent-usage-per-organization-and-project": o.agentUsage("Example Co"),
			},
		}},
		Complain: func(r sim.Refusal) sim.Reply {
			id := 2
			if own := map[int]int{http.StatusUnauthorized: 6, http.StatusForbidden: 7}[r.Status]; own != 0 {
				id = own
				r.Status = http.StatusBadRequest
			}
			return sim.JSON(r.Status, sim.Object{"errors": []sim.Object{{"id": id, "description": r.Message}}})
		},
		Truth:    truth,
		Variants: []any{Options{Blank: true}},
	}
}

// query is the days asked about and, if not empty, the one project and agent.
type query struct {
	days           period.Range
	project, agent string
}

func (o Options) readQuery(c *sim.Call) (query, *sim.Refusal) {
	c.Require("startDate", "endDate")
	q := query{days: c.Nearby(c.Days("startDate", "endDate", c.Today().Only()))}
	projectID := cmp.Or(c.Header.Get("ProjectId"), c.Header.Get("project-id"))
	for _, agent := range catalogue {
		if projectID == "project-"+strings.ToLower(agent.project) {
			q.project = agent.project
		}
	}
	switch organizationID := cmp.Or(c.Header.Get("OrganizationId"), c.Header.Get("organization-id")); {
	case projectID == "" && c.Header.Get("Authorization") == "Bearer "+OAuthToken:
		c.Reject("ProjectId", "is required with an OAuth token")
	case projectID != "" && q.project == "":
		c.Reject("ProjectId", "%.40q is not a project of this organization", projectID)
	case organizationID != "" && organizationID != OrganizationID:
		c.Reject("OrganizationId", "%.40q is not this token's organization", organizationID)
	}
	if o.ProjectToken {
		q.project = Project
	}
	return q, c.Check()
}

func (q query) each(c *sim.Call, days period.Range, visit func(Use)) {
	for day := range days.Days() {
		for _, use := range Of(c.Usage(day)).Uses {
			if (q.project == "" || q.project == use.Project) && (q.agent == "" || q.agent == use.Agent) {
				visit(use)
			}
		}
	}
}

func (q query) total(c *sim.Call, days period.Range) Use {
	var total Use
	q.each(c, days, total.add)
	return total
}

func (o Options) totalOf(body func(total Use) sim.Object) sim.Endpoint {
	return func(c *sim.Call) (sim.Reply, *sim.Refusal) {
		q, refused := o.readQuery(c)
		if refused != nil {
			return sim.Reply{}, refused
		}
		return sim.OK(body(q.total(c, q.days)))
	}
}

// costPerDay leaves out days with no requests: only the requests per day are promised a row for each.
func (o Options) costPerDay(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q, refused := o.readQuery(c)
	if refused != nil {
		return sim.Reply{}, refused
	}
	rows := []sim.Object{}
	for day := range q.days.Days() {
		if total := q.total(c, day.Only()); total != (Use{}) {
			rows = append(rows, sim.Object{"date": day, "totalCost": sim.Millionths(total.Cost)})
		}
	}
	return list(o, "totalCostPerDay", rows)
}

func (o Options) requestsPerDay(c *sim.Call) (sim.Reply, *sim.Refusal) {
	agent := c.Text("agentName")
	q, refused := o.readQuery(c)
	if refused != nil {
		return sim.Reply{}, refused
	}
	q.agent = agent
	rows := []sim.Object{}
	for day := range q.days.Days() {
		total := q.total(c, day.Only())
		rows = append(rows, sim.Object{"date": day, "totalRequests": total.Requests, "totalRequestsWithError": total.Errors})
	}
	return sim.OK(sim.Object{"totalRequestsPerDay": rows})
}

func (o Options) agentUsage(organization string) sim.Endpoint {
	type row struct {
		Agent        string         `json:"agent"`
		APIToken     string         `json:"apiToken"`
		InputTokens  int64          `json:"inputTokens"`
		Model        string         `json:"model"`
		Organization string         `json:"organization,omitempty"`
		OutputTokens int64          `json:"outputTokens"`
		Project      string         `json:"project"`
		Cost         sim.Millionths `json:"totalCost"`
		Requests     int64          `json:"totalRequests"`
		Tokens       int64          `json:"totalTokens"`
		User         string         `json:"user"`
	}
	return func(c *sim.Call) (sim.Reply, *sim.Refusal) {
		q, refused := o.readQuery(c)
		if refused != nil {
			return sim.Reply{}, refused
		}
		if o.ProjectToken && organization != "" {
			return sim.Reply{}, sim.Refuse(http.StatusForbidden, "the organization is beyond this token's scope")
		}
		var rows sim.Tally[row, row]
		q.each(c, q.days, func(use Use) {
			key := row{Agent: use.Agent, APIToken: use.APIToken, Model: use.Model, Organization: organization, Project: use.Project, User: use.User}
			sum := rows.At(key, key)
			sum.InputTokens += use.InputTokens
			sum.OutputTokens += use.OutputTokens
			sum.Tokens += use.InputTokens + use.OutputTokens
			sum.Cost += sim.Millionths(use.Cost)
			sum.Requests += use.Requests
		})
		return list(o, "agentUsage", rows.Rows)
	}
}

func list[R any](o Options, key string, rows []R) (sim.Reply, *sim.Refusal) {
	if o.Blank && len(rows) == 0 {
		return sim.OK(sim.Object{})
	}
	return sim.OK(sim.Object{key: sim.List(rows)})
}
