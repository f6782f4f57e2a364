// Package augment declares Augment Code's Analytics API.
package augment

import (
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendor is Augment Code.
var Vendor = &vendors.Vendor{
	Name: "augment", Title: "Augment",
	Secrets: []vendors.Setting{{
		Name: "AUGMENT_API_TOKEN", Title: "Augment API token",
		Help: "A service account's token, which an Enterprise admin makes under Settings, Service Accounts.",
	}},
	BaseURL: vendors.Setting{Name: "AUGMENT_BASE_URL", Default: "https://api.augmentcode.com"},
	API:     wire.API{Prefix: "/analytics/v0/"},
	Options: []vendors.Setting{{
		Name: billing, Title: "Augment billing", Default: "credits", Choices: []string{"credits", inDollars},
		Help: "Set to usd for a contract in US dollars, which has cost_usd and tokens by user and model in place of credits.",
	}},
	Configure:  configure,
	Currencies: []vendors.Currency{{Unit: "augment_credits", Noun: "credit", PriceSetting: "AUGMENT_USD_PER_CREDIT"}},
	Endpoints:  []*wire.Endpoint{dauCount, dau, dailyUsage, userActivity, editorLanguage, creditUsage, getBudgets},
	Datasets:   []*vendors.Dataset{activity, credits}, // activity first: it also sees those who spend no credits
	Lacks:      map[fact.Metric]string{fact.CostUSD: "For a contract in US dollars, set " + billing + "=" + inDollars + " instead."},
	BareNames:  vendors.ServiceAccount,
	Probe:      dauCount,
	Budgets:    budgets{},
	Checks:     checks(creditContract, dollarContract),
	Figures: []string{
		"Credits are what was consumed. cost_usd is an estimate from the price that you set, unless the contract is in dollars, " +
			"when it is what Augment billed.",
		"lines_of_code are the lines modified. Whoever has any activity is an active user, service accounts included.",
		"Augment lists no seats, so its fee belongs in AUGMENT_USD_PER_MONTH.",
	},
	Assumptions: []string{
		"A metric that is absent from a row is zero. A reply in which no row has any known metric is an error.",
		"A 429 without Retry-After lasts 10 seconds.",
		"Credit usage has a limit of its own; every other endpoint shares the 60 a minute.",
		"On a contract in dollars, credit usage has no rows or only zeros, and cost-analytics has the figures, within 30 a minute of its own.",
		"cost-analytics names a user under user_email, service_account_name or user_info, and its four kinds of token do not overlap. " +
			"Compute is listed among the models.",
		"Yesterday's activity exists from 02:00 UTC. A copy made in the hour after that is fetched again, in case it ran late.",
		"A budget in US dollars is in whole dollars, and the list of overrides is not paged.",
		"Budgets start afresh each calendar month (UTC). No endpoint gives the organization's default budget.",
	},
}

var (
	generalLimit = &wire.RateLimit{Name: "general", Requests: 60, Per: time.Minute, Burst: 20, Block: 10 * time.Second}
	creditsLimit = &wire.RateLimit{Name: "credits", Requests: 30, Per: time.Minute, Burst: 10, Block: 10 * time.Second}
	costLimit    = &wire.RateLimit{Name: "cost", Requests: 30, Per: time.Minute, Burst: 10, Block: 10 * time.Second}

	nightly        = period.Schedule{Cadence: 24 * time.Hour, Lag: 2 * time.Hour, Lookback: lookback}
	creditSchedule = period.Schedule{Cadence: 90 * time.Minute}
	costSchedule   = period.Schedule{Cadence: 90 * time.Minute, Lookback: lookback}

	activityRange = wire.DateRule{MaxDays: 90, Lookback: lookback, Latest: wire.Yesterday, WeekFromStart: true}
	activityDay   = wire.DateRule{MaxDays: 1, Lookback: lookback, Latest: wire.Yesterday}
)

const lookback = 730
