package budget

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Cap is a monthly limit that a vendor holds for one user's account. Results call it a budget, as the vendor does.
type Cap struct {
	Vendor  string `json:"vendor"`
	Account string `json:"account"`
	// Limit is in digits, as it may have more than a JSON number holds.
	Limit string `json:"limit"`
	Unit  string `json:"unit"`
}

// Amount returns the cap as a number. One that is too large for that is the usual way to set none.
func (c Cap) Amount() (amount fact.Number, isSet bool) {
	amount, err := fact.ParseNumber(c.Limit)
	return amount, err == nil
}

// ReadCaps reads an account's caps, if it has any. A failure is a sentence and no error, as the usage stands without them.
func ReadCaps(ctx context.Context, service *usage.Service, account *vendors.Account) (caps []Cap, failure string) {
	if account.Budgets == nil || account.Problem != nil {
		return nil, ""
	}
	var overrides []vendors.Override
	forgotten, err := erase.Load(ctx, service.Store)
	if err == nil {
		err = service.Cache.Live(ctx, account, func(session vendors.Session) (err error) {
			overrides, _, err = account.Budgets.Read(ctx, session, nil)
			return err
		})
	}
	if err != nil {
		why, _ := cache.Explain(ctx, account, err)
		return nil, fmt.Sprintf("%s's budgets could not be read, so none are shown: %s", account.Title, why)
	}
	units := map[fact.Metric]string{fact.CostUSD: fact.USD}
	if len(account.Currencies) > 0 {
		units[fact.Credits] = account.Currencies[0].Unit
	}
	for _, override := range overrides {
		unit := units[account.Budgets.Resources()[override.Resource]]
		if unit != "" && !forgotten.Has(account.Vendor.Name, override.String()) {
			caps = append(caps, Cap{Vendor: account.Vendor.Name, Account: override.String(), Limit: override.Limit, Unit: unit})
		}
	}
	return caps, ""
}

// CapsNote goes with an account's caps.
func CapsNote(account *vendors.Account) string {
	return account.Title + " shows only overrides, not its default limit."
}
