// Package fetch owns sending to vendors within their quota. It knows nothing of what is fetched, or of how that is kept.
//
// A [Fetcher] runs each piece of work as a [Job], once for all the callers in a process who want it. A job sends through a
// [Session], which takes leases so that one process fetches for all, charges the ledger before every request, retries
// what may pass, and backs off from what keeps failing:
//
//	err := fetcher.Await(ctx, name, fetch.Foreground, func(ctx context.Context, job *fetch.Job) error {
//		session := job.Session(account, purpose)
//		return session.WithLease(ctx, name, func() error {
//			return session.Finish(ctx, sendRequests(ctx, session))
//		})
//	})
//
// [Fetcher.Live] does so for requests that nobody shares, and [Fetcher.Reserve] pays for a write beforehand.
package fetch

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Options is what a Fetcher is made of. None may be nil.
type Options struct {
	// Store holds the leases.
	Store     *store.Store
	Ledger    *quota.Ledger
	Transport http.RoundTripper
	// Lasting means that the process will stay, so that spare work may wait for quota.
	Lasting bool
	// Unmetered means that nothing is charged or waited for.
	Unmetered bool
	// Observe is told how each request ended.
	Observe func(vendor, outcome string)
	Log     *slog.Logger
}

// Fetcher is safe for concurrent use. Other processes on the same store share its leases, quota and back-offs.
type Fetcher struct {
	options Options
	jobs    *jobs
	// answeredAt is when a request last ended, and slowSpareAt when AwaitBriefly last gave up, in Unix milliseconds.
	answeredAt, slowSpareAt atomic.Int64

	mu sync.Mutex
	// unreached is by the accounts' QuotaKey.
	unreached map[string]localBackoff
}

// New returns a fetcher. It touches neither the store nor the network.
func New(options Options) *Fetcher {
	return &Fetcher{options: options, jobs: newJobs(), unreached: map[string]localBackoff{}}
}

// Close abandons the jobs under way, and returns once they have given up their leases.
// A process that is not lasting first gives its spare work a moment.
func (f *Fetcher) Close() {
	if !f.options.Lasting {
		f.lingerForSpareWork()
	}
	f.jobs.close()
}

// Live runs requests that nobody shares, within ctx's deadline. It may call work twice.
func (f *Fetcher) Live(ctx context.Context, account *vendors.Account, work func(vendors.Session) error) error {
	if account.Problem != nil {
		return account.Problem
	}
	if account.Client == nil {
		return errors.New(account.Title + " has no secret, so its vendor cannot be asked")
	}
	return UnderLatestSecret(func() error {
		session := f.liveSession(ctx, account)
		return session.Finish(ctx, work(session))
	})
}

func (f *Fetcher) liveSession(ctx context.Context, account *vendors.Account) *Session {
	return f.Inline(ctx, Foreground).Session(account, Purpose{})
}

// now is the wall clock alone, as the monotonic one stops while a laptop sleeps.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
