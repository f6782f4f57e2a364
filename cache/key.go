package cache

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Key names one account's dataset.
type Key struct {
	Account *vendors.Account
	Dataset *vendors.Dataset
}

// name is what the dataset is stored under, for the account's present secret.
func (k Key) name() string { return k.nameUnder(k.Account.DataKey()) }

func (k Key) nameUnder(dataKey string) string { return dataKey + "/" + k.Dataset.Name }

// Keys returns what a sync keeps of an account: the datasets that can be fetched, and its seat list if it has one.
func Keys(account *vendors.Account) (keys []Key) {
	for _, dataset := range account.Datasets {
		if dataset.Fetchable() {
			keys = append(keys, Key{account, dataset})
		}
	}
	if account.Seats != nil {
		keys = append(keys, Key{account, account.Seats.Dataset})
	}
	return keys
}

// IsSeatList reports whether the key is of its account's seat list.
func (k Key) IsSeatList() bool { return k.Account.Seats != nil && k.Account.Seats.Dataset == k.Dataset }

// everything is the need for all that can be fetched of those days. A seat list can be had only of today.
func (k Key) everything(days period.Range) planner.Need {
	if k.IsSeatList() {
		days = today().Only()
	}
	return planner.Everything(k.Dataset, days)
}

// finestRateLimit returns the rate limit that fetching at the finest grain spends.
func (k Key) finestRateLimit() *wire.RateLimit { return k.Dataset.Finest().Endpoint.RateLimit }

// rateLimits returns those that a fetch for a need may have to wait for.
func (k Key) rateLimits(need planner.Need) (limits []*wire.RateLimit) {
	for _, feed := range k.Dataset.Feeds {
		if need.MetBy(feed) {
			limits = append(limits, feed.Endpoint.RateLimit)
		}
	}
	if k.Dataset.ByID && k.Account.Members != nil {
		limits = append(limits, k.Account.Members.Finest().Endpoint.RateLimit)
	}
	return slices.Compact(limits)
}
