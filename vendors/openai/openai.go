// Package openai declares the usage and cost endpoints of OpenAI's API Platform.
package openai

import (
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendor is OpenAI's API Platform, which bills API keys.
var Vendor = &vendors.Vendor{
	Name: "openai", Title: "OpenAI",
	Secrets: []vendors.Setting{{
		Name: "OPENAI_ADMIN_KEY", Title: "OpenAI Admin key",
		Help: "An Admin key (sk-admin), which an owner makes in the organization's settings, under Admin keys. It needs " +
			"api.usage.read and, for addresses, read access to users. A project's key does not work.",
	}},
	BaseURL:   vendors.Setting{Name: "OPENAI_ADMIN_BASE_URL", Default: "https://api.openai.com"},
	API:       wire.API{Prefix: "/v1/"},
	Classify:  classify,
	Endpoints: []*wire.Endpoint{completions, costs, users},
	Datasets:  []*vendors.Dataset{completed, charged},
	Members:   members,
	BareNames: vendors.ServiceAccount,
	PersonIDs: "user-",
	Probe:     completions,
	Checks:    checks,
	Figures: []string{
		"They are what API keys use. ChatGPT, and Codex when signed in with ChatGPT, are the vendor chatgpt.",
		"cost_usd covers every product, such as embeddings and images. tokens, requests and active_users are of completions and " +
			"the Responses API alone.",
		"tokens are input plus output; cached and audio tokens are parts of those.",
		"A user is the owner of the key. A service account keeps its id, as does someone who left before we first read the list " +
			"of users.",
	},
	Assumptions: []string{
		"No limit or delay is published. The 30 a minute is our own, and a day may change for two days.",
		"A cost without an amount is no charge. Its model is the name in its line item, without the tier, the modality and the kind " +
			"of token. A product such as Image models has the model N/D.",
		"A 400 to costs by user means that they cannot be split that way. They are then fetched whole, under the user N/D.",
		"An idle day has an empty bucket, so a day without a bucket is missing.",
		"A person's id begins with user-, and any other is a service account's. Calls to the Responses API count as completions.",
	},
}

var (
	limit  = &wire.RateLimit{Name: "admin", Requests: 30, Per: time.Minute, Block: time.Minute}
	hourly = period.Schedule{Cadence: time.Hour}
)

// classify keeps a missing scope from passing for a wrong secret, since other endpoints may accept the same key.
func classify(a *vendors.Account, r wire.Refusal) (wire.Fault, string) {
	if (r.Status == http.StatusUnauthorized || r.Status == http.StatusForbidden) && strings.Contains(strings.ToLower(r.Said), "missing scope") {
		return wire.Refused, "put an Admin key (sk-admin-…) with that scope in " + a.Client.SecretName +
			", as a project's or a service account's key cannot have it. An owner makes one in the organization's settings"
	}
	return 0, ""
}
