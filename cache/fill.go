package cache

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Fetches run side by side until they come to about this many requests. Then the rest is planned again,
// with what those showed of the company's size.
const roundCost = 8

// loader carries out the plan for a need.
type loader struct {
	*Cache
	Key
	job    *job
	policy planner.Policy
	// stopAt, if set, is when to give up between rounds, with errLoading.
	stopAt time.Time
	// planned and sent, if set, are told of each new plan and each request.
	planned func([]planner.Fetch)
	sent    func()
}

func (l *loader) fill(ctx context.Context, need planner.Need) error {
	return underLatestSecret(func() error { return l.runRounds(ctx, need) })
}

func (l *loader) runRounds(ctx context.Context, need planner.Need) error {
	var done []planner.Fetch
	var later period.Set
	for {
		r, err := l.next(ctx, need, done)
		if err != nil {
			return err
		}
		if len(r.fetches) == 0 {
			break
		}
		if !l.stopAt.IsZero() && time.Now().After(l.stopAt) {
			return errLoading
		}
		if r.limit().Scarce {
			r, err = l.fetchScarce(ctx, need, done)
		} else {
			r, err = l.fetchParallel(ctx, r)
		}
		if err != nil {
			return err
		}
		if done = append(done, r.fetches...); later == nil && len(r.fetches) > 0 {
			later = r.later
		}
	}
	if len(done) > 0 {
		l.prune(ctx)
	}
	if later != nil && l.options.Lasting && l.job.priority == foreground {
		l.jobs.detach("ahead/"+l.name(), background, func(ctx context.Context, j *job) error {
			return (&loader{Cache: l.Cache, Key: l.Key, job: j}).fill(ctx, planner.Everything(l.Dataset, later[0]))
		})
	}
	return nil
}

// currentView reads what the store holds, as the loader's policy sees it.
func (l *loader) currentView(ctx context.Context) (planner.View, error) {
	view, err := l.view(ctx, l.Key)
	view.Policy = l.policy
	return view, err
}

// round is the first few fetches of a plan, and what was held when it was made.
type round struct {
	fetches []planner.Fetch
	later   period.Set
	view    planner.View
}

func (r round) limit() *wire.RateLimit { return r.fetches[0].Feed.Endpoint.RateLimit }

// next plans a round. It has no fetches when there is nothing left to do.
func (l *loader) next(ctx context.Context, need planner.Need, done []planner.Fetch) (round, error) {
	view, err := l.currentView(ctx)
	if err != nil {
		return round{}, err
	}
	fetches, later := view.Plan(need)
	// Nothing is fetched twice for one need, even if it has gone stale meanwhile, so that every job ends.
	fetches = slices.DeleteFunc(fetches, func(next planner.Fetch) bool {
		return slices.ContainsFunc(done, func(d planner.Fetch) bool { return d.Feed == next.Feed && d.Days == next.Days })
	})
	if l.planned != nil {
		l.planned(fetches)
	}
	n := min(1, len(fetches))
	for n < len(fetches) && planner.Cost(fetches[:n+1]) <= roundCost {
		n++
	}
	return round{fetches: fetches[:n], later: later, view: view}, nil
}

// fetchScarce runs one scarce query. These take turns across all processes, and whoever waited plans again.
// It returns what it fetched, which is nothing if another process did the work.
func (l *loader) fetchScarce(ctx context.Context, need planner.Need, done []planner.Fetch) (r round, err error) {
	s := l.session()
	err = s.leased(s.lease(ctx, "facts/"+l.name()), func() error {
		if r, err = l.next(ctx, need, done); err != nil || len(r.fetches) == 0 {
			return err
		}
		r.fetches = r.fetches[:1]
		return l.fetch(ctx, s, r.fetches[0])
	})
	return r, err
}

// fetchParallel runs a round, and returns it without the fetches that others overtook.
func (l *loader) fetchParallel(ctx context.Context, r round) (round, error) {
	var group errgroup.Group
	fetched, failures := make([]bool, len(r.fetches)), make([]error, len(r.fetches))
	for i, fetch := range r.fetches {
		group.Go(func() error {
			failures[i] = recovered(func() (err error) {
				fetched[i], err = l.share(ctx, fetch, r.view)
				return err
			})
			return failures[i]
		})
	}
	err := group.Wait()
	// That one fetch must wait says less than that another was refused.
	if isDelayed(err) {
		err = cmp.Or(append(slices.DeleteFunc(failures, isDelayed), err)...)
	}
	ran := round{later: r.later}
	for i, fetch := range r.fetches {
		if fetched[i] {
			ran.fetches = append(ran.fetches, fetch)
		}
	}
	return ran, err
}

func isDelayed(err error) bool {
	_, delayed := errors.AsType[*Delayed](err)
	return delayed
}

// share waits for whoever is fetching enough of the same blocks. It then runs the fetch, unless any of them have arrived.
func (l *loader) share(ctx context.Context, fetch planner.Fetch, planned planner.View) (fetched bool, err error) {
	rival := func(held period.Range) bool { return planned.WorthAwaiting(fetch, held, l.job.urgent()) }
	s := l.session()
	err = s.leased(func() (func(), error) {
		return l.options.Store.LeaseDays(ctx, "facts/"+l.name()+"/"+fetch.Feed.Name, fetch.Days, rival)
	}, func() error {
		view, err := l.currentView(ctx)
		if fetched = err == nil && view.Lacks(fetch) >= planned.Lacks(fetch); !fetched {
			return err
		}
		return l.fetch(ctx, s, fetch)
	})
	if errors.Is(err, errOversized) {
		return false, nil
	}
	return fetched, err
}
