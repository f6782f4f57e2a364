package demo

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// What GEAI accepts besides the settings in Env. A request that names a project sees that project alone.
const (
	GEAIOAuthToken     = "demo-geai-oauth-token"
	GEAIOrganizationID = "org-example"
	GEAIProjectID      = "project-engineering"
	// GEAIProject is the name of the project with GEAIProjectID.
	GEAIProject = "Engineering"
)

// GEAIUse is what one user asked of one agent and model in a day.
type GEAIUse struct {
	// User and Agent are "N/D" where GEAI does not know them.
	User         string
	Agent        string
	Project      string
	Model        string
	APIToken     string
	Requests     int64
	Errors       int64
	InputTokens  int64
	OutputTokens int64
	// Cost is in millionths of a dollar.
	Cost int64
	// Milliseconds is the time that all the requests took.
	Milliseconds int64
}

const (
	geaiKey     = "demo-geai-key"
	geaiUnknown = "N/D"
)

type geaiAgent struct {
	name, project, model, token string
	// input and output are prices in dollars per million tokens.
	input, output float64
}

var (
	geaiSeats  = product{"geai", 0.25}
	geaiAgents = []geaiAgent{
		{"Code Reviewer", GEAIProject, "anthropic/claude-sonnet-4-5", "engineering-default", 3, 15},
		{"Docs Search", "Knowledge", "openai/gpt-5-mini", "knowledge-default", 0.25, 2},
		{"Ticket Triage", "Support", "openai/gpt-5.1", "support-default", 1.25, 10},
		{"SQL Analyst", "Knowledge", "vertex_ai/gemini-2.5-pro", "knowledge-default", 1.25, 10},
		{geaiUnknown, GEAIProject, "openai/gpt-5.1", "engineering-default", 1.25, 10},
	}
	// geaiJobs run with no user.
	geaiJobs = []geaiAgent{
		{"Ticket Triage", "Support", "openai/gpt-5.1", "helpdesk-webhook", 1.25, 10},
		{geaiUnknown, "Knowledge", "openai/gpt-5-mini", "nightly-index", 0.25, 2},
	}
)

func newGEAI(*Simulator) vendor {
	return vendor{
		name:   "geai",
		prefix: "/v1/analytics/requests/",
		env:    map[string]string{"GEAI_API_KEY": geaiKey, "GEAI_API_BASE_URL": "https://geai.example.com"},
		tokens: []string{geaiKey, GEAIOAuthToken},
		endpoints: map[string]endpoint{
			"GET total-cost":                geaiTotal(func(t GEAIUse) object { return object{"totalCost": millionths(t.Cost)} }),
			"GET total-tokens":              geaiTotal(func(t GEAIUse) object { return object{"total": t.InputTokens + t.OutputTokens} }),
			"GET total-requests":            geaiTotal(func(t GEAIUse) object { return object{"totalRequests": t.Requests} }),
			"GET total-request-time":        geaiTotal(func(t GEAIUse) object { return object{"time": ratio(t.Milliseconds, 3_600_000)} }),
			"GET average-cost-per-request":  geaiTotal(func(t GEAIUse) object { return object{"averageCostPerRequest": ratio(t.Cost, t.Requests*1e6)} }),
			"GET average-request-time":      geaiTotal(func(t GEAIUse) object { return object{"averageRequestTime": ratio(t.Milliseconds, t.Requests)} }),
			"GET total-requests-with-error": geaiTotal(func(t GEAIUse) object { return object{"totalRequestsWithError": t.Errors} }),
			"GET overall-error-rate":        geaiTotal(func(t GEAIUse) object { return object{"overallErrorRate": ratio(t.Errors, t.Requests)} }),

			"GET total-cost-per-day":                       geaiCostPerDay,
			"GET total-requests-per-day":                   geaiRequestsPerDay,
			"GET agent-usage-per-project":                  geaiAgentUsage(""),
			"GET agent-usage-per-organization-and-project": geaiAgentUsage("Example Co"),
		},
		generate: generateGEAI,
		complain: func(r refusal) Reply {
			id := 2
			if r.status == http.StatusUnauthorized {
				id, r.status = 6, http.StatusBadRequest
			}
			return jsonReply(r.status, object{"errors": []object{{"id": id, "description": r.message}}})
		},
	}
}

func generateGEAI(d workday, u *Usage) {
	for s := range d.stints(geaiSeats) {
		agents := s.habit.favourites(len(geaiAgents))
		for i, part := range s.luck.split(0.3) {
			if part > 0 {
				u.GEAI = append(u.GEAI, geaiAgents[agents[i]].use(s.Email, s.effort*part, &s.luck))
			}
		}
	}
	for _, job := range geaiJobs {
		luck := roll(d.seed, job.token, int(d.day))
		effort := d.growth * d.elapsed * luck.between(3, 5)
		if d.day.Weekend() {
			effort /= 3
		}
		u.GEAI = append(u.GEAI, job.use(geaiUnknown, effort, &luck))
	}
}

