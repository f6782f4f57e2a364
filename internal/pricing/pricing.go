// Package pricing owns what something costs on a day: a credit, a seat or a plan. Package fee spreads the monthly prices over days.
package pricing

import (
	"math/big"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Prices is one account's prices over time. The zero value has none.
type Prices struct {
	always Rates
}

// Always returns prices that hold for every day, as those from variables do.
func Always(rates Rates) Prices { return Prices{rates} }

// On returns the rates of a day.
func (p Prices) On(period.Day) Rates { return p.always }

// Rates is an account's prices on one day, in US dollars. A price that is not set is nil, and one of 0 is a price.
type Rates struct {
	// PerUnit has the price of one of each unit of credits.
	PerUnit map[string]*big.Rat
	// Seat and Plan are for a month.
	Seat, Plan *big.Rat
}

// Convert gives an amount in another unit: its own, or dollars if it has a price.
func (r Rates) Convert(amount fact.Number, from, to string) (fact.Number, bool) {
	if from == to {
		return amount, true
	}
	if r.PerUnit[from] == nil || to != fact.USD {
		return fact.Number{}, false
	}
	price, _ := r.PerUnit[from].Float64()
	converted := fact.Rounded(amount.Float()*price, 6)
	return converted, !converted.IsZero()
}

// Parse reads a price as a person writes it, of at most so many dollars.
func Parse(text string, most int64) (*big.Rat, bool) {
	const longest = 20
	digits := strings.TrimPrefix(text, "$")
	if len(digits) > longest || strings.Trim(digits, "0123456789.") != "" {
		return nil, false
	}
	price, ok := new(big.Rat).SetString(digits)
	return price, ok && price.Cmp(big.NewRat(most, 1)) <= 0
}

// Text writes a price with all its digits, as in $0.04.
func Text(price *big.Rat) string {
	places, _ := price.FloatPrec()
	return "$" + price.FloatString(places)
}

// Kept returns a price as spend_usd is kept, in millionths of a dollar.
func Kept(dollars *big.Rat) int64 {
	kept := new(big.Int).Mul(dollars.Num(), big.NewInt(fact.Million))
	return kept.Div(kept, dollars.Denom()).Int64()
}
