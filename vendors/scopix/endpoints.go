package scopix

import (
	"cmp"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

type oneKey struct {
	APIKeyID string `json:"api_key_id,omitempty" jsonschema_description:"Only the API key with this id."`
}

type window struct {
	Limit  int `json:"limit,omitempty" jsonschema:"minimum=1,maximum=100" jsonschema_description:"Rows, 1 to 100. Default 50."`
	Offset int `json:"offset,omitempty" jsonschema:"minimum=0" jsonschema_description:"Rows to skip. Default 0."`
}

type summaryArgs struct {
	instants
	Period string `json:"period,omitempty" jsonschema:"enum=day,enum=week,enum=month" jsonschema_description:"Instead of dates. Default month."`
	oneKey
}

var summary = &wire.Endpoint{
	Name: "summary", Title: "Scopix usage summary",
	Description: "Scopix requests, failures, credits and response time for a period, with this month's plan limits.",
	Path:        "summary", Args: summaryArgs{},
	RateLimit: usageLimit, Schedule: quarterHourly, Drifts: true, Required: []string{"usage", "total_credits"}, Answered: answered,
}

type detailsArgs struct {
	instants
	oneKey
	OperationType string `json:"operation_type,omitempty" jsonschema_description:"Only this operation, such as upload."`
	window
}

var details = &wire.Endpoint{
	Name: "details", Title: "Scopix usage events",
	Description: "Single Scopix requests, each with its endpoint, status and response time.",
	Path:        "details", Args: detailsArgs{},
	RateLimit: usageLimit, Schedule: quarterHourly, List: "items", Ordered: true, Total: "total_count", More: "has_more",
}

type byPeriodArgs struct {
	PeriodType string `json:"period_type,omitempty" jsonschema:"enum=hour,enum=day,enum=month" jsonschema_description:"The step. Default day."`
	instants
	oneKey
}

var byPeriod = &wire.Endpoint{
	Name: "by_period", Title: "Scopix requests over time",
	Description: "Scopix requests by hour, day or month.",
	Path:        "by-period", Args: byPeriodArgs{},
	RateLimit: usageLimit, Schedule: quarterHourly, List: "data", Answered: answered,
}

type topEndpointsArgs struct {
	Limit int `json:"limit,omitempty" jsonschema:"minimum=1,maximum=50" jsonschema_description:"Endpoints, 1 to 50. Default 10."`
	instants
	Offset int `json:"offset,omitempty" jsonschema:"minimum=0" jsonschema_description:"Rows to skip."`
}

// Resolve also asks for the rows that an offset skips, since Scopix has no offset here.
func (a *topEndpointsArgs) Resolve(rule wire.DateRule, today period.Day) (period.Range, error) {
	const usual, most = 10, 50
	if a.Offset >= most {
		return period.Range{}, fmt.Errorf("offset is %d, but Scopix ranks only the top %d; give a smaller one", a.Offset, most)
	}
	if a.Offset > 0 {
		a.Limit = min(most, a.Offset+cmp.Or(a.Limit, usual))
		a.Offset = 0
	}
	return a.instants.Resolve(rule, today)
}

var topEndpoints = &wire.Endpoint{
	Name: "top_endpoints", Title: "Scopix top endpoints",
	Description: "The Scopix endpoints that were called most, with their mean response time.",
	Path:        "top-endpoints", Args: topEndpointsArgs{},
	RateLimit: usageLimit, Schedule: quarterHourly, List: "endpoints", Ordered: true,
}

type dashboardArgs struct {
	Period string `json:"period,omitempty" jsonschema:"enum=week,enum=month,enum=year" jsonschema_description:"Default month."`
}

var dashboard = &wire.Endpoint{
	Name: "dashboard_analytics", Title: "Scopix dashboard",
	Description: "Scopix uploads and chat messages by day, with token totals and the success rate.",
	Path:        "dashboard-analytics", Args: dashboardArgs{},
	RateLimit: usageLimit, Schedule: quarterHourly, List: "daily_activity",
}

type checkArgs struct {
	ItemCount       int    `json:"item_count,omitempty" jsonschema:"minimum=1" jsonschema_description:"Items to process. Default 1."`
	AnalysisLevel   string `json:"analysis_level,omitempty" jsonschema_description:"Default standard."`
	ContentCategory string `json:"content_category,omitempty" jsonschema_description:"A pricing category, such as blueprint."`
}

var check = &wire.Endpoint{
	Name: "check", Title: "Scopix credit check",
	Description: "Whether enough Scopix credits are left for a job, and what it would take. Live, and spends nothing.",
	Path:        "check", Post: true, Args: checkArgs{},
	RateLimit: usageLimit, Required: []string{"can_proceed"},
}

var breakdown = &wire.Endpoint{
	Name: "breakdown", Title: "Scopix credits this billing period",
	Description: "Scopix credits used and left in this billing period, and when they reset.",
	Path:        "breakdown",
	RateLimit:   usageLimit, Schedule: quarterHourly, Required: []string{"total_credits_used"},
}

type planArgs struct {
	Period             string `json:"period,omitempty" jsonschema:"enum=month,enum=quarter,enum=year" jsonschema_description:"Default month."`
	IncludeProjections *bool  `json:"include_projections,omitempty" jsonschema_description:"Add Scopix's projections and advice. Default true."`
}

var plan = &wire.Endpoint{
	Name: "plan", Title: "Scopix plan",
	Description: "The Scopix plan: its billing period, limits, features and use by service.",
	Path:        "plan", Args: planArgs{},
	RateLimit: usageLimit, Schedule: quarterHourly, Required: []string{"plan_details"},
}

var tokensMonthly = &wire.Endpoint{
	Name: "tokens_monthly", Title: "Scopix token totals",
	Description: "Scopix input, output and thinking tokens over a range of days.",
	Path:        "tokens/monthly", Args: billingDates{},
	RateLimit: usageLimit, Schedule: quarterHourly, Answered: answered,
	// An older Scopix ignores the dates and answers for this month, which shows only in that it repeats none.
	Required: []string{"total_tokens", "start_date", "end_date"},
}

var tokensFiles = &wire.Endpoint{
	Name: "tokens_files", Title: "Scopix tokens by file",
	Description: "The Scopix tokens that each processed file took, newest first.",
	Path:        "tokens/files", Args: window{},
	RateLimit: usageLimit, Schedule: quarterHourly, List: "items", Ordered: true, Total: "total_count", More: "has_more",
}

var tokensConversations = &wire.Endpoint{
	Name: "tokens_conversations", Title: "Scopix tokens by conversation",
	Description: "The Scopix tokens that each chat took, newest first.",
	Path:        "tokens/conversations", Args: window{},
	RateLimit: usageLimit, Schedule: quarterHourly, List: "items", Ordered: true, Total: "total_count", More: "has_more",
}
