package cache

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/holdings"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Key names one account's dataset.
type Key = holdings.Key

// Keys returns what a sync keeps of an account: the datasets that can be fetched, and its seat list if it has one.
func Keys(account *vendors.Account) (keys []Key) {
	for _, dataset := range account.Datasets {
		if dataset.Fetchable() {
			keys = append(keys, Key{Account: account, Dataset: dataset})
		}
	}
	if account.Seats != nil {
		keys = append(keys, Key{Account: account, Dataset: account.Seats.Dataset})
	}
	return keys
}

// everything is the need for all that can be fetched of those days. A seat list can be had only of today.
func everything(key Key, days period.Range) planner.Need {
	if key.IsSeatList() {
		days = today().Only()
	}
	return planner.Everything(key.Dataset, days)
}

// finestRateLimit returns the rate limit that fetching at the finest grain spends.
func finestRateLimit(key Key) *wire.RateLimit { return key.Dataset.Finest().Endpoint.RateLimit }

// rateLimits returns those that a fetch for a need may have to wait for.
func rateLimits(key Key, need planner.Need) (limits []*wire.RateLimit) {
	for _, feed := range key.Dataset.Feeds {
		if need.MetBy(feed) {
			limits = append(limits, feed.Endpoint.RateLimit)
		}
	}
	if key.Dataset.ByID && key.Account.Members != nil {
		limits = append(limits, key.Account.Members.Finest().Endpoint.RateLimit)
	}
	return slices.Compact(limits)
}
