package openai

import (
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// A page is so many daily buckets, each with all of its day's rows. It is the most that usage allows.
const bucketsPerPage = 31

var (
	byPage   = wire.ByCursor("page", "limit", "next_page")
	unixDays = wire.UnixSeconds("start_time", "end_time")
)

type completionsArgs struct {
	wire.Dates
	GroupBy []string `json:"group_by,omitempty" jsonschema:"enum=user_id,enum=model,enum=project_id,enum=api_key_id,enum=batch,enum=service_tier" jsonschema_description:"Split rows by these."`
}

var completions = &wire.Endpoint{
	Name: "completions", Title: "OpenAI completions",
	Description: "OpenAI API tokens and requests by day. Cached tokens are part of input_tokens.",
	Path:        "organization/usage/completions", Args: completionsArgs{}, Brackets: true, SendDays: unixDays,
	RateLimit: limit, Schedule: hourly, List: "data", Unfold: unfold, Paging: byPage, PageSize: bucketsPerPage,
}

type costsArgs struct {
	wire.Dates
	GroupBy []string `json:"group_by,omitempty" jsonschema:"enum=user_id,enum=line_item,enum=project_id,enum=api_key_id" jsonschema_description:"Split rows by these."`
}

var costs = &wire.Endpoint{
	Name: "costs", Title: "OpenAI costs",
	Description: "OpenAI API costs by day, in dollars. It may refuse user_id with project_id.",
	Path:        "organization/costs", Args: costsArgs{}, Brackets: true, SendDays: unixDays,
	RateLimit: limit, Schedule: hourly, List: "data", Unfold: unfold, Paging: byPage, PageSize: bucketsPerPage,
}

var users = &wire.Endpoint{
	Name: "users", Title: "OpenAI users", Description: "The OpenAI organization's users, with their ids.",
	Path: "organization/users", RateLimit: limit, Schedule: hourly,
	List: "data", Paging: wire.ByCursor("after", "limit", "last_id"), PageSize: 100,
}
