// Package cursor declares Cursor's Admin API.
package cursor

import (
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendor is Cursor.
var Vendor = &vendors.Vendor{
	Name: "cursor", Title: "Cursor",
	Secrets: []vendors.Setting{{
		Name: "CURSOR_ADMIN_KEY", Title: "Cursor admin key",
		Help: "A team's key with the scope admin:*, which a team admin makes in Cursor's dashboard. A personal key does not work.",
	}},
	BaseURL: vendors.Setting{Name: "CURSOR_ADMIN_BASE_URL", Default: "https://api.cursor.com"},
	API: wire.API{
		Prefix:    "/teams/",
		Auth:      wire.Basic,
		Parameter: strings.NewReplacer("sort_by", "sortBy").Replace,
	},
	Classify:  classify,
	Endpoints: []*wire.Endpoint{usageEvents, dailyUsage, spend, members},
	Datasets:  []*vendors.Dataset{activity, events},
	Seats:     seats,
	BareNames: vendors.ServiceAccount,
	Probe:     members,
	Checks:    checks,
	Figures: []string{
		"cost_usd is usage at Cursor's rates, included use too, and so is not the invoice. spend_usd has the seats and the " +
			"on-demand part.",
		"Each event is one request, errors included. tokens adds input, output, cache writes and cache reads.",
		"lines_of_code are the accepted lines added, which leaves out typing and some edits by agents. completions are those of " +
			"Tab.",
		"An active user has an active row of daily usage. Someone with only events is not counted, and is not idle either.",
		"An event belongs to its address, or else to its service account. A removed member's events may lose both, and then count " +
			"under N/D.",
		"Events have no user id, so those under a changed address are joined only once daily usage or the list of members has " +
			"shown both addresses.",
	},
	Assumptions: []string{
		"chargedCents is an event's whole price, with the discount and the token fee in it. Events of the kind Usage-based or " +
			"On-Demand, however it is spelled, are billed on top of seats, and those that are included, free or not charged are not. " +
			"A charge of any other kind is in cost_usd, and makes spend_usd partial.",
		"A 403 is about the team's plan only if its message says so. Any other is about the key.",
		"Days are UTC, daily usage includes its end, and charges may be restated for 7 days.",
		"An event is listed within 10 minutes. Events come newest first, which decides what cursor_usage_events shows of a long " +
			"list.",
		"Usage is kept for 90 days at least. Where older days are empty, a note says that they may be lost.",
		"Each member who is neither removed nor a free-owner holds a seat.",
	},
}

var hourly = period.Schedule{Cadence: time.Hour, RestatedFor: 7}

// perMinute returns the limit of one endpoint. Cursor counts each apart.
func perMinute(name string, requests int) *wire.RateLimit {
	return &wire.RateLimit{Name: name, Requests: requests, Per: time.Minute, Block: time.Minute}
}

func classify(a *vendors.Account, r wire.Refusal) (wire.Fault, string) {
	const needs = "a team's key with the scope admin:*, made by a team admin in Cursor's dashboard (a personal key does not work)"
	forbidden := r.Status == http.StatusForbidden && !r.Limited
	switch {
	case r.Status == http.StatusUnauthorized:
		if r.Endpoint == members || r.Endpoint == spend {
			return wire.Refused, "set " + a.Client.SecretName + " to " + needs // a missing scope is a 401 too, and the key may still read usage
		}
		return wire.BadSecret, "it takes " + needs
	case forbidden && blamesPlan(r.Said):
		return wire.Unsupported, "the plan of the team behind " + a.Client.SecretName + " does not include " + r.Endpoint.Path + ", so ask Cursor about Enterprise"
	case forbidden:
		return wire.Refused, "the key in " + a.Client.SecretName + " lacks permission to read " + r.Endpoint.Path + ", which takes " + needs
	}
	return 0, ""
}

var (
	namesPlan       = regexp.MustCompile(`(?i)\b(plans?|subscription|upgrade)\b`)
	namesEnterprise = regexp.MustCompile(`(?i)\benterprise\b`)
	namesPermission = regexp.MustCompile(`(?i)\b(permissions?|scopes?|role)\b`)
)

// blamesPlan reads a 403's message. "Enterprise" may also just say whose resource a key has no permission for.
func blamesPlan(said string) bool {
	return namesPlan.MatchString(said) || namesEnterprise.MatchString(said) && !namesPermission.MatchString(said)
}
