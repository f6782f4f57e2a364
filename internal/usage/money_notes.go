package usage

import (
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// An answer in dollars has one of these, and no other note on how its figures are always made.
const (
	costNote          = "cost_usd has no seat fees, and counts usage that seats paid for; spend_usd is the bill."
	estimatedCostNote = "cost_usd is an estimate. It has no seat fees, and counts usage that seats paid for; spend_usd is the bill."
	spendNote         = "Spend is estimated at the prices in usage_status, before tax, with fees spread by day."
)

// noteMoney says what kind of dollars the facts are, if they are any.
func noteMoney(e *answer.Envelope, facts []vendorFacts) {
	var spend, cost, estimated bool
	for _, p := range facts {
		if !p.HasData() {
			continue
		}
		spend = spend || p.charges != nil
		cost = cost || p.priced || p.need.Metric == fact.CostUSD
		estimated = estimated || p.restsOnPrices()
	}
	switch {
	case spend && estimated:
		e.Note(spendNote)
		noteFirstSeatLists(e, facts)
	case spend:
	case estimated:
		e.Note(estimatedCostNote)
	case cost:
		e.Note(costNote)
	}
}

// restsOnPrices reports whether any of a vendor's dollars come from a price in the settings.
func (p vendorFacts) restsOnPrices() bool {
	return p.hasFees() || p.priced && !slices.Equal(p.Units, []string{vendors.Dollars.Unit})
}

// noteFirstSeatLists names the days that have no seat list of their own.
func noteFirstSeatLists(e *answer.Envelope, facts []vendorFacts) {
	vendorsByDay, withSeats := map[period.Day][]string{}, 0
	for _, p := range facts {
		if !p.hasFees() || p.charges.seats.IsZero() {
			continue
		}
		withSeats++
		if first, standsIn := p.charges.seats.FirstList(); standsIn {
			vendorsByDay[first] = append(vendorsByDay[first], p.Vendor)
		}
	}
	for _, day := range slices.Sorted(maps.Keys(vendorsByDay)) {
		seats := "Seats"
		if names := vendorsByDay[day]; len(names) < withSeats {
			seats += " at " + plain.And(names)
		}
		e.Notef("%s before %s use that day's list, which misses people who had left.", seats, day)
	}
}

// noteUnallocated says what of spend_usd cannot be split by the question's dimensions, and so has no row of its own or is filtered out.
func noteUnallocated(e *answer.Envelope, facts []vendorFacts, q Question) {
	for _, d := range q.needs() {
		parts := unsplit(facts, storedAs(d))
		switch {
		case len(parts) == 0:
		case slices.Contains(q.filtered(), d):
			e.Notef("The filter leaves out what cannot be split by %s: %s.", d, strings.Join(parts, ", and "))
		default:
			e.Notef("%s cannot be split by %s: %s.", unallocated, d, strings.Join(parts, ", and "))
		}
	}
}

// unsplit names the charges that have no label in a stored dimension.
func unsplit(facts []vendorFacts, d fact.Dimension) (parts []string) {
	var usageAt []string
	var seats, plans bool
	for _, p := range facts {
		c := p.charges
		if c == nil || !slices.Contains(c.by, d) || d == charge {
			continue
		}
		if c.usage.HasData() && !slices.Contains(p.need.Dimensions, d) {
			usageAt = append(usageAt, p.Vendor)
		}
		seats = seats || !c.seats.IsZero() && d != fact.User
		plans = plans || !c.plan.IsZero()
	}
	switch {
	case seats && plans:
		parts = append(parts, "seat and plan fees")
	case seats:
		parts = append(parts, "seat fees")
	case plans:
		parts = append(parts, "plan fees")
	}
	if len(usageAt) > 0 {
		parts = append(parts, "usage at "+plain.And(usageAt))
	}
	return parts
}
