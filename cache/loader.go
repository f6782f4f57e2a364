package cache

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/holdings"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Fetches run side by side until they come to about this many requests. Then the planner is asked again,
// with what those showed of the company's size.
const roundCost = 8

// loader makes the fetches that the planner picks for a need, as one job.
type loader struct {
	cache  *Cache
	key    Key
	job    *fetch.Job
	policy planner.Policy
	// stopAt, if set, is when to give up between rounds, with fetch.ErrLoading.
	stopAt time.Time
	// remaining and sent, if set, are told of the fetches that are left before each round, and of each request.
	remaining func([]planner.Fetch)
	sent      func()
}

// loading returns the work of fetching what a need lacks.
func (c *Cache) loading(key Key, need planner.Need) fetch.Work {
	return func(ctx context.Context, job *fetch.Job) error {
		load := &loader{cache: c, key: key, job: job}
		return load.fill(ctx, need)
	}
}

// round is the next few fetches for a need, and what was held when they were picked.
type round struct {
	fetches []planner.Fetch
	// later is days worth fetching afterwards, at the finest grain.
	later period.Set
	view  planner.View
}

// fill fetches what a need lacks.
func (l *loader) fill(ctx context.Context, need planner.Need) error {
	return fetch.UnderLatestSecret(func() error { return l.runRounds(ctx, need) })
}

func (l *loader) runRounds(ctx context.Context, need planner.Need) error {
	var done []planner.Fetch
	var later period.Set
	for {
		next, err := l.nextRound(ctx, need, done)
		if err != nil {
			return err
		}
		if len(next.fetches) == 0 {
			break
		}
		if !l.stopAt.IsZero() && time.Now().After(l.stopAt) {
			return fetch.ErrLoading
		}
		var ran round
		if next.fetches[0].RateLimit().Scarce {
			ran, err = l.runScarce(ctx, need, done)
		} else {
			ran, err = l.runSideBySide(ctx, next)
		}
		if err != nil {
			return err
		}
		done = append(done, ran.fetches...)
		if later == nil && len(ran.fetches) > 0 {
			later = ran.later
		}
	}
	if len(done) > 0 {
		l.cache.pruner.pruneIfDue(ctx)
	}
	if later != nil && l.cache.options.Lasting && l.job.Priority() == fetch.Foreground {
		ahead := planner.Everything(l.key.Dataset, later[0])
		l.cache.fetcher.Start("ahead/"+l.key.Name(), fetch.Background, l.cache.loading(l.key, ahead))
	}
	return nil
}

// readView reads what the store holds, as the loader's policy sees it.
func (l *loader) readView(ctx context.Context) (planner.View, error) {
	view, err := l.cache.holdings.ReadView(ctx, l.key)
	view.Policy = l.policy
	return view, err
}

// nextRound returns a round with no fetches when there is nothing left to do.
func (l *loader) nextRound(ctx context.Context, need planner.Need, done []planner.Fetch) (round, error) {
	view, err := l.readView(ctx)
	if err != nil {
		return round{}, err
	}
	fetches, later := view.Fetches(need)
	// Nothing is fetched twice for one need, even if it has gone stale meanwhile, so that every job ends.
	fetches = slices.DeleteFunc(fetches, func(next planner.Fetch) bool { return slices.ContainsFunc(done, next.SameQuery) })
	if l.remaining != nil {
		l.remaining(fetches)
	}
	count := min(1, len(fetches))
	for count < len(fetches) && planner.Cost(fetches[:count+1]) <= roundCost {
		count++
	}
	return round{fetches: fetches[:count], later: later, view: view}, nil
}

// runScarce runs one scarce query. These take turns across all processes, and whoever waited asks the planner again.
// It returns what it fetched, which is nothing if another process did the work.
func (l *loader) runScarce(ctx context.Context, need planner.Need, done []planner.Fetch) (ran round, err error) {
	session := l.session()
	err = session.WithLease(ctx, "facts/"+l.key.Name(), func() (err error) {
		ran, err = l.nextRound(ctx, need, done)
		if err != nil || len(ran.fetches) == 0 {
			return err
		}
		ran.fetches = ran.fetches[:1]
		return l.fetchAndStore(ctx, session, ran.fetches[0])
	})
	return ran, err
}

// runSideBySide runs a round, and returns it without the fetches that others overtook.
func (l *loader) runSideBySide(ctx context.Context, next round) (ran round, err error) {
	ran.later = next.later
	var running sync.WaitGroup
	var mu sync.Mutex
	for _, query := range next.fetches {
		running.Go(func() {
			var fetched bool
			failure := fetch.Recovered(func() (err error) {
				fetched, err = l.runShared(ctx, query, next.view)
				return err
			})
			mu.Lock()
			defer mu.Unlock()
			if fetched {
				ran.fetches = append(ran.fetches, query)
			}
			err = moreTelling(err, failure)
		})
	}
	running.Wait()
	return ran, err
}

// moreTelling returns the earlier of two failures, except that a fetch that must wait says less than one that was refused.
func moreTelling(earlier, later error) error {
	if earlier == nil || fetch.IsDelayed(earlier) && later != nil && !fetch.IsDelayed(later) {
		return later
	}
	return earlier
}

// runShared waits for whoever is fetching enough of the same blocks. It then runs the query, unless any of them have arrived.
func (l *loader) runShared(ctx context.Context, query planner.Fetch, before planner.View) (fetched bool, err error) {
	worthAwaiting := func(theirs period.Range) bool { return before.WorthAwaiting(query, theirs, l.job.Urgent()) }
	session := l.session()
	err = session.WithLeaseOnDays(ctx, "facts/"+l.key.Name()+"/"+query.Feed.Name, query.Days, worthAwaiting, func() error {
		view, err := l.readView(ctx)
		fetched = err == nil && view.Lacks(query) >= before.Lacks(query)
		if !fetched {
			return err
		}
		return l.fetchAndStore(ctx, session, query)
	})
	if errors.Is(err, holdings.ErrOversized) {
		return false, nil
	}
	return fetched, err
}

func (l *loader) session() *fetch.Session {
	account, dataset := l.key.Account, l.key.Dataset
	return l.job.Session(account, fetch.Purpose{
		Topic:     dataset.Name,
		Subject:   dataset.Name,
		Force:     l.refreshing(),
		AddsFacts: true,
		OfList:    slices.Contains(account.Lists(), dataset),
		Sent:      l.sent,
	})
}

// refreshing reports whether the days are fetched again whatever is held.
func (l *loader) refreshing() bool { return !l.policy.Since.IsZero() }
