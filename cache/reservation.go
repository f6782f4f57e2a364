package cache

import (
	"context"
	"time"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// writeRequests is what a budget change takes: its last check, and the write. All other requests leave that many.
const writeRequests = 2

// Reservation is quota that has been paid for a budget's last check and its write, so that nothing waits between them.
// It is for one goroutine at a time.
type Reservation struct {
	cache   *Cache
	account *vendors.Account
	key     string
	paidAt  []time.Time
}

// Reserve pays for a check and a write, ahead of all other callers. It waits for the quota within ctx's deadline.
// They are sent under the secret with that key, or not at all.
func (c *Cache) Reserve(ctx context.Context, a *vendors.Account, key string) (*Reservation, error) {
	r := &Reservation{cache: c, account: a, key: key}
	s := c.liveSession(ctx, a)
	s.reservation = &Reservation{} // it goes first, with nothing prepaid
	for range writeRequests {
		if err := s.charge(ctx, wire.Request{Endpoint: &wire.Endpoint{RateLimit: a.Budgets.RateLimit()}}); err != nil {
			r.Release(ctx)
			return nil, err
		}
		r.paidAt = append(r.paidAt, s.paidAt)
	}
	return r, nil
}

// Live is Cache.Live on the reserved quota. Reads leave the last request to the write, which is sent at once or not at all.
func (r *Reservation) Live(ctx context.Context, work func(vendors.Session) error) error {
	s := r.cache.liveSession(ctx, r.account)
	s.key, s.reservation = r.key, r
	return s.finish(ctx, work(s))
}

// Ready returns a *Delayed if the write could not be sent now, as when the check's reply said that no requests are left.
// The check is then void: release, reserve and check again.
func (r *Reservation) Ready(ctx context.Context) error {
	s, limit := r.cache.liveSession(ctx, r.account), r.account.Budgets.RateLimit()
	balance, err := r.cache.options.Ledger.Balance(ctx, r.account.Client.QuotaKey, limit)
	switch {
	case err != nil:
		return err
	case balance.Blocked.Wait > 0:
		return s.delayed(limit, balance.Blocked)
	}
	return s.checkBackoffs(ctx)
}

// Release refunds what was not used. It may be called more than once.
func (r *Reservation) Release(ctx context.Context) {
	for len(r.paidAt) > 0 {
		// At worst the request stays spent.
		_ = r.cache.options.Ledger.Refund(context.WithoutCancel(ctx), r.account.Client.QuotaKey, r.account.Budgets.RateLimit(), r.use())
	}
}

func (r *Reservation) covers(request wire.Request) bool {
	return r != nil && (len(r.paidAt) > 1 || len(r.paidAt) == 1 && request.Writes) && request.RateLimit == r.account.Budgets.RateLimit()
}

func (r *Reservation) use() (paidAt time.Time) {
	paidAt, r.paidAt = r.paidAt[0], r.paidAt[1:]
	return paidAt
}
