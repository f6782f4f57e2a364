// Package copilot declares GitHub's APIs for the Copilot usage, billing and seats of an enterprise or an organization.
package copilot

import (
	"cmp"
	"fmt"
	"math/big"
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	tokenSetting        = "COPILOT_ADMIN_TOKEN"
	enterpriseSetting   = "COPILOT_ENTERPRISE"
	organizationSetting = "COPILOT_ORGANIZATION"
)

// Vendor is GitHub Copilot.
var Vendor = &vendors.Vendor{
	Name: "copilot", Title: "GitHub Copilot",
	Secrets: []vendors.Setting{{
		Name: tokenSetting, Title: "GitHub token for Copilot",
		Help: "An owner's classic token, made on GitHub under Settings, Developer settings, Personal access tokens. For an " +
			"enterprise it needs read:enterprise, and manage_billing:enterprise for billing. For an organization it needs " +
			"read:org, and admin:org for addresses. The Copilot usage metrics policy must be on.",
	}},
	BaseURL: vendors.Setting{
		Name: "COPILOT_ADMIN_BASE_URL", Default: "https://api.github.com", Help: "With data residency, https://api.NAME.ghe.com.",
	},
	API: wire.API{
		Prefix: "/",
		Paths:  enterprisePaths,
		Header: http.Header{"Accept": {"application/vnd.github+json"}, "X-Github-Api-Version": {"2026-03-10"}},
	},
	Scope: []vendors.Setting{
		{
			Name: enterpriseSetting, Title: "GitHub enterprise",
			Help: "NAME in github.com/enterprises/NAME. Set this or the organization.",
		},
		{
			Name: organizationSetting, Title: "GitHub organization",
			Help: "NAME in github.com/NAME, in place of an enterprise.",
		},
	},
	Configure: configure, Classify: classify,
	Currencies: []vendors.Currency{{Unit: "copilot_credits", Noun: "credit", FixedPrice: big.NewRat(1, 100)}},
	Endpoints:  []*wire.Endpoint{creditUsage, billingSummary, seatList},
	Datasets:   []*vendors.Dataset{reports, billing},
	Seats:      seats,
	Members:    enterpriseMembers,
	BareNames:  vendors.PersonAccount,
	Probe:      seatList,
	Checks:     checks,
	Figures: []string{
		"cost_usd is credits at $0.01, before the seats' pool covers any, and so is not the invoice. spend_usd has what is " +
			"billed.",
		"Credits by model come from billing, and otherwise from the usage reports. The two are close, but no figure is by both " +
			"user and model.",
		"A day's report takes up to two days to appear. Credits begin in June 2026 and tokens in autumn 2026; earlier days are " +
			"missing, not zero.",
		"messages are prompts, with those in VS Code's Agents window under the editor vscode. requests are calls to a model, and " +
			"lines_of_code are the lines added. completions leave out chat and agents.",
		"What a breakdown lacks, such as the command line among editors, is under N/D. GitHub's own unknown and others stay as " +
			"they are.",
		"An organization's reports hold all that its members did in any organization, so two organizations must not be added up.",
	},
	Assumptions: []string{
		"A day without a report is unpublished for 3 days, or for up to 28 while GitHub's latest report ends before it. After " +
			"that, nobody used Copilot on it. Billing runs a day behind.",
		"A figure that no line of a day's report has is unknown. One that only some lines leave out is zero. No breakdown exceeds " +
			"its line's total.",
		"Whoever has a line was active, even if it is all zeros, unless it shows only automatic code review. A user's line that " +
			"comes again with the same totals is counted once.",
		"A line's prompts leave out the messages in the Agents window.",
		"Tokens and requests are those of totals_by_client, which include the command line's and the Copilot app's.",
		"Reports are NDJSON or a JSON array, gzipped or not, on copilot-reports.github.com or copilot-reports.NAME.ghe.com, or else " +
			"on copilot-reports-*.b01.azurefd.net or usagereports*.blob.core.windows.net.",
		"A seat with no assignee is not paid for, and one that is being cancelled is. A login with several grants has one " +
			"seat, on the dearer plan, until all of them are cancelled.",
		"A login's address is its SAML name, if that is an address that no verified one contradicts, or else its first verified " +
			"address.",
		"Our limit keeps within both of GitHub's, 5,000 an hour and 900 a minute. Downloads count towards neither.",
	},
}

