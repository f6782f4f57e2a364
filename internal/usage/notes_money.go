package usage

import (
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// An answer in dollars has one of these, and no other note on how its figures are always made.
const (
	costNote          = "cost_usd has no seat fees, and counts usage that seats paid for; spend_usd is the bill."
	estimatedCostNote = "cost_usd is an estimate. It has no seat fees, and counts usage that seats paid for; spend_usd is the bill."
	spendNote         = "Spend is estimated at the prices in usage_status, before tax, with fees spread by day."
)

// NoteMoney says what kind of dollars the facts are, if they are any.
func NoteMoney(e *answer.Envelope, all []Facts) {
	var spend, cost, estimated bool
	for _, f := range all {
		if !f.HasData() {
			continue
		}
		spend = spend || f.Metric == fact.SpendUSD
		cost = cost || f.Metric == fact.CostUSD
		estimated = estimated || f.HasFees() || f.Priced && !f.billedInDollars()
	}
	switch {
	case spend && estimated:
		e.Note(spendNote)
		NoteFirstSeatLists(e, all)
	case cost && estimated:
		e.Note(estimatedCostNote)
	case cost:
		e.Note(costNote)
	}
}

// NoteFirstSeatLists names the days that have no seat list of their own.
func NoteFirstSeatLists(e *answer.Envelope, all []Facts) {
	vendorsByDay := map[period.Day][]string{}
	withSeats := 0
	for _, f := range all {
		if f.Seats.IsZero() {
			continue
		}
		withSeats++
		if first, standsIn := f.Seats.FirstList(); standsIn {
			vendorsByDay[first] = append(vendorsByDay[first], f.Vendor())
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

// NoteUnallocated says what of spend_usd cannot be split by the dimensions that it is grouped or filtered by.
func NoteUnallocated(e *answer.Envelope, all []Facts, grouped, filtered []fact.Dimension) {
	for _, d := range dimension.All {
		if !slices.Contains(grouped, d.Name) && !slices.Contains(filtered, d.Name) || d.Column == "" {
			continue
		}
		switch charges := strings.Join(unsplitCharges(all, d.Column), ", and "); {
		case charges == "":
		case slices.Contains(filtered, d.Name):
			e.Notef("The filter leaves out what cannot be split by %s: %s.", d.Name, charges)
		default:
			e.Notef("%s cannot be split by %s: %s.", dimension.Unallocated, d.Name, charges)
		}
	}
}

// unsplitCharges names the charges that have no label in a stored column.
func unsplitCharges(all []Facts, column fact.Dimension) (charges []string) {
	var usageAt []string
	var seats, plans bool
	for _, f := range all {
		if f.Metric == fact.SpendUSD && f.usage.HasData() && !f.IsSplitBy(column) {
			usageAt = append(usageAt, f.Vendor())
		}
		seats = seats || !f.Seats.IsZero() && column != fact.User
		plans = plans || !f.Plan.IsZero()
	}
	switch {
	case seats && plans:
		charges = append(charges, "seat and plan fees")
	case seats:
		charges = append(charges, "seat fees")
	case plans:
		charges = append(charges, "plan fees")
	}
	if len(usageAt) > 0 {
		charges = append(charges, "usage at "+plain.And(usageAt))
	}
	return charges
}
