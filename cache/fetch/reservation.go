package fetch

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
	fetcher *Fetcher
	account *vendors.Account
	dataKey string
	limit   *wire.RateLimit
	// paidAt has an entry for each request that is still unused.
	paidAt []time.Time
}

// Reserve pays for a check and a write, ahead of all other callers. It waits for the quota within ctx's deadline.
// They are sent under the secret with that key, or not at all.
func (f *Fetcher) Reserve(ctx context.Context, account *vendors.Account, dataKey string) (*Reservation, error) {
	r := &Reservation{fetcher: f, account: account, dataKey: dataKey, limit: account.Budgets.RateLimit()}
	session := f.liveSession(ctx, account)
	session.reservation = &Reservation{} // it goes first, with nothing prepaid
	for range writeRequests {
		if err := session.charge(ctx, wire.Request{Endpoint: &wire.Endpoint{RateLimit: r.limit}}); err != nil {
			r.Release(ctx)
			return nil, err
		}
		r.paidAt = append(r.paidAt, session.paidAt)
	}
	return r, nil
}

// Live is Fetcher.Live on the reserved quota. Reads leave the last request to the write, which is sent at once or not at all.
func (r *Reservation) Live(ctx context.Context, work func(vendors.Session) error) error {
	session := r.fetcher.liveSession(ctx, r.account)
	session.dataKey = r.dataKey
	session.reservation = r
	return session.Finish(ctx, work(session))
}

// Ready returns a *Delayed if the write could not be sent now, as when the check's reply said that no requests are left.
// The check is then void: release, reserve and check again.
func (r *Reservation) Ready(ctx context.Context) error {
	session := r.fetcher.liveSession(ctx, r.account)
	balance, err := session.ledger.Balance(ctx, r.account.Client.QuotaKey, r.limit)
	if err != nil {
		return err
	}
	if balance.Blocked.Wait > 0 {
		return session.delayed(r.limit, balance.Blocked)
	}
	return session.CheckBackoffs(ctx)
}

// Release refunds what was not used. It may be called more than once.
func (r *Reservation) Release(ctx context.Context) {
	for _, paidAt := range r.paidAt {
		_ = r.fetcher.options.Ledger.Refund(context.WithoutCancel(ctx), r.account.Client.QuotaKey, r.limit, paidAt) // at worst it stays spent
	}
	r.paidAt = nil
}

// covers reports whether a request is prepaid. A nil reservation covers none.
func (r *Reservation) covers(request wire.Request) bool {
	if r == nil || request.RateLimit != r.limit {
		return false
	}
	return len(r.paidAt) > 1 || len(r.paidAt) == 1 && request.Writes
}

func (r *Reservation) use() (paidAt time.Time) {
	paidAt = r.paidAt[0]
	r.paidAt = r.paidAt[1:]
	return paidAt
}
