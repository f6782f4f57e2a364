// Package scopix declares Scopix's (formerly Aionvision's) usage API.
package scopix

import (
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendor is Scopix.
var Vendor = &vendors.Vendor{
	Name: "scopix", Title: "Scopix",
	Secrets: []vendors.Setting{{
		Name: "SCOPIX_API_KEY", Title: "Scopix API key", Help: "An API key with the VIEW permission.",
	}},
	BaseURL:    vendors.Setting{Name: "SCOPIX_BASE_URL", Default: "https://api.scopix.ai"},
	API:        wire.API{Prefix: "/api/v2/usage/"},
	Currencies: []vendors.Currency{{Unit: "scopix_credits", Noun: "credit", PriceSetting: "SCOPIX_USD_PER_CREDIT"}},
	Endpoints: []*wire.Endpoint{
		summary, details, byPeriod, topEndpoints, dashboard, check, breakdown, plan, tokensMonthly, tokensFiles, tokensConversations,
	},
	Datasets:  []*vendors.Dataset{used, tokens},
	Probe:     breakdown,
	Allowance: allowance,
	Checks:    checks,
	Figures: []string{
		"They are the whole company's: Scopix has none by person. cost_usd is an estimate from the price that you set.",
		"Credits and tokens come as one total for a range, so a report by day takes a request for each day.",
	},
	Assumptions: []string{
		"Every endpoint shares the 30 a minute. Larger plans allow check 60 of its own, but the Starter plan does not.",
		"The value in by-period is a count of requests.",
		"The monthly limit in breakdown is in credits, and its billing period is the month that ends at reset_date.",
		"tokens/monthly is about the days that it repeats. A reply that repeats none is refused.",
	},
}

var (
	usageLimit    = &wire.RateLimit{Name: "usage", Requests: 30, Per: time.Minute, Block: time.Minute}
	quarterHourly = period.Schedule{Cadence: 15 * time.Minute}
)
