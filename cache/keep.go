package cache

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// A long catch-up starts again from the newest day this often, so that open days stay fresh meanwhile.
const keepPass = 2 * time.Minute

// Keep keeps the accounts' last days, seat lists and plans fresh and at the finest grain, on spare quota, until the cache is closed.
// Processes that keep the same days share the fetches.
func (c *Cache) Keep(accounts []*vendors.Account) {
	if c.options.KeepDays == 0 || !c.options.Lasting {
		return
	}
	for _, account := range accounts {
		if account.Problem != nil {
			continue
		}
		for _, key := range Keys(account) {
			c.keepFacts(key)
		}
		if account.Allowance != nil {
			c.keepPlan(account)
		}
	}
}

// KeepDays returns how many days Keep is for.
func (c *Cache) KeepDays() int { return c.options.KeepDays }

// keptNeed is for today and the KeepDays before it, as last_N_days ends yesterday.
func (c *Cache) keptNeed(key Key) planner.Need {
	return everything(key, period.Ending(today(), c.options.KeepDays+1))
}

func (c *Cache) keepFacts(key Key) {
	pass := func(ctx context.Context, job *fetch.Job) error {
		load := &loader{cache: c, key: key, job: job, policy: planner.Policy{Recheck: true, Early: true}, stopAt: time.Now().Add(keepPass)}
		return load.fill(ctx, c.keptNeed(key))
	}
	c.fetcher.Repeat("keep/"+key.Name(), pass, func(last fetch.Outcome) { c.lastKeeps.Store(key.Name(), last) })
}

func (c *Cache) keepPlan(account *vendors.Account) {
	pass := func(ctx context.Context, job *fetch.Job) error {
		endpoint := account.Allowance.Endpoint
		request, err := endpoint.Prepare(endpoint.NewArgs(), today())
		if err != nil {
			return err
		}
		slot := c.responseSlot(account, request)
		slot.early = 2 * fetch.RepeatEvery
		return slot.refresh(ctx, job)
	}
	c.fetcher.Repeat("keep/plan/"+account.Name, pass, func(fetch.Outcome) {})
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
func (c *Cache) Backlogs(ctx context.Context, account *vendors.Account) (backlogs []Backlog, left time.Duration, err error) {
	requests := map[*wire.RateLimit]int{}
	for _, key := range Keys(account) {
		view, err := c.holdings.ReadView(ctx, key)
		if err != nil {
			return nil, 0, err
		}
		fetches := view.Cheapest(c.keptNeed(key))
		paused, failure := c.lastKeep(key)
		backlog := Backlog{Key: key, Failure: failure}
		for _, query := range fetches {
			backlog.Days += query.Days.Len()
		}
		if backlog.Days == 0 || fetch.IsUnsupported(failure) {
			continue
		}
		backlogs = append(backlogs, backlog)
		if failure == nil {
			limit := finestRateLimit(key)
			requests[limit] += planner.Cost(fetches)
			left = max(left, time.Second, paused, c.fetcher.TimeUnattended(ctx, account, limit, requests[limit]))
		}
	}
	return backlogs, left, nil
}

// lastKeep returns how long this process's keeping of a dataset waits for quota, or else why it last failed, if it did.
func (c *Cache) lastKeep(key Key) (paused time.Duration, failure error) {
	stored, _ := c.lastKeeps.Load(key.Name())
	last, tried := stored.(fetch.Outcome)
	if !tried || errors.Is(last.Err, fetch.ErrLoading) {
		return 0, key.Account.Problem
	}
	if delayed, ok := errors.AsType[*fetch.Delayed](last.Err); ok && delayed.Cause != fetch.BackingOff {
		return last.Next.Sub(now()), nil
	}
	return 0, last.Err
}
