package windsurf

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var paging = &wire.Paging{
	CursorParameter: "page_cursor", SizeParameter: "page_size",
	Next: func(p wire.Page) (string, error) {
		next, err := wire.Field[struct {
			Cursor string `json:"next_page_cursor"`
		}](p.Body, "pagination")
		return next.Cursor, err
	},
}

// query is the arguments that both endpoints take.
type query struct {
	wire.Dates
	Product     string   `json:"product,omitempty" jsonschema:"enum=agent" jsonschema_description:"Default agent."`
	Granularity string   `json:"granularity,omitempty" jsonschema:"enum=daily,enum=monthly" jsonschema_description:"Split rows by time. Default: the whole range."`
	Models      []string `json:"models,omitempty" jsonschema_description:"Only these model UIDs."`
	GroupID     string   `json:"group_id,omitempty" jsonschema_description:"Only this Windsurf group."`
	UserID      string   `json:"user_id,omitempty" jsonschema_description:"Only this user's id (not an email)."`
}

// Resolve ends the range today, and gives equal questions one spelling so that they share one query.
func (q *query) Resolve(rule wire.DateRule, today period.Day) (period.Range, error) {
	days, err := q.Dates.Resolve(rule, today)
	days.End = min(days.End, today)
	q.Dates = wire.DatesOf(days)
	q.Product = "agent"
	slices.Sort(q.Models)
	return days, err
}

type consumptionArgs struct {
	query
	GroupBy []string `json:"group_by,omitempty" jsonschema:"enum=user,enum=model_uid,enum=ide" jsonschema_description:"Split rows by these."`
}

var consumption = &wire.Endpoint{
	Name: "consumption", Title: "Windsurf consumption",
	Description: "Windsurf's raw rows of prompt and flex credits (or ACUs) and messages, unranked. Up to 90 days. " +
		"With group_id, each new call spends one of a few queries an hour.",
	Path: "consumption", Args: consumptionArgs{}, Dates: wire.DateRule{MaxDays: 90},
	RateLimit: queryLimit, Schedule: hourly, Required: []string{"metadata"}, List: "data", Paging: paging, PageSize: 10_000,
	Caveat: wire.IfEmpty("No rows match. Any models and user_id must be spelled exactly as Windsurf's ids, which group_by lists; " +
		"usage_report takes an email."),
}

type activeUsersArgs struct {
	query
	GroupBy []string `json:"group_by,omitempty" jsonschema:"enum=user" jsonschema_description:"List each active user's id."`
}

var activeUsers = &wire.Endpoint{
	Name: "active_users", Title: "Windsurf active users",
	Description: "Windsurf's own count of distinct active users. Up to 90 days. " +
		"Each new call spends one of a few queries an hour, so prefer usage_report with metric active_users.",
	Path: "active-users", Args: activeUsersArgs{}, Dates: wire.DateRule{MaxDays: 90},
	RateLimit: queryLimit, Schedule: hourly, List: "data", Paging: paging, PageSize: 10_000,
}
