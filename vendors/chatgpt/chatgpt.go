// Package chatgpt declares the analytics of a ChatGPT Enterprise or Edu workspace, which include Codex.
package chatgpt

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	workspace  = "CHATGPT_WORKSPACE_ID"
	creditUnit = "chatgpt_credits"
	usageScope = "enterprise.analytics.usage.read"
	usersScope = "chatgpt.enterprise.user.read"
)

// Vendor is a ChatGPT workspace.
var Vendor = &vendors.Vendor{
	Name: "chatgpt", Title: "ChatGPT",
	Secrets: []vendors.Setting{{
		Name: "CHATGPT_ADMIN_KEY", Title: "ChatGPT Admin key",
		Help: "An Admin key made in the workspace, not in the API Platform, with " + usageScope + " and, for seats, " + usersScope +
			". Analytics must be enabled for the workspace.",
	}},
	BaseURL:   vendors.Setting{Name: "CHATGPT_ADMIN_BASE_URL", Default: "https://api.chatgpt.com"},
	API:       wire.API{Prefix: "/v1/"},
	Scope:     []vendors.Setting{{Name: workspace, Title: "ChatGPT workspace id", Help: "Required: the UUID in the workspace's settings."}},
	Configure: needWorkspace,
	Classify:  classify,
	Currencies: []vendors.Currency{
		{Unit: creditUnit, Noun: "credit", PriceSetting: "CHATGPT_USD_PER_CREDIT"},
		vendors.Dollars,
	},
	Endpoints: []*wire.Endpoint{usage, users},
	Datasets:  []*vendors.Dataset{used},
	Members:   members,
	Seats:     seats,
	BareNames: vendors.PersonAccount,
	Probe:     usage,
	Checks:    checks,
	Figures: []string{
		"They are of an Enterprise or Edu workspace: ChatGPT, and Codex when signed in with ChatGPT, but not what API keys use.",
		"A workspace in dollars has cost_usd and no credits. Credits become dollars only by the price that you set: ChatGPT's own " +
			"estimate is no bill.",
		"Editors are ChatGPT's clients. What they leave of a person's total is under N/D, as is all of a total that they exceed.",
		"tokens are of text alone, cached input included. There is no breakdown by model.",
	},
	Assumptions: []string{
		"The format is that of OpenAI's sample client, as its reference could not be read.",
		"The 30 a minute is our own, and a day may change for two days.",
		"Nothing in a workspace's usage is in the API Platform's too.",
		"A day without rows had no use. A figure that a row leaves out is zero, unless all of that day's rows leave it out: then " +
			"it is missing.",
		"Each of the workspace's users holds one seat. One of the type codex is free, and any other has the seat price.",
	},
}

var (
	limit  = &wire.RateLimit{Name: "admin", Requests: 30, Per: time.Minute, Block: time.Minute}
	hourly = period.Schedule{Cadence: time.Hour}
)

var usage = &wire.Endpoint{
	Name: "usage", Title: "ChatGPT usage",
	Description: "ChatGPT and Codex rows for each user and day, with their clients. estimated_cost_usd is no bill.",
	Path:        "analytics/workspaces/{" + workspace + "}/usage", Args: wire.Dates{}, Dates: wire.DateRule{MaxDays: 366},
	SendDays: wire.UnixSeconds("start_time", "end_time"), RateLimit: limit, Schedule: hourly,
	List: "data", Unfold: dated, Paging: wire.ByCursor("page", "limit", "next_page"), PageSize: 5000,
}

var users = &wire.Endpoint{
	Name: "users", Title: "ChatGPT users", Description: "The ChatGPT workspace's users, with their roles and seat types.",
	Path: "manage/workspaces/{" + workspace + "}/users", RateLimit: limit, Schedule: hourly,
	List: "data", Paging: wire.ByCursor("after", "limit", "last_id"), PageSize: 100,
}

func needWorkspace(a *vendors.Account) error {
	if a.Setting(workspace) == "" {
		problem := fmt.Errorf("%s is set but %s is not; set it to the UUID in the workspace's settings", a.Client.SecretName, workspace)
		return settings.About(problem, workspace)
	}
	return nil
}

// classify keeps a missing scope from passing for a wrong secret, since the other endpoint may accept the same key.
func classify(a *vendors.Account, r wire.Refusal) (wire.Fault, string) {
	scope := usageScope + " (analytics must be enabled for the workspace)"
	if r.Endpoint == users {
		scope = usersScope
	}
	needs := "an Admin key of the workspace that " + workspace + " names, not of the API Platform, with the scope " + scope
	switch unauthorized := r.Status == http.StatusUnauthorized; {
	case r.Status == http.StatusForbidden && !r.Limited, unauthorized && strings.Contains(strings.ToLower(r.Said), "scope"):
		return wire.Refused, "set " + a.Client.SecretName + " to " + needs
	case unauthorized:
		return wire.BadSecret, "it takes " + needs
	}
	return 0, ""
}
