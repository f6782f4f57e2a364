package vendors

import (
	"context"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Budgets is a vendor's per-person spending limits. Both calls are live.
type Budgets interface {
	// Resources maps each thing that a limit can be set on to the metric that it limits.
	Resources() map[string]fact.Metric
	// MaxOverrides is the most that one write may hold.
	MaxOverrides() int
	// RateLimit is the quota that Read and Write spend.
	RateLimit() *wire.RateLimit
	// Read returns the overrides of these holders, or all of them if none is named,
	// and which of the holders the vendor does not know.
	Read(ctx context.Context, s Session, holders []Holder) (overrides []Override, unknown []Holder, err error)
	// Write sends one request, and returns why it failed for some holders. An empty Limit clears an override.
	Write(ctx context.Context, s Session, overrides []Override) (failures map[Holder]string, err error)
}

// Holder is whoever a budget belongs to. Exactly one field is set, and an email is in lower case.
type Holder struct {
	UserEmail          string `json:"user_email,omitempty"`
	ServiceAccountName string `json:"service_account_name,omitempty"`
}

// String returns the email or the account's name.
func (h Holder) String() string { return h.UserEmail + h.ServiceAccountName }

// Override is one holder's monthly limit on a resource, as digits.
type Override struct {
	Holder
	Resource, Limit string
}
