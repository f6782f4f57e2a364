package fetch

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// HeldUp says why a caller's time ran out, if the vendor has stopped one of those rate limits. A caller that waited for
// another's fetch never met the hold itself. Any other error is returned as it is.
func (f *Fetcher) HeldUp(ctx context.Context, account *vendors.Account, err error, limits ...*wire.RateLimit) error {
	if !errors.Is(err, ErrLoading) {
		return err
	}
	for _, limit := range limits {
		balance, readErr := f.options.Ledger.Balance(context.WithoutCancel(ctx), account.Client.QuotaKey, limit)
		if readErr == nil && balance.Blocked.Wait > 0 {
			return &Delayed{Cause: AwaitingVendor, Reason: balance.Blocked.Reason, RetryAfter: balance.Next}
		}
	}
	return err
}

// AllowedAtOnce returns how many requests a question may send without a wait, when none of a rate limit is spent.
func (f *Fetcher) AllowedAtOnce(limit *wire.RateLimit) int { return f.options.Ledger.Allowed(limit) }

// AllowedUnattended is AllowedAtOnce for work that nobody waits for, which leaves a quarter to questions.
func (f *Fetcher) AllowedUnattended(limit *wire.RateLimit) int { return f.AllowedAtOnce(limit) * 3 / 4 }

// TimeAtPace estimates how long so many requests take at a rate limit's steady pace. A scarce one has none.
func (f *Fetcher) TimeAtPace(limit *wire.RateLimit, requests int) time.Duration {
	if f.options.Unmetered || limit.Scarce {
		return 0
	}
	return time.Duration(requests) * f.options.Ledger.Pace(limit)
}

// TimeUnattended estimates how long the quota, as it stands, takes to allow so many requests that nobody waits for.
func (f *Fetcher) TimeUnattended(ctx context.Context, account *vendors.Account, limit *wire.RateLimit, requests int) time.Duration {
	if requests == 0 || f.options.Unmetered {
		return 0
	}
	balance, err := f.options.Ledger.Balance(ctx, account.Client.QuotaKey, limit)
	if err != nil {
		return 0
	}
	atOnce := max(1, f.AllowedUnattended(limit))
	later := max(0, requests-max(0, atOnce-balance.Used))
	if limit.Burst > 0 {
		return max(balance.Next, time.Duration(later)*f.options.Ledger.Pace(limit))
	}
	windows := (later + atOnce - 1) / atOnce
	return max(balance.Next, time.Duration(windows)*limit.Per)
}
