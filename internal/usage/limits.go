package usage

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Budget is a monthly limit that is set for one account.
type Budget struct {
	Vendor  string `json:"vendor"`
	Account string `json:"account"`
	// Limit is in digits, as it may have more than a JSON number holds.
	Limit string `json:"limit"`
	Unit  string `json:"unit"`
}

// budgets reads a vendor's per-person limits, if it has any. Failing to is a note, as the usage stands without them.
func (s *Service) budgets(ctx context.Context, a *vendors.Account) (budgets []Budget, note string) {
	if a.Budgets == nil || a.Problem != nil {
		return nil, ""
	}
	var overrides []vendors.Override
	if err := s.Cache.Live(ctx, a, func(session vendors.Session) (err error) {
		overrides, _, err = a.Budgets.Read(ctx, session, nil)
		return err
	}); err != nil {
		why, _ := cache.Explain(a, err)
		return nil, fmt.Sprintf("%s's budgets could not be read, so none are shown: %s", a.Title, why)
	}
	units := map[fact.Metric]string{fact.Credits: a.Currencies[0].Unit, fact.CostUSD: UnitOf(fact.CostUSD)}
	for _, o := range overrides {
		if unit := units[a.Budgets.Resources()[o.Resource]]; unit != "" {
			budgets = append(budgets, Budget{Vendor: a.Name, Account: o.String(), Limit: o.Limit, Unit: unit})
		}
	}
	return budgets, ""
}

// allowance reads the monthly limit of a vendor's plan. It is absent if there is none, or if it could not be read.
func (s *Service) allowance(ctx context.Context, a *vendors.Account, today period.Day) (limit fact.Number, note string) {
	e := a.Allowance.Endpoint
	request, err := e.Prepare(e.NewArgs(), today)
	if err != nil {
		return limit, err.Error()
	}
	body, source := s.Cache.Response(ctx, a, request, nil)
	if !source.HasData() {
		return limit, fmt.Sprintf("%s's monthly limit could not be read: %s", a.Title, source.Detail)
	}
	if limit, _ = vendors.Field[fact.Number](body, a.Allowance.Field); limit.Float() <= 0 {
		return fact.Number{}, a.Title + " states no monthly limit for the plan."
	}
	return limit, ""
}

// convert gives an amount of one unit in another, which takes a price unless they are the same.
func convert(a *vendors.Account, amount fact.Number, from, to string) (fact.Number, bool) {
	if from == to {
		return amount, true
	}
	if a.Prices[from] == nil || to != UnitOf(fact.CostUSD) {
		return fact.Number{}, false
	}
	price, _ := a.Prices[from].Float64()
	converted := fact.Rounded(amount.Float()*price, 6)
	return converted, !converted.IsZero()
}
