package anthropic

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const pageSize = 1000

var (
	byPage = wire.ByCursor("page", "limit", "next_page")
	byID   = wire.ByCursor("after_id", "limit", "last_id")
)

type reportArgs struct {
	wire.Dates
	GroupBy []string `json:"group_by,omitempty" jsonschema:"enum=actor,enum=model,enum=product,enum=workspace_id,enum=api_key_id" jsonschema_description:"Split rows by these."`
	Width   string   `json:"time_bucket_width,omitempty" jsonschema:"enum=1d,enum=1h" jsonschema_description:"Split rows by time."`
}

// Resolve gives equal questions one spelling, so that they share one query.
func (a *reportArgs) Resolve(rule wire.DateRule, today period.Day) (period.Range, error) {
	a.GroupBy = slices.Compact(slices.Sorted(slices.Values(a.GroupBy)))
	return a.Dates.Resolve(rule, today)
}

var (
	costReport = report("cost", "Anthropic cost in US cents", "Anthropic's cost in US CENTS, dearest first. Up to 31 days.")

	usageReport = report("usage", "Anthropic tokens", "Anthropic's tokens by kind, and requests, largest first. Up to 31 days.")
)

func report(name, title, description string) *wire.Endpoint {
	paging := *byPage
	paging.MayRepeat = hasUnnamedActor
	return &wire.Endpoint{
		Name: name, Title: title, Description: description,
		Path: "analytics/" + name, Args: reportArgs{}, Brackets: true,
		Dates:     wire.DateRule{MaxDays: 31, Lookback: lookback, Earliest: firstDay, Latest: wire.Today},
		SendDays:  wire.Exclusive(time.RFC3339, "starting_at", "ending_at"),
		RateLimit: analyticsLimit, Schedule: exported, List: "data", Ordered: true, Paging: &paging, PageSize: pageSize, Omit: neverGrouped,
		Caveat: wire.IfEmpty("Unless data_refreshed_at is after these days, Anthropic has not exported them all yet, which is not zero."),
	}
}

// neverGrouped picks out the dimensions that the tools do not offer, which are null in every row.
func neverGrouped(key string) bool {
	return slices.Contains([]string{
		"actor_type", "agent_id", "claude_project_id", "claude_tag_category", "claude_tag_user_id", "context_window", "cost_type",
		"deployment_id", "environment_id", "inference_geo", "organization_id", "rbac_group_id", "service_tier", "session_id",
		"slack_channel_id", "speed", "tags", "token_type", "user_profile_id",
	}, key)
}

// hasUnnamedActor picks out the identities that Anthropic cannot name. Each has a row of its own, and two may be equal.
func hasUnnamedActor(r wire.Request, raw json.RawMessage) bool {
	var row reportRow
	return slices.Contains(r.Query["group_by[]"], "actor") && json.Unmarshal(raw, &row) == nil && row.Group != nil && row.Group.Actor == actor{}
}

var users = &wire.Endpoint{
	Name: "users", Title: "Anthropic members",
	Description: "The Anthropic organization's present members, with their roles.",
	Path:        "users", RateLimit: listLimit, Schedule: period.Schedule{Cadence: time.Hour}, Drifts: true,
	List: "data", Paging: byID, PageSize: pageSize,
}

// These have no tools.
var (
	apiKeys = &wire.Endpoint{Name: "api_keys", Path: "api_keys", RateLimit: listLimit, List: "data", Paging: byID, PageSize: pageSize}

	claudeCode = &wire.Endpoint{
		Name: "claude_code", Path: "usage_report/claude_code", Dates: wire.DateRule{MaxDays: 1}, SendDays: wire.OneDay("starting_at"),
		RateLimit: analyticsLimit, Schedule: hourly, List: "data", Paging: byPage, PageSize: pageSize,
	}
	activity = &wire.Endpoint{
		Name: "activity", Path: "analytics/users", Dates: wire.DateRule{MaxDays: 1}, SendDays: wire.OneDay("date"),
		RateLimit: analyticsLimit, Schedule: nextDay, List: "data", Paging: byPage, PageSize: pageSize, NoReport: notReady,
	}
	summaries = &wire.Endpoint{
		Name: "summaries", Path: "analytics/summaries", SendDays: wire.Exclusive(time.DateOnly, "starting_date", "ending_date"),
		RateLimit: analyticsLimit, List: "data", NoReport: notReady,
	}
)

// notReady knows the refusal of a day that is too recent by its naming the latest, as its wording is not documented.
func notReady(r wire.Refusal) bool {
	namesLatest, _ := regexp.MatchString(`(?is)(latest|recent|available|ready).*\d{4}-\d\d-\d\d`, r.Said) // the pattern is valid
	return r.Status == http.StatusBadRequest && namesLatest
}
