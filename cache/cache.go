// Package cache owns the facts and replies that are held, and their freshness. It is the only way to a vendor:
// a lookup is met from what is held, planner says what to fetch for the rest, and fetch sends that within the quota.
package cache

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/holdings"
	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// DefaultMemory is how many bytes of facts are kept in memory: about 6 million rows.
const DefaultMemory = 256 << 20

// Options is what a Cache is made of.
type Options struct {
	Store     *store.Store
	Ledger    *quota.Ledger
	Transport http.RoundTripper
	// Lasting means that the process will stay, so that it is worth fetching ahead in the background.
	Lasting bool
	// KeepDays is how many days before today Keep fetches ahead.
	KeepDays int
	// Unmetered means that the vendors are simulated and have no rate limits, so that nothing is charged or waited for.
	Unmetered bool
	// Memory bounds the bytes of facts in memory. Zero means DefaultMemory.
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
	options        Options
	fetcher        *fetch.Fetcher
	holdings       *holdings.Holdings
	histories      *histories
	visibilities   *visibilities
	pruner         *pruner
	contradictions contradictionsMemo
	// lastKeeps holds a fetch.Outcome under the name of each dataset that this process has tried to keep.
	lastKeeps sync.Map
}

// New returns a cache. It touches neither the store nor the network.
func New(options Options) *Cache {
	if options.Observer == nil {
		options.Observer = unobserved{}
	}
	log := cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	held := holdings.New(options.Store, cmp.Or(options.Memory, DefaultMemory))
	return &Cache{
		options: options,
		fetcher: fetch.New(fetch.Options{
			Store: options.Store, Ledger: options.Ledger, Transport: options.Transport,
			Lasting: options.Lasting, Unmetered: options.Unmetered, Observe: options.Observer.VendorRequest, Log: log,
		}),
		holdings:     held,
		histories:    &histories{store: options.Store, holdings: held},
		visibilities: &visibilities{store: options.Store, holdings: held},
		pruner:       &pruner{store: options.Store, log: log},
	}
}

// Close abandons the fetches under way, and returns once they have given up their leases.
// A process that is not lasting first gives its rechecks a moment.
func (c *Cache) Close() { c.fetcher.Close() }

// Unmetered reports whether the vendors are simulated, and no quota is kept.
func (c *Cache) Unmetered() bool { return c.options.Unmetered }

// Live runs requests whose answers are never cached, within ctx's deadline. It may call work twice.
func (c *Cache) Live(ctx context.Context, account *vendors.Account, work func(vendors.Session) error) error {
	return c.fetcher.Live(ctx, account, work)
}

// Reserve pays for a budget's last check and its write: see fetch.Fetcher.Reserve.
func (c *Cache) Reserve(ctx context.Context, account *vendors.Account, dataKey string) (*fetch.Reservation, error) {
	return c.fetcher.Reserve(ctx, account, dataKey)
}

// BackingOff returns why a vendor is being left alone, if it is.
func (c *Cache) BackingOff(ctx context.Context, account *vendors.Account) error {
	return c.fetcher.BackingOff(ctx, account)
}

const pruneEvery = time.Hour

// pruner drops old data from the store. It runs after fetches, since only they make the store grow.
type pruner struct {
	store *store.Store
	log   *slog.Logger
	// prunedAt is in Unix seconds.
	prunedAt atomic.Int64
}

func (p *pruner) pruneIfDue(ctx context.Context) {
	last := p.prunedAt.Load()
	if time.Since(time.Unix(last, 0)).Abs() < pruneEvery {
		return
	}
	if !p.prunedAt.CompareAndSwap(last, time.Now().Unix()) {
		return
	}
	if err := p.store.Prune(ctx); err != nil && ctx.Err() == nil {
		p.log.Warn("old data was not pruned", "error", err)
	}
}

// now is the wall clock alone. The monotonic one stops while a laptop sleeps, which would make old copies look fresh.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

func today() period.Day { return period.DayOf(now()) }
