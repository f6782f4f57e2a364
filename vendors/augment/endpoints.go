package augment

import (
	"encoding/json"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var dauCount = &wire.Endpoint{
	Name: "dau_count", Title: "Augment daily active user counts",
	Description: "How many people used Augment on each day. Up to 90 days, ending yesterday at the latest.",
	Path:        "dau-count", Args: wire.Dates{}, Dates: activityRange,
	RateLimit: generalLimit, Schedule: nightly, List: "daily_active_user_counts", Answered: effectiveDays,
}

var dau = &wire.Endpoint{
	Name: "dau", Title: "Augment active users on a day",
	Description: "The people and service accounts that used Augment on one day.",
	Path:        "dau", Args: wire.Date{}, Dates: activityDay,
	RateLimit: generalLimit, Schedule: nightly, List: "users", Paging: paging, PageSize: 250, Answered: effectiveDays,
}

var dailyUsage = &wire.Endpoint{
	Name: "daily_usage", Title: "Augment usage by day",
	Description: "Company-wide Augment messages, lines of code, tool calls and completions by day; idle days are left out. " +
		"Up to 90 days, ending yesterday at the latest.",
	Path: "daily-usage", Args: wire.Dates{}, Dates: activityRange,
	RateLimit: generalLimit, Schedule: nightly, List: "daily_usage", Answered: effectiveDays,
}

var userActivity = &wire.Endpoint{
	Name: "user_activity", Title: "Augment activity by user",
	Description: "Each person's Augment activity and active days over a range, split by chat, IDE agent and CLI. " +
		"Up to 90 days, ending yesterday at the latest.",
	Path: "user-activity", Args: wire.Dates{}, Dates: activityRange,
	RateLimit: generalLimit, Schedule: nightly, List: "users", Paging: paging, PageSize: 100, Answered: effectiveDays,
}

var editorLanguage = &wire.Endpoint{
	Name: "activity_by_editor_language", Title: "Augment activity by editor and language",
	Description: "One day's Augment activity for each person, editor and programming language.",
	Path:        "daily-user-activity-by-editor-language", Args: wire.Date{}, Dates: activityDay,
	RateLimit: generalLimit, Schedule: nightly, List: "records", Paging: paging, PageSize: 100, Answered: effectiveDays,
}

type creditArgs struct {
	wire.Dates
	ByDate  bool `json:"by_date,omitempty" jsonschema_description:"Split rows by day. Default false."`
	ByModel bool `json:"by_model,omitempty" jsonschema_description:"Split rows by model. Default false."`
}

var creditUsage = &wire.Endpoint{
	Name: "credit_usage_by_user", Title: "Augment credits by user",
	Description: "Augment's raw rows of credits for each person, unranked; usage_report ranks and totals them. Up to 90 days, today included.",
	Path:        "credit-usage-by-user", Args: creditArgs{},
	Dates:     wire.DateRule{MaxDays: 90, Latest: wire.Today, WeekFromStart: true},
	RateLimit: creditsLimit, Schedule: creditSchedule, List: "records", Paging: paging, PageSize: 500, Answered: effectiveDays,
	Caveat: ifNoCredits,
}

const noCredits = "Augment has no credits for these days. Either nobody used it, or your contract is billed in US dollars: " +
	"then set " + billing + "=usd and ask for cost_usd. `analytics-mcp verify` tells which."

func ifNoCredits(rows []json.RawMessage) string {
	for _, raw := range rows {
		var row struct {
			Credits fact.Number `json:"credits_consumed"`
		}
		if json.Unmarshal(raw, &row) == nil && row.Credits.Float() != 0 {
			return ""
		}
	}
	return noCredits
}

type budgetFilter struct {
	UserEmails          []string `json:"user_emails,omitempty" jsonschema:"maxItems=5000" jsonschema_description:"Only these people. Default: everyone."`
	ServiceAccountNames []string `json:"service_account_names,omitempty" jsonschema:"maxItems=5000" jsonschema_description:"Only these service accounts."`
	Resource            string   `json:"resource,omitempty" jsonschema:"enum=BUDGET_RESOURCE_CREDITS_CONSUMED,enum=BUDGET_RESOURCE_USD_COST" jsonschema_description:"Only this resource."`
	Period              string   `json:"period,omitempty" jsonschema:"enum=BUDGET_PERIOD_MONTHLY" jsonschema_description:"Only this period."`
}

var getBudgets = &wire.Endpoint{
	Name: "get_budget_overrides", Title: "Augment budget overrides",
	Description: "The monthly Augment limits set for individual people, read live. Anyone not listed has the company's default, which Augment does not reveal.",
	Path:        "get-user-budget-overrides", Post: true, Args: budgetFilter{},
	RateLimit: generalLimit, List: "overrides",
}

// setBudgets is not in Vendor.Endpoints: its tool goes through a preview.
var setBudgets = &wire.Endpoint{
	Name: "set_budget_overrides", Path: "set-user-budget-overrides", Post: true, Writes: true,
	RateLimit: generalLimit, List: "failures",
}
