// Package cache is the only way to a vendor. It owns freshness, one fetch for many askers, stale answers and retries,
// and it charges every request to the quota ledger before that request is sent.
package cache

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// DefaultMemory is how many bytes of facts are kept in memory: about 6 million rows.
const DefaultMemory = 256 << 20

const pruneEvery = time.Hour

// Options is what a Cache is made of.
type Options struct {
	Store     *store.Store
	Ledger    *quota.Ledger
	Transport http.RoundTripper
	// Lasting means that the process will stay, so that it is worth fetching ahead in the background.
	Lasting bool
	// KeepDays is how many days before today Keep fetches ahead.
	KeepDays int
	// Unmetered means that the vendors are simulated and have no limits, so that nothing is charged or waited for.
	Unmetered bool
	// Memory caps the bytes of facts in memory. Zero means DefaultMemory.
	Memory int
	// Observer and Log may be nil.
	Observer Observer
	Log      *slog.Logger
}

// Observer is told of lookups and requests, for metrics.
type Observer interface {
	CacheLookup(vendor string, hit bool)
	VendorRequest(vendor, outcome string)
}

type unobserved struct{}

func (unobserved) CacheLookup(string, bool)     {}
func (unobserved) VendorRequest(string, string) {}

// Cache is safe for concurrent use. Other processes on the same store share its data, leases and quota.
type Cache struct {
	options  Options
	jobs     *jobs
	memory   *memory
	prunedAt atomic.Int64
	// answeredAt is when a request last ended, and slowRecheckAt when a question last gave up on a recheck, in Unix milliseconds.
	answeredAt, slowRecheckAt atomic.Int64
	// seenWhole holds the keys of the accounts that see the whole company, which never changes back.
	seenWhole sync.Map
	doubts    doubtsMemo
	histories histories

	mu      sync.Mutex
	indexes map[string]*index
	// unreached is by the accounts' QuotaKey.
	unreached map[string]localBackoff
}

// New returns a cache. It touches neither the store nor the network.
func New(o Options) *Cache {
	if o.Observer == nil {
		o.Observer = unobserved{}
	}
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	return &Cache{
		options: o, jobs: newJobs(), memory: newMemory(o.Store, cmp.Or(o.Memory, DefaultMemory)),
		indexes: map[string]*index{}, unreached: map[string]localBackoff{},
	}
}

// Close abandons the fetches under way, and returns once they have given up their leases.
// A process that is not lasting first gives its rechecks a moment.
func (c *Cache) Close() {
	if !c.options.Lasting {
		c.finishRechecks()
	}
	c.jobs.close()
}

// Unmetered reports whether the vendors are simulated, and no quota is kept.
func (c *Cache) Unmetered() bool { return c.options.Unmetered }

// prune runs after a fetch, since only fetches make the store grow.
func (c *Cache) prune(ctx context.Context) {
	last := c.prunedAt.Load()
	if time.Since(time.Unix(last, 0)).Abs() < pruneEvery || !c.prunedAt.CompareAndSwap(last, time.Now().Unix()) {
		return
	}
	if err := c.options.Store.Prune(ctx); err != nil && ctx.Err() == nil {
		c.options.Log.Warn("old data was not pruned", "error", err)
	}
}

// now is the wall clock alone. The monotonic one stops while a laptop sleeps, which would make old copies look fresh.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
