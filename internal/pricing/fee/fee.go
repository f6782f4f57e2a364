// Package fee owns the spreading of a monthly price over days, and over the holders of seats.
package fee

import (
	"iter"
	"math/big"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Fee is a monthly price that is due on some days, once or for each seat. The zero Fee is none.
type Fee struct {
	// price is in millionths of a dollar, as spend_usd is kept.
	price int64
	days  period.Range
	lists []cache.SeatList
	terms vendors.SeatTerms
}

// Flat returns a fee of so many dollars a month.
func Flat(dollars *big.Rat, days period.Range) Fee {
	return Fee{price: pricing.Kept(dollars), days: days}
}

// PerSeat returns a fee of so many dollars a month for each paid seat on the lists, of which there is at least one.
func PerSeat(dollars *big.Rat, terms vendors.SeatTerms, lists []cache.SeatList) Fee {
	f := Flat(dollars, period.Range{Start: lists[0].Days.Start, End: lists[len(lists)-1].Days.End})
	f.lists, f.terms = lists, terms
	return f
}

// IsZero reports whether there is nothing to pay.
func (f Fee) IsZero() bool { return f.price == 0 }

// FirstList returns the day of the first seat list, and whether it stands in for days before its own.
func (f Fee) FirstList() (listed period.Day, standsIn bool) {
	if len(f.lists) == 0 {
		return 0, false
	}
	return f.lists[0].Listed, f.days.Start < f.lists[0].Listed
}

// Blocks yields what is due on those days, as spend_usd, with a row for each seat. A block holds only until the next.
func (f Fee) Blocks(days period.Range) iter.Seq[*fact.Block] {
	return func(yield func(*fact.Block) bool) {
		days := days.Intersect(f.days)
		if f.IsZero() || days.Len() == 0 {
			return
		}
		if f.lists == nil {
			yield(new(fact.Block).With(fact.SpendUSD, []int64{f.over(days)}))
			return
		}
		var fees []int64
		for _, list := range f.lists {
			if held := list.Days.Intersect(days); held.Len() > 0 {
				fees = f.appendFees(fees[:0], list.Block, held)
				if !yield(list.Block.With(fact.SpendUSD, fees)) {
					return
				}
			}
		}
	}
}

// appendFees appends each seat's fee for those of the days on which it had been given.
func (f Fee) appendFees(fees []int64, list *fact.Block, days period.Range) []int64 {
	whole := f.over(days)
	tiers := list.Labels[vendors.SeatTier]
	var free []bool
	for _, tier := range list.Names.Of(vendors.SeatTier) {
		free = append(free, f.terms.IsFree(tier))
	}
	for row, kept := range list.Values[vendors.SeatSince] {
		switch since := period.Day(kept / fact.Million); {
		case tiers != nil && free[tiers[row]]:
			fees = append(fees, 0)
		case since <= days.Start:
			fees = append(fees, whole)
		default:
			fees = append(fees, f.over(period.Range{Start: min(since, days.End+1), End: days.End}))
		}
	}
	return fees
}

// over returns the price of some days. As a difference of two running totals, it adds up exactly however the days are split.
func (f Fee) over(days period.Range) int64 { return f.through(days.End) - f.through(days.Start-1) }

func (f Fee) through(d period.Day) int64 {
	year, month, day := d.Start().Date()
	length := int64(d.Month().Len())
	return f.price*int64(12*year+int(month)) + (f.price*int64(day)+length/2)/length
}
