package usage

import (
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing/fee"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Facts is one account's part in a question, gathered and priced, with what it lacks.
type Facts struct {
	// Coverage is of usage and fees together.
	coverage.Coverage
	Location
	// Units is those that the account's credits are in. NoUnit says why they cannot be read, if so.
	Units  []string
	NoUnit string
	// Notes are what the facts say of themselves. Caveat is the one among them, if any, that is about their figures.
	Notes  []string
	Caveat string
	// Seats and Plan are the fees, which only spend_usd has.
	Seats, Plan fee.Fee

	// usage is the coverage of the usage alone, whose blocks are in held.
	usage coverage.Coverage
	held  *cache.Facts
}

// Location is where an account keeps what a question asks for.
type Location struct {
	cache.Key
	// Metric is the question's. Need.Metric is the column that is read for it, and Need.Dimensions the stored ones.
	Metric fact.Metric
	Need   planner.Need
	// Priced means that the column holds credits, which a price turns into dollars.
	Priced bool
	// Lack says why the account cannot answer. It is "" if it can.
	Lack string
}

// Vendor returns the name by which an answer calls the facts' vendor.
func (f Facts) Vendor() string { return f.Account.Vendor.Name }

// Usage returns the facts without their fees.
func (f Facts) Usage() Facts {
	f.Coverage = f.usage
	f.Seats = fee.Fee{}
	f.Plan = fee.Fee{}
	return f
}

// HasFees reports whether there are seats or a plan to pay for.
func (f Facts) HasFees() bool { return !f.Seats.IsZero() || !f.Plan.IsZero() }

// HasCredits reports whether an account that was asked for credits counts any, as it is billed.
func (f Facts) HasCredits() bool {
	return f.Account.Dataset(fact.Credits) != nil && !f.billedInDollars()
}

func (f Facts) billedInDollars() bool { return slices.Equal(f.Units, []string{fact.USD}) }

// IsLeftOut reports whether an account that has the metric gave nothing of it, whatever the reason.
func (f Facts) IsLeftOut() bool { return !f.HasData() && f.Account.Dataset(f.Need.Metric) != nil }

// IsSplitBy reports whether the usage has a stored column.
func (f Facts) IsSplitBy(column fact.Dimension) bool {
	return slices.Contains(f.Need.Dimensions, column)
}

// OverAllDays returns the same facts as one bucket.
func (f Facts) OverAllDays() Facts {
	f.Need.Buckets = []period.Range{f.Need.Days()}
	return f
}

// CoverageOf returns that of each account's facts.
func CoverageOf(all []Facts) coverage.List {
	list := make(coverage.List, len(all))
	for i, f := range all {
		list[i] = f.Coverage
	}
	return list
}

// Validity returns a test of whether gathering again would give the same facts, or nil if that cannot be told.
// The test holds on to no sums, as it may be kept for long.
func (s Scope) Validity(all []Facts) func() bool {
	for _, f := range all {
		// Nothing tells when a seat list has changed.
		if f.IsLacking() || f.Has(coverage.Stale) || !f.Seats.IsZero() {
			return nil
		}
	}
	file := s.service.People
	directory := s.Unconfined().People
	today := s.Today
	return func() bool {
		if directory != nil {
			if current, err := file.Load(); err != nil || current != directory {
				return false
			}
		}
		changed := func(f Facts) bool { return f.held != nil && !f.held.Unchanged() }
		return period.DayOf(time.Now()) == today && !slices.ContainsFunc(all, changed)
	}
}

// SpendIsOpen reports whether any account may yet change what it bills for a day.
func (s *Service) SpendIsOpen(day period.Day) bool {
	return slices.ContainsFunc(s.Accounts, func(account *vendors.Account) bool {
		billed := Locate(account, planner.Need{Metric: fact.SpendUSD, Buckets: []period.Range{day.Only()}})
		return billed.Dataset != nil && !billed.Dataset.Closed(day, time.Now())
	})
}
