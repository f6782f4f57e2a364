// Package vendors owns what a vendor declares, and the accounts that a company has there. Package wire sends their requests.
// Each vendor is a subpackage that holds declarations, and package all lists them.
package vendors

import (
	"cmp"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendor declares one analytics API.
type Vendor struct {
	// Name prefixes the vendor's tools and the keys of its accounts' data, so it may never change. Title is for people.
	Name, Title string

	// Secrets turn the vendor on: the first one that is set is sent with each request.
	Secrets []Setting
	BaseURL Setting
	wire.API
	// Scope is further settings that change which data a secret sees.
	Scope []Setting
	// Options are settings that change how the data is read, and so apply to what is held too.
	Options []Setting
	// Configure, if set, checks an account's settings, and replaces whichever fields depend on them:
	// each account has its own copy of this declaration.
	Configure func(*Account) error
	// Classify, if set, knows some refusals better than their status does. It returns what the user should do about
	// one, or "" to leave it to the status.
	Classify func(*Account, wire.Refusal) (fault wire.Fault, fix string)

	// Currencies are what the vendor's credits may be counted in. The first is the usual one.
	Currencies []Currency
	Endpoints  []*wire.Endpoint
	// Datasets may share a metric. The first that has the dimensions asked about answers, but only the first of all counts active users.
	Datasets []*Dataset
	// Lacks may say why a metric is not offered, and what to ask instead.
	Lacks map[fact.Metric]string
	// Seats, if set, lists who holds a seat. Members, if set, gives the addresses behind the ids in facts.
	Seats   *SeatList
	Members *Dataset
	// BareNames is what a user without an address is, if all such users are alike but for people's ids, which start with PersonIDs.
	BareNames AccountType
	PersonIDs string
	// Visibility is set where a secret may see only part of the organization.
	Visibility *Visibility
	// Probe is a cheap endpoint on which to try a secret.
	Probe *wire.Endpoint

	// Budgets, if set, reads and writes per-person limits.
	Budgets Budgets
	// Allowance, if set, reads the monthly limit of the company's plan.
	Allowance *Allowance

	// Figures say what the vendor's figures are and are not, and Assumptions what the code relies on that the vendor
	// does not state. Both are shown in its reference.
	Figures, Assumptions []string
	// Checks test the assumptions that data can, beyond those that follow from the feeds.
	Checks []*Check
}

// Setting is an environment variable.
type Setting struct {
	Name, Title, Help, Default string
	// A Secret may instead be in the file that Name+"_FILE" names.
	Secret bool
	// Choices, if any, are the only values allowed. Case is ignored.
	Choices []string
}

// Allowance says how the limit on a plan's credits is read.
type Allowance struct {
	Endpoint *wire.Endpoint
	Read     func(wire.Body) (Plan, error)
}

// Plan is the vendor's own count of the credits used in the present billing period, which need not be a calendar month.
type Plan struct {
	// Limit is absent or 0 if there is none. Used includes today.
	Limit, Used fact.Number
	Period      period.Range
}

// Session sends an account's requests within its quota. Only the cache makes one.
type Session interface {
	wire.Sender
	Account() *Account
}

// Settings lists every variable that the vendor reads.
func (v *Vendor) Settings() []Setting {
	var settings []Setting
	for _, s := range v.Secrets {
		s.Secret = true
		settings = append(settings, s)
	}
	base := v.BaseURL
	base.Title = v.Title + " base URL"
	base.Help = cmp.Or(base.Help, "Where the API is. Change it only for a proxy or a private installation.")
	return slices.Concat(settings, []Setting{base}, v.Scope, v.Options, v.priceSettings())
}

// RateLimits lists the vendor's quotas.
func (v *Vendor) RateLimits() []*wire.RateLimit {
	endpoints := slices.Clone(v.Endpoints)
	for _, d := range slices.Concat(v.Datasets, v.Lists()) {
		for _, f := range d.Feeds {
			if f.Fetchable() {
				endpoints = append(endpoints, f.Endpoint)
			}
		}
	}
	var limits []*wire.RateLimit
	for _, e := range endpoints {
		if !slices.Contains(limits, e.RateLimit) {
			limits = append(limits, e.RateLimit)
		}
	}
	return limits
}

// Dataset returns the first dataset that has a metric by all those dimensions, or nil.
func (v *Vendor) Dataset(m fact.Metric, by ...fact.Dimension) *Dataset {
	for _, d := range v.Datasets {
		if d.has(m, by...) {
			return d
		}
		// A later dataset sees other people, so its breakdown would not be of the same active users.
		if m == fact.ActiveUsers && d.has(m) {
			break
		}
	}
	return nil
}

// UnitOf returns the unit that a block's credits are in.
func (v *Vendor) UnitOf(b *fact.Block) string {
	if b.Unit == "" && len(v.Currencies) > 0 {
		return v.Currencies[0].Unit
	}
	return b.Unit
}
