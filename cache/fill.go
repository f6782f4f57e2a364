package cache

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plan"
	"github.com/analyticsmcp/analytics-mcp/internal/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Fetches run side by side until they come to about this many requests. Then the rest is planned again,
// with what those showed of the company's size.
const roundCost = 8

// filler carries out the plan for a need.
type filler struct {
	*Cache
	Shelf
	job *job
	// planned and sent, if set, are told of each new plan and each request.
	planned func([]plan.Fetch)
	sent    func()
}

func (f *filler) fill(ctx context.Context, need plan.Need) error {
	var done []plan.Fetch
	var later period.Set
	for {
		fetched, worthBuying, err := f.round(ctx, need, done)
		if err != nil {
			return err
		}
		if len(fetched) == 0 {
			break
		}
		if done = append(done, fetched...); later == nil {
			later = worthBuying
		}
	}
	if len(done) > 0 {
		f.prune(ctx)
	}
	if later != nil && f.options.Lasting && !f.job.background {
		f.jobs.detach("ahead/"+f.name(), func(ctx context.Context, j *job) error {
			return (&filler{Cache: f.Cache, Shelf: f.Shelf, job: j}).fill(ctx, plan.Everything(f.Dataset, later[0]))
		})
	}
	return nil
}

// round plans, and runs the first few fetches. It returns none when there is nothing left to do.
func (f *filler) round(ctx context.Context, need plan.Need, done []plan.Fetch) (batch []plan.Fetch, later period.Set, err error) {
	batch, later, err = f.next(ctx, need, done)
	if err != nil || len(batch) == 0 {
		return nil, nil, err
	}
	if !batch[0].Feed.Endpoint.Limit.Scarce {
		var group errgroup.Group
		for _, fetch := range batch {
			group.Go(func() error { return guarded(func() error { return f.share(ctx, fetch) }) })
		}
		return batch, later, group.Wait()
	}

	// Scarce queries run one at a time across all processes, and whoever waited plans again.
	release, err := f.options.Store.Lease(ctx, "facts/"+f.name())
	if err != nil {
		return nil, nil, err
	}
	release = sync.OnceFunc(release)
	defer release()
	if batch, later, err = f.next(ctx, need, done); err != nil || len(batch) == 0 {
		return nil, nil, err
	}
	limit := batch[0].Feed.Endpoint.Limit
	balance, err := f.options.Ledger.Balance(ctx, f.Account.QuotaKey, limit)
	if err != nil {
		return nil, nil, err
	}
	if balance.Next > 0 {
		release() // behind the lease, others could not learn how long the wait is
		if err := f.session().wait(ctx, limit, quota.Delay{Wait: balance.Next, Reason: balance.Blocked.Reason}, true); err != nil {
			return nil, nil, err
		}
		return f.round(ctx, need, done)
	}
	return batch[:1], later, f.fetch(ctx, batch[0])
}

func (f *filler) next(ctx context.Context, need plan.Need, done []plan.Fetch) ([]plan.Fetch, period.Set, error) {
	view, err := f.view(ctx, f.Shelf)
	if err != nil {
		return nil, nil, err
	}
	fetches, later := view.Plan(need)
	// Nothing is fetched twice for one need, even if it has gone stale meanwhile, so that every job ends.
	fetches = slices.DeleteFunc(fetches, func(next plan.Fetch) bool {
		return slices.ContainsFunc(done, func(d plan.Fetch) bool { return d.Feed == next.Feed && d.Days == next.Days })
	})
	if f.planned != nil {
		f.planned(fetches)
	}
	n := min(1, len(fetches))
	for n < len(fetches) && plan.Cost(fetches[:n+1]) <= roundCost {
		n++
	}
	return fetches[:n], later, nil
}

// share runs a fetch unless another process has just run the same.
func (f *filler) share(ctx context.Context, fetch plan.Fetch) error {
	release, err := f.options.Store.Lease(ctx, fmt.Sprint("facts/", f.name(), "/", fetch.Feed.Name, "/", fetch.Days))
	if err != nil {
		return err
	}
	defer release()
	if view, err := f.view(ctx, f.Shelf); err != nil || view.Has(fetch) {
		return err
	}
	return f.fetch(ctx, fetch)
}

func (f *filler) session() *session {
	return &session{Cache: f.Cache, account: f.Account, job: f.job, topic: f.Dataset.Name, addsFacts: true, sent: f.sent}
}

// fetch stores a query's blocks once every page has arrived, and nothing otherwise.
func (f *filler) fetch(ctx context.Context, fetch plan.Fetch) error {
	s, copies := f.session(), f.lastView(f.Shelf).Renewable(fetch)
	if copies != nil {
		s.etag = copies[0].ETag
	}

	started, out := now(), fact.NewBuilder(fetch.Feed.Shape, fetch.Days)
	err := s.finish(ctx, fetch.Feed.Fetch(ctx, s, fetch.Days, out))
	switch {
	case errors.Is(err, vendors.ErrNotModified):
		for i := range copies {
			copies[i].FetchedAt = started // AsOf stays: a 304 does not say how far the vendor's data has got
		}
		err = f.options.Store.RedateBlocks(ctx, f.name(), copies)
	case err == nil:
		err = s.stored(ctx, f.options.Store.PutBlocks(ctx, f.name(), blocksOf(out, fetch, started, s)))
	}
	if err == nil {
		_, err = f.view(ctx, f.Shelf)
	}
	return err
}

func blocksOf(out *fact.Builder, fetch plan.Fetch, started time.Time, s *session) []store.Block {
	header := store.Header{Feed: fetch.Feed.Name, FetchedAt: started, AsOf: started, People: out.People(), ETag: s.etag}
	if !out.AsOf.IsZero() && out.AsOf.Before(started) {
		header.AsOf = out.AsOf
	}
	encoded := out.Finish()
	blocks := make([]store.Block, len(encoded))
	for i, e := range encoded {
		header.Days = e.Days
		// The requests are shared out among the blocks.
		header.Spent = s.requests*(i+1)/len(encoded) - s.requests*i/len(encoded)
		blocks[i] = store.Block{Header: header, Data: e.Data}
	}
	return blocks
}
