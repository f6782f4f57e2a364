// Package anthropic declares Anthropic's organization APIs, for a Console and for an Enterprise organization.
package anthropic

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	keySetting = "ANTHROPIC_ADMIN_KEY"
	keyKinds   = "a Console organization's Admin key (sk-ant-admin01), made under Settings, Admin keys, " +
		"or an Enterprise key (sk-ant-api01) with the scope read:analytics, which the primary owner makes in claude.ai's organization settings"
)

// Vendor is Anthropic, as an Enterprise organization sees it.
var Vendor = &vendors.Vendor{
	Name: "anthropic", Title: "Anthropic",
	Secrets: []vendors.Setting{{
		Name: keySetting, Title: "Anthropic admin key",
		Help: "A Console organization's Admin key (sk-ant-admin01), made under Settings, Admin keys. Or an Enterprise key " +
			"(sk-ant-api01) with read:analytics and, for seats, read:members, which the primary owner makes in claude.ai's " +
			"organization settings. Team plans have neither.",
	}},
	BaseURL: vendors.Setting{Name: "ANTHROPIC_ADMIN_BASE_URL", Default: "https://api.anthropic.com"},
	API: wire.API{
		Prefix: "/v1/organizations/",
		Auth:   wire.InHeader("x-api-key"),
		Header: http.Header{"Anthropic-Version": {"2026-10-21"}, "Anthropic-Beta": {"analytics-usage-cost-2026-08-24"}},
	},
	Configure: configure,
	Classify:  classify,
	Endpoints: []*wire.Endpoint{costReport, usageReport, users},
	Datasets:  []*vendors.Dataset{usage, cost, enterpriseCode, seatUse}, // usage first: it also sees those whose use costs nothing
	Seats:     seats,
	BareNames: vendors.ServiceAccount,
	PersonIDs: "user_",
	Probe:     costReport,
	Checks:    []*vendors.Check{actorsCheck, todayCheck, planCheck, seatsCheck},
	Figures: []string{
		"They are of the one organization that the key belongs to, from 2026-01-01 on, and run 4 to 24 hours behind.",
		"cost_usd is after discounts and before credits. It leaves out seats, Priority Tier and use through a cloud such as " +
			"Bedrock.",
		"A seat-based Enterprise plan shows only the cost, tokens and users of what usage credits paid for, which `analytics-mcp " +
			"verify` detects. A seat is idle only if Anthropic's activity by user shows nothing in any product either.",
		"tokens include cache reads and writes. The editor is the product, such as claude_code or chat; code execution has " +
			"neither it nor a model.",
		"lines_of_code are those that Claude Code added. Console has them up to today, but not for people on a subscription.",
		"An actor without an email is its user id, its key's name (on Enterprise, its id), its service account's id or its " +
			"subject.",
	},
	Assumptions: []string{
		"Everyone with a cost is in the usage report too, whose actors are the active users, keys and service accounts included.",
		"Enterprise refuses a day of activity that is not ready with a 400 that names the latest day.",
		"Each user of an Enterprise organization holds a seat, which is paid for until the contract renews. Console has no seats.",
		"A range may end at the coming midnight, which is how today is asked for.",
		"Console allows 60 analytics requests a minute, as Enterprise does. The 60 a minute for the lists of users and keys is " +
			"our own.",
	},
}

const lookback = 456

var (
	analyticsLimit = &wire.RateLimit{Name: "analytics", Requests: 60, Per: time.Minute, Block: time.Minute}
	listLimit      = &wire.RateLimit{Name: "lists", Requests: 60, Per: time.Minute, Block: time.Minute}

	firstDay = period.Date(2026, time.January, 1)

	exported = period.Schedule{Cadence: time.Hour, Lookback: lookback, Earliest: firstDay, RestatedFor: 7, RestatedFromMonthEnd: true}
	hourly   = period.Schedule{Cadence: time.Hour, RestatedFor: 7, RestatedFromMonthEnd: true}
	nextDay  = period.Schedule{
		Cadence: 6 * time.Hour, Lag: 13*time.Hour + 30*time.Minute, Earliest: firstDay, RestatedFor: 7, RestatedFromMonthEnd: true,
	}
)

func isConsole(a *vendors.Account) bool { return a.Client.SecretStartsWith("sk-ant-admin") }

// configure keeps a key of any other kind from being sent. A secret that is no key at all may be a proxy's, and passes.
func configure(a *vendors.Account) error {
	switch {
	case isConsole(a):
		a.Datasets = []*vendors.Dataset{usage, cost, consoleCode}
		a.Checks = []*vendors.Check{actorsCheck, todayCheck}
		a.Seats = nil
		a.Members = keyNames
	case a.Client.SecretStartsWith("sk-") && !a.Client.SecretStartsWith("sk-ant-api01"):
		return errors.New(keySetting + " holds a kind of key that cannot read usage, such as an ordinary API key; use " + keyKinds)
	}
	return nil
}

func classify(a *vendors.Account, r wire.Refusal) (wire.Fault, string) {
	switch {
	case r.Status == http.StatusGone:
		return wire.Garbled, "its data was refreshed while the pages were read, so ask again"
	case r.Status == http.StatusBadRequest && strings.Contains(strings.ToUpper(r.Said), "HIPAA"):
		return wire.Unsupported, "these reports are closed to organizations with HIPAA readiness, so look at Anthropic's own dashboard"
	case r.Status == http.StatusForbidden && !r.Limited && !isConsole(a):
		scope := "read:analytics"
		if r.Endpoint == users {
			scope = "read:members"
		}
		return wire.Refused, "have the primary owner make a key with the scope " + scope + ", and put it in " + keySetting
	}
	return 0, ""
}
