// Package windsurf declares Windsurf's (now Devin Desktop's) Analytics API.
package windsurf

import (
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	creditUnit = "windsurf_credits"
	acuUnit    = "windsurf_acus"
)

// Vendor is Windsurf.
var Vendor = &vendors.Vendor{
	Name: "windsurf", Title: "Windsurf",
	Secrets: []vendors.Setting{{
		Name: "WINDSURF_SERVICE_KEY", Title: "Windsurf service key",
		Help: "A key with Analytics Read, made under Service Keys in the team's settings. The seat list needs permission to read " +
			"the team too. A key that is scoped to a group sees only that group; `analytics-mcp verify` detects one.",
	}},
	BaseURL: vendors.Setting{Name: "WINDSURF_BASE_URL", Default: "https://server.codeium.com"},
	API:     wire.API{Prefix: "/api/v2alpha/analytics/"},
	Options: []vendors.Setting{{
		Name: unitSetting, Title: "Windsurf credit unit", Choices: []string{whole, hundredths},
		Help: "Whether credits come whole or as hundredths; `analytics-mcp verify` tells. Unset, they are as sent.",
	}},
	Classify: classify,
	Currencies: []vendors.Currency{
		{Unit: creditUnit, Noun: "credit", PriceSetting: "WINDSURF_USD_PER_CREDIT", Billed: flexCredits},
		{Unit: acuUnit, Noun: "ACU", PriceSetting: "WINDSURF_USD_PER_ACU"},
	},
	Endpoints: []*wire.Endpoint{consumption, activeUsers},
	Datasets:  []*vendors.Dataset{consumed},
	Seats:     seats,
	Probe:     activeUsers,
	Checks:    checks,
	Figures: []string{
		"Credits are prompt and flex credits together, or ACUs. Only flex credits, or all ACUs, are billed on top of seats.",
		"They cover the agent alone. Autocomplete shows only in the seat list, which usage_idle_users reads.",
	},
	Assumptions: []string{
		"Credits are whole unless " + unitSetting + " says otherwise; version 1 counts hundredths. windsurf_consumption shows them as sent.",
		"The key sees the whole team. One that is scoped to a group sees only that group, and Windsurf does not say so.",
		"Each approved user in version 1's user table holds a seat, and a pending or rejected one does not. " +
			"Any other status makes spend_usd partial. " +
			"Version 1 does not count towards the 10 queries; its 10 a minute is our own.",
		"Both endpoints share the 10 queries, counted over any 60 minutes, and a 304 counts as one.",
		"A figure that a row leaves out is zero. A reply is refused if no row counts messages, if 25 rows or more have no charge at all, " +
			"or if a charge seems to have another name.",
		"Days are UTC, today may be asked about, and ACUs may be fractional.",
		"active-users takes the same parameters as consumption.",
		"On a billing strategy other than CREDITS or ACU, credits are unsupported and windsurf_consumption passes the rows on. " +
			"A team on QUOTA is refused altogether.",
	},
}

var (
	queryLimit = &wire.RateLimit{
		Name: "queries", Requests: 10, Per: time.Hour, Block: time.Hour, FreePages: true, Scarce: true, Reserve: 2,
	}
	v1Limit = &wire.RateLimit{Name: "v1", Requests: 10, Per: time.Minute, Block: time.Minute}

	hourly = period.Schedule{Cadence: time.Hour}
)

func classify(a *vendors.Account, r wire.Refusal) (wire.Fault, string) {
	said := strings.ToLower(r.Said)
	switch {
	case r.Status != http.StatusTooManyRequests && strings.Contains(said, "billing strategy") && strings.Contains(said, "support"):
		return wire.Unsupported, "its API does not serve teams that are billed this way, so look at Windsurf's own dashboard"
	case r.Endpoint.RateLimit == v1Limit && (r.Status == http.StatusUnauthorized || r.Status == http.StatusForbidden):
		// Version 2 may well accept the same key, so this is no bad secret.
		return wire.Refused, "version 1 of its API needs more than Analytics Read, so let the key in " + a.Client.SecretName + " read the team too"
	case r.Endpoint.RateLimit == v1Limit && r.Status >= http.StatusInternalServerError:
		// An outage would keep every process from version 2 as well.
		return wire.Refused, "version 1 of its API is failing, so try again in a minute"
	}
	return 0, ""
}
