package geai

import (
	"strings"

	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Where a key has two spellings, the first is the reference page's and the second is the one that GEAI's SDK reads.
var (
	totalCost        = figure("total_cost", "GEAI total cost", "The total cost of GEAI requests, in US dollars.", "totalCost")
	totalTokens      = figure("total_tokens", "GEAI total tokens", "The total tokens that GEAI processed.", "total|totalTokens")
	totalRequests    = figure("total_requests", "GEAI total requests", "The number of GEAI requests.", "totalRequests")
	totalRequestTime = figure("total_request_time", "GEAI total request time", "The time that all GEAI requests took, in hours.", "time|totalTime")
	totalErrors      = figure("total_requests_with_error", "GEAI failed requests", "The number of GEAI requests that failed.", "totalRequestsWithError")
	errorRate        = figure("overall_error_rate", "GEAI error rate", "The share of GEAI requests that failed, from 0 to 1.", "overallErrorRate|errorRate")
	averageCost      = figure("average_cost_per_request", "GEAI mean cost", "The mean cost of a GEAI request, in US dollars.", "averageCostPerRequest|averageCost")
	averageTime      = figure("average_request_time", "GEAI mean request time", "The mean time of a GEAI request, in milliseconds.", "averageRequestTime|averageTime")
)

// figure declares an endpoint that answers with one number for a range of days.
func figure(name, title, description, key string) *wire.Endpoint {
	return &wire.Endpoint{
		Name: name, Title: title, Description: description,
		Path: strings.ReplaceAll(name, "_", "-"), Args: wire.Dates{},
		RateLimit: requestLimit, Schedule: quarterHourly, Required: []string{key},
	}
}

var costPerDay = &wire.Endpoint{
	Name: "total_cost_per_day", Title: "GEAI cost by day",
	Description: "The cost of GEAI requests on each day, in US dollars.",
	Path:        "total-cost-per-day", Args: wire.Dates{},
	RateLimit: requestLimit, Schedule: quarterHourly, List: "totalCostPerDay|costPerDay", EmptyIfZero: totalCost,
}

type requestsPerDayArgs struct {
	wire.Dates
	AgentName string `json:"agent_name,omitempty" jsonschema_description:"Only this agent."`
}

var requestsPerDay = &wire.Endpoint{
	Name: "total_requests_per_day", Title: "GEAI requests by day",
	Description: "The number of GEAI requests, and of failed ones, on each day.",
	Path:        "total-requests-per-day", Args: requestsPerDayArgs{},
	RateLimit: requestLimit, Schedule: quarterHourly, List: "totalRequestsPerDay|requestsPerDay", EmptyIfZero: totalRequests,
}

var projectUsage = &wire.Endpoint{
	Name: "agent_usage_per_project", Title: "GEAI agent usage in the project",
	Description: "One GEAI project's cost, requests and tokens by agent, user, model and API token. N/D means not known.",
	Path:        "agent-usage-per-project", Args: wire.Dates{},
	RateLimit: requestLimit, Schedule: quarterHourly, List: "agentUsage", EmptyIfZero: totalRequests,
}

var organizationUsage = &wire.Endpoint{
	Name: "agent_usage_per_org_project", Title: "GEAI agent usage in the organization",
	Description: "The GEAI organization's cost, requests and tokens by project, agent, user, model and API token. N/D means not known.",
	Path:        "agent-usage-per-organization-and-project", Args: wire.Dates{},
	RateLimit: requestLimit, Schedule: quarterHourly, List: "agentUsage", EmptyIfZero: totalRequests,
}
