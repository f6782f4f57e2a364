package vendors

import (
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

// The most that a price may be, in dollars. Within these, every sum stays exact.
const maxPerCredit, maxPerSeat, maxPerMonth = 1000, 10_000, 10_000_000

// Currency is a unit of credits, and the setting that gives its price.
type Currency struct {
	Unit, Noun, PriceSetting string
	// FixedPrice is set in place of PriceSetting where the vendor fixes the price.
	FixedPrice *big.Rat
	// Billed, if set, is the column of the credits that are paid for. Seats cover the rest.
	Billed fact.Metric
}

// Dollars is among the Currencies of a vendor that bills some accounts in credits and others in dollars, which only
// its replies tell apart. What a block holds in this unit is cost_usd as it stands, and no credits.
var Dollars = Currency{Unit: "usd", Noun: "US dollar", FixedPrice: big.NewRat(1, 1)}

// BilledCredits returns the column of a block's credits that are paid for on top of seats.
func (v *Vendor) BilledCredits(b *fact.Block) fact.Metric {
	for _, c := range v.Currencies {
		if c.Unit == v.UnitOf(b) && c.Billed != "" {
			return c.Billed
		}
	}
	return fact.Credits
}

// SeatPriceSetting names the setting for a seat's monthly price, which only a vendor with Seats reads.
func (v *Vendor) SeatPriceSetting() string { return strings.ToUpper(v.Name) + "_USD_PER_SEAT" }

func (v *Vendor) planPriceSetting() string { return strings.ToUpper(v.Name) + "_USD_PER_MONTH" }

func (v *Vendor) priceSettings() (settings []Setting) {
	for _, c := range v.Currencies {
		if c.PriceSetting != "" {
			settings = append(settings, Setting{
				Name: c.PriceSetting, Title: "US dollars per " + c.Noun,
				Help: "The price of one " + c.Noun + ", from your contract. Without it they are left out of cost_usd and spend_usd.",
			})
		}
	}
	if v.Seats != nil {
		settings = append(settings, Setting{
			Name: v.SeatPriceSetting(), Title: "US dollars per " + v.Title + " seat",
			Help: "The price of one seat for a month, or 0. Without it spend_usd is incomplete.",
		})
	}
	return append(settings, Setting{
		Name: v.planPriceSetting(), Title: "US dollars a month for " + v.Title, Help: "A flat monthly fee, if your contract has one, for spend_usd.",
	})
}

func (a *Account) readPrices(env settings.Lookup) (err error) {
	read := func(setting, of string, most int64, example string) *big.Rat {
		text := env.Value(setting)
		if text == "" {
			return nil
		}
		if price, ok := pricing.Parse(text, most); ok {
			return price
		}
		problem := fmt.Errorf("%s is %.40q; write the US dollars for one %s, up to %d, with a point, as in %s",
			setting, a.Client.Redact(text), of, most, example)
		err = errors.Join(err, settings.About(problem, setting))
		return nil
	}
	rates := pricing.Rates{PerUnit: map[string]*big.Rat{}}
	for _, c := range a.Currencies {
		if c.FixedPrice != nil {
			rates.PerUnit[c.Unit] = c.FixedPrice
		} else if price := read(c.PriceSetting, c.Noun, maxPerCredit, "0.04"); price != nil {
			rates.PerUnit[c.Unit] = price
		}
	}
	if a.Seats != nil {
		rates.Seat = read(a.SeatPriceSetting(), "seat for a month", maxPerSeat, "19.00")
	}
	rates.Plan = read(a.planPriceSetting(), "month", maxPerMonth, "1500.00")
	a.Prices = pricing.Always(rates)
	return err
}