// A full burst and the refill come to 5,000 in an hour, and to under 900 in a minute.
var apiLimit = &wire.RateLimit{Name: "api", Requests: 4200, Per: time.Hour, Burst: 800, Block: time.Minute}

func isEnterprise(a *vendors.Account) bool { return a.Setting(enterpriseSetting) != "" }

func ownerSetting(a *vendors.Account) string {
	if isEnterprise(a) {
		return enterpriseSetting
	}
	return organizationSetting
}

func configure(a *vendors.Account) error {
	enterprise := a.Setting(enterpriseSetting)
	organization := a.Setting(organizationSetting)
	switch name := cmp.Or(enterprise, organization); {
	case name == "":
		problem := fmt.Errorf("%s is set, but neither %s nor %s is; set one to the name in its address on GitHub",
			tokenSetting, enterpriseSetting, organizationSetting)
		return settings.About(problem, enterpriseSetting, organizationSetting)
	case enterprise != "" && organization != "":
		return fmt.Errorf("both %s and %s are set; keep one (an enterprise's figures include its organizations')",
			enterpriseSetting, organizationSetting)
	case strings.ContainsAny(name, "/@,"):
		problem := fmt.Errorf("%s is %.60q; give one name alone, such as acme, and not its address", ownerSetting(a), name)
		return settings.About(problem, ownerSetting(a))
	case organization != "":
		a.Members = organizationMembers
		a.Paths = organizationPaths
	}
	return nil
}

// Paths begin with one of these, since they differ between an enterprise and an organization.
const ownerPath, billingPath = "{owner}/", "{billing}/"

var (
	enterprisePaths = strings.NewReplacer(
		ownerPath, "enterprises/{"+enterpriseSetting+"}/", billingPath, "enterprises/{"+enterpriseSetting+"}/settings/billing/")
	organizationPaths = strings.NewReplacer(
		ownerPath, "orgs/{"+organizationSetting+"}/", billingPath, "organizations/{"+organizationSetting+"}/settings/billing/")
)

// classify calls no refusal Unsupported: a policy or a token's scopes can be changed in a minute, and the token stays the same.
// GitHub answers 404 as well as 403 for what a token may not see.
func classify(a *vendors.Account, r wire.Refusal) (wire.Fault, string) {
	said := strings.ToLower(r.Said)
	billed := strings.HasPrefix(r.Endpoint.Path, billingPath)
	switch {
	case r.Limited, r.Status != http.StatusForbidden && r.Status != http.StatusNotFound:
		return 0, ""
	case strings.Contains(said, "rate limit"):
		return wire.Throttled, "other jobs may be using the same token"
	case strings.Contains(said, "policy"):
		return wire.Refused, "have an owner enable the Copilot usage metrics policy, in GitHub's Copilot settings"
	case strings.Contains(said, "saml"):
		return wire.Refused, "authorize the token in " + tokenSetting + " for single sign-on, in GitHub's Developer settings"
	case billed && isEnterprise(a):
		return wire.Refused, "billing needs an owner's or billing manager's token with manage_billing:enterprise in " + tokenSetting +
			", and the right " + enterpriseSetting + ". Credits and cost by user do not need billing"
	case billed:
		return wire.Refused, "billing needs an owner's token in " + tokenSetting + "; if an enterprise pays for this organization, set " +
			enterpriseSetting + " in place of " + organizationSetting + ". Credits and cost by user do not need billing"
	case isEnterprise(a):
		return wire.Refused, "put an owner's token with the scope read:enterprise in " + tokenSetting + ", and check " + enterpriseSetting
	default:
		return wire.Refused, "put an owner's token with the scope read:org in " + tokenSetting + ", and check " + organizationSetting
	}
}
