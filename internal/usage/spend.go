package usage

import (
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing/fee"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// The labels of the dimension charge.
const seatCharge, usageCharge, planCharge = "seats", "usage", "plan"

// unallocated labels the spend that cannot be split by a dimension. It is no person, team or model.
const unallocated = "(unallocated)"

// charges is the parts of one vendor's spend.
type charges struct {
	usage       vendorFacts
	seats, plan fee.Fee
	// by is the stored dimensions that were asked for.
	by []fact.Dimension
	// lacksSeats means that there are seats to pay for, but no price or no list.
	lacksSeats bool
}

// billedNeed returns the need for the usage that a vendor bills, by as many of the dimensions as it has together.
func billedNeed(a *vendors.Account, need planner.Need) planner.Need {
	billed := planner.Need{Metric: fact.CostUSD, Buckets: need.Buckets}
	if a.Dataset(fact.BilledUSD) != nil {
		billed.Metric = fact.BilledUSD
	}
	column := columnOf(a, billed.Metric)
	// Where a vendor has one split or another, that by user comes first, as in fact.Dimensions.
	for _, d := range fact.Dimensions {
		if more := append(slices.Clone(billed.Dimensions), d); slices.Contains(stored(need.Dimensions), d) && a.Dataset(column, more...) != nil {
			billed.Dimensions = more
		}
	}
	return billed
}

// withFees turns a vendor's billed usage into its spend. The fees are those of the given days.
func (sc scope) withFees(ctx context.Context, usage vendorFacts, by []fact.Dimension, days period.Range) vendorFacts {
	a := usage.key.Account
	// Money that cannot be read is still paid, so the sum over vendors is short of it.
	if usage.Status == answer.Unsupported {
		usage.Status = answer.Unavailable
	}
	c := &charges{usage: usage, by: stored(by)}
	p := usage
	if p.Facts, p.charges = new(*usage.Facts), c; a.Problem != nil {
		return p
	}
	if !usage.HasData() {
		p.Missing, p.Notes = period.Set{p.need.Days()}, nil
	}
	if a.Prices.On(0).Plan != nil && a.Prices.On(0).Plan.Sign() > 0 {
		c.plan = fee.Flat(a.Prices.On(0).Plan, days)
		p.Source = p.And(answer.Source{Status: answer.OK})
	}
	if a.Seats == nil || a.Prices.On(0).Seat != nil && a.Prices.On(0).Seat.Sign() == 0 {
		return p
	}

	seats := answer.Source{Vendor: a.Name, Status: answer.Unavailable}
	seats.Detail = "Its seats have no price; set " + a.SeatPriceSetting() + " (0 if they are free)."
	if a.Prices.On(0).Seat != nil {
		c.seats, seats = sc.seatFee(ctx, &p, days)
	}
	if p.Source, c.lacksSeats = seats.And(p.Source), !seats.HasData(); c.lacksSeats {
		p.Missing, p.Early = period.Set{p.need.Days()}, false
		if !usage.HasData() && c.plan.IsZero() {
			p.Status = answer.Unavailable
		}
	}
	return p
}

// seatFee reads the seat lists, and adds what they say of themselves to p.
func (sc scope) seatFee(ctx context.Context, p *vendorFacts, days period.Range) (fee.Fee, answer.Source) {
	a := p.key.Account
	lists, source := sc.seatLists(ctx, a, days)
	if len(lists) == 0 {
		source.Status, source.Detail = answer.Unavailable, "Its seats are left out, as their list could not be read: "+source.Detail
		return fee.Fee{}, source
	}
	for _, list := range lists {
		if len(list.Block.LeftOut[fact.SpendUSD]) > 0 {
			p.Short = append(slices.Clip(p.Short), list.Days)
		}
	}
	latest := lists[len(lists)-1].Block
	if p.Notes = append(slices.Clip(p.Notes), latest.Note); slices.Contains(p.charges.by, fact.User) {
		p.Rows += latest.Rows * len(p.need.Buckets)
	}
	return fee.PerSeat(a.Prices.On(0).Seat, a.Seats.SeatTerms, lists), source
}

// billed returns the facts without any fees.
func (p vendorFacts) billed() vendorFacts {
	if p.charges == nil {
		return p
	}
	usage := p.charges.usage
	usage.need.Buckets = p.need.Buckets
	return usage
}

// hasAny reports whether the vendor gave a figure, or a part of one, for some of those days.
func (p vendorFacts) hasAny(days period.Range) bool {
	usage := p.billed()
	return usage.HasData() && usage.Missing.Count(days) < days.Len() || p.hasFees()
}

func (p vendorFacts) hasFees() bool {
	return p.charges != nil && (!p.charges.seats.IsZero() || !p.charges.plan.IsZero())
}

// fixedLabels returns a charge's label in every dimension that its blocks have no column for.
func (sc scope) fixedLabels(name string) map[fact.Dimension]string {
	labels := map[fact.Dimension]string{}
	for d := range sc.dimensions {
		labels[d] = unallocated
	}
	labels[charge] = name
	return labels
}
