package cache

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	// What is due is looked for at the start of each minute, and after each failure twice as late, up to maxKeepPause.
	keepEvery, maxKeepPause = time.Minute, 32 * time.Minute
	// A long catch-up starts again from the newest day this often, so that open days stay fresh meanwhile.
	keepPass = 2 * time.Minute
)

// Keep keeps the accounts' last days, seat lists and plans fresh and at the finest grain, on spare quota, until the cache is closed.
// Processes that keep the same days share the fetches.
func (c *Cache) Keep(accounts []*vendors.Account) {
	if c.options.KeepDays == 0 || !c.options.Lasting {
		return
	}
	for _, a := range accounts {
		if a.Problem != nil {
			continue
		}
		for _, key := range Keys(a) {
			c.repeat("keep/"+key.name(), func(ctx context.Context, j *job) error { return c.keepFacts(ctx, j, key) },
				func(last keepOutcome) { c.index(key).lastKeep.Store(&last) })
		}
		if a.Allowance != nil {
			c.repeat("keep/plan/"+a.Name, func(ctx context.Context, j *job) error { return c.keepPlan(ctx, j, a) }, func(keepOutcome) {})
		}
	}
}

// KeepDays returns how many days Keep is for.
func (c *Cache) KeepDays() int { return c.options.KeepDays }

// kept is today and the KeepDays before it, as last_N_days ends yesterday.
func (c *Cache) kept(key Key) planner.Need {
	return key.everything(period.Ending(period.DayOf(now()), c.options.KeepDays+1))
}

func (c *Cache) keepFacts(ctx context.Context, j *job, key Key) error {
	l := &loader{Cache: c, Key: key, job: j, policy: planner.Policy{Recheck: true, Early: true}, stopAt: time.Now().Add(keepPass)}
	return l.fill(ctx, c.kept(key))
}

func (c *Cache) keepPlan(ctx context.Context, j *job, a *vendors.Account) error {
	e := a.Allowance.Endpoint
	request, err := e.Prepare(e.NewArgs(), period.DayOf(now()))
	if err != nil {
		return err
	}
	k := c.cachedResponse(a, request)
	k.early = 2 * keepEvery
	return k.refresh(ctx, j)
}

// repeat runs pass again and again as spare work, and tells done how each ended.
func (c *Cache) repeat(name string, pass func(context.Context, *job) error, done func(keepOutcome)) {
	c.jobs.detach(name, spare, func(ctx context.Context, j *job) error {
		for pause := keepEvery; ; {
			err := recovered(func() error { return pass(ctx, j) })
			wait := keepEvery - now().Sub(now().Truncate(keepEvery))
			switch delayed, ok := errors.AsType[*Delayed](err); {
			case errors.Is(err, errLoading):
				wait = 0
			case ok:
				wait = max(wait, min(delayed.RetryAfter, maxKeepPause))
			case err != nil:
				wait, pause = pause, min(2*pause, maxKeepPause)
			default:
				pause = keepEvery
			}
			done(keepOutcome{err: err, next: now().Add(wait)})
			if err := sleep(ctx, wait); err != nil {
				return err
			}
		}
	})
}

// keepOutcome is how a pass ended, and when the next begins.
type keepOutcome struct {
	err  error
	next time.Time
}

// Backlog is what is left to fetch of a dataset's last days.
type Backlog struct {
	Key
	// Days is how many are not held at the finest grain, or are out of date.
	Days int
	// Failure is why this process's last try to keep them failed, if waiting for the quota will not mend that.
	Failure error
}

// Backlogs says what Keep has yet to fetch for an account, in whichever process, and about how long all but the failures will take.
// It leaves out what the vendor does not support.
func (c *Cache) Backlogs(ctx context.Context, a *vendors.Account) (backlogs []Backlog, left time.Duration, err error) {
	requests := map[*wire.RateLimit]int{}
	for _, key := range Keys(a) {
		view, err := c.view(ctx, key)
		if err != nil {
			return nil, 0, err
		}
		b, fetches := Backlog{Key: key, Failure: a.Problem}, view.Cheapest(c.kept(key))
		for _, f := range fetches {
			b.Days += f.Days.Len()
		}
		var paused time.Duration
		if last := c.index(key).lastKeep.Load(); last != nil {
			if delayed, ok := errors.AsType[*Delayed](last.err); ok && !delayed.backoff {
				paused = last.next.Sub(now())
			} else if !errors.Is(last.err, errLoading) {
				b.Failure = last.err
			}
		}
		if b.Days == 0 || IsUnsupported(b.Failure) {
			continue
		}
		if backlogs = append(backlogs, b); b.Failure == nil {
			limit := key.Dataset.Finest().Endpoint.RateLimit
			requests[limit] += planner.Cost(fetches)
			left = max(left, time.Second, paused, c.timeLeft(ctx, a, limit, requests[limit]))
		}
	}
	return backlogs, left, nil
}
