package usage

import (
	"cmp"
	"context"
	"math/big"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing/fee"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// The labels of the dimension charge.
const (
	seatCharge  = "seats"
	usageCharge = "usage"
	planCharge  = "plan"
)

// price checks that credits which are to be dollars have a price, and adds the fees to spend.
func (s Scope) price(ctx context.Context, facts Facts, r Request) Facts {
	if unpriced := facts.unpricedCurrencies(); len(unpriced) > 0 {
		facts = facts.unsupported(askForPrice(facts.Account, unpriced[:1]))
	}
	if facts.Metric != fact.SpendUSD {
		return facts
	}
	// Money that cannot be read is still paid, so the sum over vendors is short of it.
	facts.usage = facts.usage.Recast(coverage.Unsupported, coverage.LeftOut)
	facts.Coverage = facts.usage
	if facts.Account.Problem != nil {
		return facts
	}
	if !facts.HasData() {
		facts.Notes = nil
	}
	days := cmp.Or(r.FeeDays, r.Days())
	facts = facts.withPlan(days)
	return s.withSeats(ctx, facts, days)
}

// ColumnOf returns the column that a metric is read from: credits, where the cost is their price.
func ColumnOf(account *vendors.Account, metric fact.Metric) fact.Metric {
	if metric == fact.CostUSD && account.Dataset(metric) == nil {
		return fact.Credits
	}
	return metric
}

// billedNeed returns the need for the usage that an account bills, by as many of the dimensions as it has together.
func billedNeed(account *vendors.Account, need planner.Need) planner.Need {
	billed := planner.Need{Metric: fact.CostUSD, Buckets: need.Buckets}
	if account.Dataset(fact.BilledUSD) != nil {
		billed.Metric = fact.BilledUSD
	}
	// Where a vendor has one split or another, that by user wins, as it is the first column.
	for _, column := range dimension.Columns(need.Dimensions...) {
		more := append(slices.Clone(billed.Dimensions), column)
		if account.Dataset(ColumnOf(account, billed.Metric), more...) != nil {
			billed.Dimensions = more
		}
	}
	return billed
}

// whyNoPrices says which setting is lacking if none of the account's units has a price, and is otherwise "".
// Knowing that beforehand saves a fetch.
func (at Location) whyNoPrices() string {
	if !at.Priced || at.Account.Problem != nil || len(at.Account.Prices.On(at.Need.Days().End).PerUnit) > 0 {
		return ""
	}
	return askForPrice(at.Account, at.Account.Currencies)
}

// unpricedCurrencies returns those that the facts are in, and that would need a price.
func (f Facts) unpricedCurrencies() (unpriced []vendors.Currency) {
	if !f.Priced || f.NoUnit != "" {
		return nil
	}
	rates := f.Account.Prices.On(f.Need.Days().End)
	for _, currency := range f.Account.Currencies {
		if slices.Contains(f.Units, currency.Unit) && rates.PerUnit[currency.Unit] == nil {
			unpriced = append(unpriced, currency)
		}
	}
	return unpriced
}

func askForPrice(account *vendors.Account, currencies []vendors.Currency) string {
	settings := make([]string, len(currencies))
	for i, currency := range currencies {
		settings[i] = currency.PriceSetting
	}
	return strings.TrimSpace("It has no price; set " + strings.Join(settings, " or ") + " to include it. " + account.Lacks[fact.CostUSD])
}

// pricedBlock says which column of a block of usage is summed, and at which price.
func (f Facts) pricedBlock(day period.Day, b *fact.Block, metric fact.Metric) engine.Block {
	block := engine.Block{Block: b, Metric: f.Need.Metric}
	if !f.Priced {
		return block
	}
	block.Price = f.Account.Prices.On(day).PerUnit[f.Account.UnitOf(b)]
	if metric == fact.SpendUSD {
		block.Metric = f.Account.BilledCredits(b)
	}
	return block
}

func (f Facts) withPlan(days period.Range) Facts {
	price := f.Account.Prices.On(days.End).Plan
	if price == nil || isFree(price) {
		return f
	}
	f.Plan = fee.Flat(price, days)
	f.Coverage = f.withCharge(coverage.Whole(f.Vendor(), days))
	return f
}

func (s Scope) withSeats(ctx context.Context, f Facts, days period.Range) Facts {
	account := f.Account
	price := account.Prices.On(days.End).Seat
	if account.Seats == nil || isFree(price) {
		return f
	}
	if price == nil {
		detail := "Its seats have no price; set " + account.SeatPriceSetting() + " (0 if they are free)."
		f.Coverage = f.withCharge(coverage.None(f.Vendor(), coverage.LeftOut, detail))
		return f
	}
	lists, ofLists := s.SeatLists(ctx, account, days)
	if len(lists) == 0 {
		ofLists = ofLists.Recast(coverage.Incomplete, coverage.LeftOut).Introduced("Its seats are left out, as their list could not be read:")
		f.Coverage = f.withCharge(ofLists)
		return f
	}
	f.Seats = fee.PerSeat(price, account.Seats.SeatTerms, lists)
	f.Notes = append(slices.Clip(f.Notes), lists[len(lists)-1].Block.Note)
	f.Coverage = f.withCharge(ofLists)
	return f
}

// withCharge returns the coverage of the facts with one more charge. Usage that failed is then left out of a figure, and no longer all of it.
func (f Facts) withCharge(charge coverage.Coverage) coverage.Coverage {
	if f.HasData() {
		return charge.And(f.Coverage)
	}
	return charge.And(f.Recast(coverage.Missing, coverage.LeftOut))
}

func isFree(price *big.Rat) bool { return price != nil && price.Sign() == 0 }
