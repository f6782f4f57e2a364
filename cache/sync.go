package cache

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Progress is how far a sync of one dataset has come. Total and Left are estimates.
type Progress struct {
	Sent, Total int
	Left        time.Duration
}

// Sync fetches those of the days that are missing or due, at the finest grain, waiting out the quota for as long as
// ctx allows. It leaves part of each limit to questions. Calls to report do not overlap.
func (c *Cache) Sync(ctx context.Context, key Key, days period.Range, report func(Progress)) error {
	return c.sync(ctx, key, days, planner.Policy{Recheck: true}, report)
}

// Refresh is Sync, but fetches the days again whatever is held. No older copy of the days that it fetched outlives it,
// in any process, and neither do the account's cached replies. What it could not fetch stays as it was.
func (c *Cache) Refresh(ctx context.Context, key Key, days period.Range, report func(Progress)) error {
	policy := planner.Policy{Since: now()}
	err := c.sync(ctx, key, days, policy, report)
	if key.IsSeatList() {
		return err // earlier lists cannot be fetched again
	}
	return cmp.Or(err, c.dropSuperseded(context.WithoutCancel(ctx), key, policy))
}

func (c *Cache) dropSuperseded(ctx context.Context, key Key, policy planner.Policy) error {
	view, err := c.view(ctx, key)
	if err != nil || !slices.ContainsFunc(view.Held, func(h store.Header) bool { return !h.FetchedAt.Before(policy.Since) }) {
		return err
	}
	view.Policy = policy
	for _, h := range view.Superseded() {
		err = cmp.Or(err, c.options.Store.DropBlock(ctx, key.name(), h))
	}
	c.index(key).held.Store(nil)
	_, dropErr := c.options.Store.DropResponses(ctx, responsePrefix(key.Account.DataKey()), policy.Since)
	return cmp.Or(err, dropErr, c.options.Store.Announce(ctx))
}

func (c *Cache) sync(ctx context.Context, key Key, days period.Range, policy planner.Policy, report func(Progress)) error {
	if key.Account.Problem != nil {
		return key.Account.Problem
	}
	view, err := c.view(ctx, key)
	if err != nil {
		return err
	}
	need := key.everything(days)
	var mu sync.Mutex
	var progress Progress
	l := &loader{Cache: c, Key: key, job: &job{priority: background}, policy: policy}
	l.job.addWaiter(ctx)

	l.sent = func() {
		mu.Lock()
		defer mu.Unlock()
		progress.Sent++
	}

	// One working day shows the company's size, without which the estimate would be a guess.
	finest := key.Dataset.Finest()
	if sample := lastWeekday(key.Dataset.Published(view.Now).End - 1); view.People() == 0 && finest.RowsEach > 0 && need.Days().Has(sample) {
		if err := l.fillWithRetries(ctx, planner.Everything(key.Dataset, sample.Only())); err != nil {
			return err
		}
	}

	update := func(change func()) {
		mu.Lock()
		defer mu.Unlock()
		change()
		progress.Total = max(progress.Total, progress.Sent)
		progress.Left = c.timeLeft(ctx, key.Account, finest.Endpoint.RateLimit, progress.Total-progress.Sent)
		report(progress)
	}
	l.planned = func(rest []planner.Fetch) { update(func() { progress.Total = progress.Sent + planner.Cost(rest) }) }
	l.sent = func() { update(func() { progress.Sent++ }) }
	return l.fillWithRetries(ctx, need)
}

// timeLeft estimates how long the quota takes to allow so many more requests to work that leaves a quarter to questions.
func (c *Cache) timeLeft(ctx context.Context, a *vendors.Account, limit *wire.RateLimit, requests int) time.Duration {
	balance, err := c.options.Ledger.Balance(ctx, a.Client.QuotaKey, limit)
	if requests == 0 || err != nil || c.options.Unmetered {
		return 0
	}
	atOnce := max(1, balance.Allowed*3/4)
	later := max(0, requests-max(0, atOnce-balance.Used))
	if limit.Burst > 0 {
		return max(balance.Next, time.Duration(later)*c.options.Ledger.Pace(limit))
	}
	return max(balance.Next, time.Duration((later+atOnce-1)/atOnce)*limit.Per)
}

// fillWithRetries sits out short outages, for as long as each try gets further than the last.
func (l *loader) fillWithRetries(ctx context.Context, need planner.Need) error {
	for fruitless, lacking := 0, -1; ; {
		err := l.fill(ctx, need)
		if err == nil {
			return nil
		}
		view := l.lastView(l.Key)
		view.Policy = l.policy
		if now := planner.Cost(view.Cheapest(need)); now != lacking {
			fruitless, lacking = 0, now
		}
		_, seconds := Explain(ctx, l.Account, err)
		wait := time.Duration(seconds) * time.Second
		if fruitless++; fruitless == maxTries || wait == 0 || wait > unattendedPatience || sleep(ctx, wait) != nil {
			return err
		}
	}
}

func lastWeekday(d period.Day) period.Day {
	for d.Weekend() {
		d--
	}
	return d
}
