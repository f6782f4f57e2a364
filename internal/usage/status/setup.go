package status

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// recentDays is how far back held facts are looked at, to see what an account is billed in.
const recentDays = 35

// SetupStep is something that is still to do before every answer can be whole.
type SetupStep struct {
	Account string `json:"account,omitempty"`
	Detail  string `json:"detail"`
}

func (s *Status) addSteps(account string, details ...string) {
	for _, detail := range details {
		s.Setup = append(s.Setup, SetupStep{Account: account, Detail: detail})
	}
}

// addFault adds a step for an error, if there is one.
func (s *Status) addFault(account string, err error) {
	if err != nil {
		s.Healthy = false
		s.addSteps(account, answer.Sentence(plain.Line(err.Error(), 600)))
	}
}

// missingPrices says which prices an account needs before its dollars are whole.
func (s *Service) missingPrices(ctx context.Context, a *vendors.Account) (steps []string) {
	if a.Problem != nil {
		return nil
	}
	rates := ratesOf(a)
	currencies := s.billedIn(ctx, a)
	var settings []string
	for _, c := range currencies {
		if c != vendors.Dollars && rates.PerUnit[c.Unit] == nil {
			settings = append(settings, c.PriceSetting)
		}
	}
	mayBeDollars := slices.Contains(currencies, vendors.Dollars)
	switch {
	case len(settings) == 0:
	case mayBeDollars:
		steps = append(steps, fmt.Sprintf("If %s bills you in credits, set %s to count them in dollars.", a.Title, settings[0]))
	case len(settings) == len(currencies):
		steps = append(steps, fmt.Sprintf("Set %s to count %s in dollars.", strings.Join(settings, " or "), a.Title))
	}
	if a.Seats != nil && rates.Seat == nil {
		steps = append(steps, fmt.Sprintf("Set %s to count %s's seats in spend_usd (0 if they are free).", a.SeatPriceSetting(), a.Title))
	}
	return steps
}

// billedIn returns the currencies that an account's dollars may be priced from: that of its latest facts, or else all of its vendor's.
func (s *Service) billedIn(ctx context.Context, a *vendors.Account) []vendors.Currency {
	if usage.ColumnOf(a, fact.CostUSD) != fact.Credits {
		return nil
	}
	key := cache.Key{Account: a, Dataset: a.Dataset(fact.Credits)}
	for _, b := range s.Usage.Cache.HeldBlocks(ctx, key, period.Ending(period.DayOf(time.Now()), recentDays)) {
		if i := slices.IndexFunc(a.Currencies, func(c vendors.Currency) bool { return c.Unit == b.Unit }); i >= 0 {
			return a.Currencies[i : i+1]
		}
	}
	return a.Currencies
}

// offersOf says which metrics an account has, by which dimensions. All of them come by time too.
func offersOf(a *vendors.Account) (offers []string) {
	for _, b := range a.Breakdowns() {
		metrics := b.Metrics
		if slices.Contains(metrics, fact.Credits) && usage.ColumnOf(a, fact.CostUSD) == fact.Credits && len(ratesOf(a).PerUnit) > 0 {
			metrics = slices.Insert(metrics, 1, fact.CostUSD)
		}
		offer := plain.List(metrics, len(metrics))
		if len(b.Dimensions) > 0 {
			offer += " by " + plain.List(b.Dimensions, len(b.Dimensions))
		}
		if len(metrics) > 0 {
			offers = append(offers, offer)
		}
	}
	return offers
}

func ratesOf(a *vendors.Account) pricing.Rates { return a.Prices.On(period.DayOf(time.Now())) }

func pricesOf(a *vendors.Account) (prices []string) {
	rates := ratesOf(a)
	for _, c := range a.Currencies {
		if price := rates.PerUnit[c.Unit]; price != nil && c != vendors.Dollars {
			prices = append(prices, pricing.Text(price)+" per "+c.Noun)
		}
	}
	if rates.Seat != nil {
		prices = append(prices, pricing.Text(rates.Seat)+" per seat a month")
	}
	if rates.Plan != nil {
		prices = append(prices, pricing.Text(rates.Plan)+" a month")
	}
	return prices
}
