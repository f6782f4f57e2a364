package cache

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// Progress is how far a sync of one dataset has come. Total and Left are estimates.
type Progress struct {
	Sent, Total int
	Left        time.Duration
}

// Sync fetches those of the days that are missing or due, at the finest grain, waiting out the quota for as long as
// ctx allows. It leaves part of each rate limit to questions. Calls to report do not overlap.
func (c *Cache) Sync(ctx context.Context, key Key, days period.Range, report func(Progress)) error {
	return c.syncWith(ctx, key, days, planner.Policy{Recheck: true}, report)
}

// Refresh is Sync, but fetches the days again whatever is held. No older copy of the days that it fetched outlives it,
// in any process, and neither do the account's cached replies. What it could not fetch stays as it was.
func (c *Cache) Refresh(ctx context.Context, key Key, days period.Range, report func(Progress)) error {
	policy := planner.Policy{Since: now()}
	err := c.syncWith(ctx, key, days, policy, report)
	if key.IsSeatList() {
		return err // earlier lists cannot be fetched again
	}
	dropErr := c.dropSuperseded(context.WithoutCancel(ctx), key, policy)
	return cmp.Or(err, dropErr)
}

// dropSuperseded drops all that it can, and returns the first failure.
func (c *Cache) dropSuperseded(ctx context.Context, key Key, policy planner.Policy) error {
	view, err := c.holdings.ReadView(ctx, key)
	refreshed := func(header store.Header) bool { return !header.FetchedAt.Before(policy.Since) }
	if err != nil || !slices.ContainsFunc(view.Held, refreshed) {
		return err
	}
	db := c.options.Store
	view.Policy = policy
	var blocksErr error
	for _, header := range view.Superseded() {
		err := db.DropBlock(ctx, key.Name(), header)
		blocksErr = cmp.Or(blocksErr, err)
	}
	c.holdings.DiscardView(key)
	_, responsesErr := db.DropResponses(ctx, responsePrefix(key.Account.DataKey()), policy.Since)
	announceErr := db.Announce(ctx)
	return cmp.Or(blocksErr, responsesErr, announceErr)
}

func (c *Cache) syncWith(ctx context.Context, key Key, days period.Range, policy planner.Policy, report func(Progress)) error {
	if key.Account.Problem != nil || !key.Dataset.Fetchable() {
		return key.Account.Problem
	}
	view, err := c.holdings.ReadView(ctx, key)
	if err != nil {
		return err
	}
	need := everything(key, days)
	meter := &progressMeter{timeFor: func(requests int) time.Duration {
		return c.fetcher.TimeUnattended(ctx, key.Account, finestRateLimit(key), requests)
	}}
	load := &loader{
		cache: c, key: key, job: c.fetcher.Inline(ctx, fetch.Background), policy: policy,
		remaining: meter.expect, sent: meter.countRequest,
	}

	// One working day shows the company's size, without which the estimate would be a guess. So nothing is reported before it.
	sample := lastWeekday(key.Dataset.Published(view.Now).End - 1)
	if view.People() == 0 && key.Dataset.Finest().RowsEach > 0 && need.Days().Has(sample) {
		if err := load.fillThroughOutages(ctx, planner.Everything(key.Dataset, sample.Only())); err != nil {
			return err
		}
	}
	meter.report = report
	return load.fillThroughOutages(ctx, need)
}

func (l *loader) fillThroughOutages(ctx context.Context, need planner.Need) error {
	requestsLeft := func() int {
		view := l.cache.holdings.LastView(l.key)
		view.Policy = l.policy
		return planner.Cost(view.Cheapest(need))
	}
	return fetch.SitOutOutages(ctx, func() error { return l.fill(ctx, need) }, requestsLeft)
}

func lastWeekday(day period.Day) period.Day {
	for day.Weekend() {
		day--
	}
	return day
}

// progressMeter counts a sync's requests, and reports each change once report is set.
type progressMeter struct {
	timeFor func(requests int) time.Duration
	report  func(Progress)

	mu       sync.Mutex
	progress Progress
}

func (m *progressMeter) countRequest() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.progress.Sent++
	m.progress.Total = max(m.progress.Total, m.progress.Sent)
	m.reportLocked()
}

func (m *progressMeter) expect(remaining []planner.Fetch) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.progress.Total = m.progress.Sent + planner.Cost(remaining)
	m.reportLocked()
}

func (m *progressMeter) reportLocked() {
	if m.report != nil {
		m.progress.Left = m.timeFor(m.progress.Total - m.progress.Sent)
		m.report(m.progress)
	}
}