func (a geaiAgent) use(user string, effort float64, luck *dice) GEAIUse {
	requests := effort * 45
	input, output := whole(requests*luck.between(7000, 11000)), whole(requests*luck.between(600, 1100))
	return GEAIUse{
		User: user, Agent: a.name, Project: a.project, Model: a.model, APIToken: a.token,
		Requests:     whole(requests),
		Errors:       int64(requests * luck.between(0, 0.05)),
		InputTokens:  input,
		OutputTokens: output,
		Cost:         whole(float64(input)*a.input + float64(output)*a.output),
		Milliseconds: whole(requests * luck.between(2000, 6000)),
	}
}

func (u *GEAIUse) add(other GEAIUse) {
	u.Requests += other.Requests
	u.Errors += other.Errors
	u.InputTokens += other.InputTokens
	u.OutputTokens += other.OutputTokens
	u.Cost += other.Cost
	u.Milliseconds += other.Milliseconds
}

// geaiQuery is the days asked about and, if not empty, the one project and agent.
type geaiQuery struct {
	days           period.Range
	project, agent string
}

func readGEAIQuery(c *call) (geaiQuery, *refusal) {
	c.require("startDate", "endDate")
	q := geaiQuery{days: nearby(c.days("startDate", "endDate", c.today().Only()), c.now)}
	projectID := cmp.Or(c.Header.Get("ProjectId"), c.Header.Get("project-id"))
	for _, agent := range geaiAgents {
		if projectID == "project-"+strings.ToLower(agent.project) {
			q.project = agent.project
		}
	}
	switch organizationID := cmp.Or(c.Header.Get("OrganizationId"), c.Header.Get("organization-id")); {
	case projectID == "" && c.token() == GEAIOAuthToken:
		c.reject("ProjectId", "is required with an OAuth token")
	case projectID != "" && q.project == "":
		c.reject("ProjectId", "%.40q is not a project of this organization", projectID)
	case organizationID != "" && organizationID != GEAIOrganizationID:
		c.reject("OrganizationId", "%.40q is not this token's organization", organizationID)
	}
	return q, c.check()
}

func (q geaiQuery) each(c *call, days period.Range, visit func(GEAIUse)) {
	for day := range days.Days() {
		for _, use := range c.usage(day).GEAI {
			if (q.project == "" || q.project == use.Project) && (q.agent == "" || q.agent == use.Agent) {
				visit(use)
			}
		}
	}
}

func (q geaiQuery) total(c *call, days period.Range) GEAIUse {
	var total GEAIUse
	q.each(c, days, total.add)
	return total
}

func geaiTotal(body func(total GEAIUse) object) endpoint {
	return func(c *call) (Reply, *refusal) {
		q, refused := readGEAIQuery(c)
		if refused != nil {
			return Reply{}, refused
		}
		return success(body(q.total(c, q.days)))
	}
}

// geaiCostPerDay leaves out days with no requests: only the requests per day are promised a row for each.
func geaiCostPerDay(c *call) (Reply, *refusal) {
	q, refused := readGEAIQuery(c)
	if refused != nil {
		return Reply{}, refused
	}
	rows := []object{}
	for day := range q.days.Days() {
		if total := q.total(c, day.Only()); total != (GEAIUse{}) {
			rows = append(rows, object{"date": day, "totalCost": millionths(total.Cost)})
		}
	}
	return success(object{"totalCostPerDay": rows})
}

func geaiRequestsPerDay(c *call) (Reply, *refusal) {
	agent := c.text("agentName")
	q, refused := readGEAIQuery(c)
	if refused != nil {
		return Reply{}, refused
	}
	q.agent = agent
	rows := []object{}
	for day := range q.days.Days() {
		total := q.total(c, day.Only())
		rows = append(rows, object{"date": day, "totalRequests": total.Requests, "totalRequestsWithError": total.Errors})
	}
	return success(object{"totalRequestsPerDay": rows})
}

func geaiAgentUsage(organization string) endpoint {
	type row struct {
		Agent        string     `json:"agent"`
		APIToken     string     `json:"apiToken"`
		InputTokens  int64      `json:"inputTokens"`
		Model        string     `json:"model"`
		Organization string     `json:"organization,omitempty"`
		OutputTokens int64      `json:"outputTokens"`
		Project      string     `json:"project"`
		Cost         millionths `json:"totalCost"`
		Requests     int64      `json:"totalRequests"`
		Tokens       int64      `json:"totalTokens"`
		User         string     `json:"user"`
	}
	return func(c *call) (Reply, *refusal) {
		q, refused := readGEAIQuery(c)
		if refused != nil {
			return Reply{}, refused
		}
		var rows tally[row, row]
		q.each(c, q.days, func(use GEAIUse) {
			key := row{Agent: use.Agent, APIToken: use.APIToken, Model: use.Model, Organization: organization, Project: use.Project, User: use.User}
			sum := rows.at(key, key)
			sum.InputTokens += use.InputTokens
			sum.OutputTokens += use.OutputTokens
			sum.Tokens += use.InputTokens + use.OutputTokens
			sum.Cost += millionths(use.Cost)
			sum.Requests += use.Requests
		})
		return success(object{"agentUsage": list(rows.rows)})
	}
}
