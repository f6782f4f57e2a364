package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// SyncAdvice is the way out when a question needs too many requests.
const SyncAdvice = "`analytics-mcp sync` fetches such days ahead of time"

// Effort is how much a lookup fetches of what is not held.
type Effort int

const (
	// FetchLacking fetches whatever is lacking.
	FetchLacking Effort = iota
	// FetchIfQuick fetches nothing if that would take more requests than the quota allows at once.
	FetchIfQuick
	// FetchNothing makes do with what is held.
	FetchNothing
)

// Facts meets a need from what is held, fetching the rest until ctx ends. The fetch then goes on without the caller.
// Whatever goes wrong is told in the result's Coverage.
func (c *Cache) Facts(ctx context.Context, key Key, need planner.Need) *Facts {
	return c.FactsWith(ctx, key, need, FetchLacking)
}

// FactsWith is Facts, with a bound on what is fetched.
func (c *Cache) FactsWith(ctx context.Context, key Key, need planner.Need, effort Effort) *Facts {
	facts, err := c.lookUp(ctx, key, need, effort)
	// Each feed may hold a damaged copy of the same days.
	for tries := len(key.Dataset.Stored()); tries > 0 && errors.Is(err, fact.ErrDamaged); tries-- {
		c.holdings.DiscardView(key)
		facts, err = c.lookUp(ctx, key, need, effort)
	}
	if err != nil {
		facts = &Facts{Coverage: failed(ctx, key.Account, err)}
	} else {
		facts.Notes = append(facts.Notes, c.Contradictions(ctx, key.Account, key.Dataset)...)
	}
	return facts
}

// lookUp fails only if the store or the account's settings do. A fetch that fails leaves a gap in the coverage.
func (c *Cache) lookUp(ctx context.Context, key Key, need planner.Need, effort Effort) (*Facts, error) {
	if key.Account.Problem != nil {
		return nil, key.Account.Problem
	}
	view, generation, err := c.holdings.ValidView(ctx, key)
	if err != nil {
		return nil, err
	}
	selected := view.Select(need)
	if len(selected.Missing) > 0 && !key.Dataset.Fetchable() {
		// No fetch will read the store, where the days may be by now.
		view, err = c.holdings.ReadView(context.WithoutCancel(ctx), key)
		if err != nil {
			return nil, err
		}
		selected = view.Select(need)
	}
	c.options.Observer.CacheLookup(key.Account.Vendor.Name, !selected.Due)

	var fetchErr error
	if selected.Due {
		fetchErr = c.fetchLacking(ctx, key, need, effort)
		fetchErr = c.fetcher.HeldUp(ctx, key.Account, fetchErr, rateLimits(key, need)...)
		view = c.holdings.LastView(key)
		selected = view.Select(need)
	}
	if selected.Recheck && !selected.Due {
		if done := c.recheck(ctx, key, need); done {
			view = c.holdings.LastView(key)
			selected = view.Select(need)
		}
	}
	fetchErr = c.withTimeForTheRest(ctx, key, view, need, fetchErr)

	facts := &Facts{cache: c, key: key, held: view.Held, blocks: selected.Blocks, generation: generation, renames: c.histories.renames.Load()}
	found, err := facts.summarize(ctx, need.Metric)
	if err != nil {
		return nil, err
	}
	selected.Drop(found.unrecorded)
	facts.blocks = selected.Blocks
	facts.Coverage = describeFacts(ctx, key, view, need, selected, found.unrecorded, fetchErr)
	c.adviseAdoption(ctx, facts)
	facts.Coverage = found.omitted.qualify(key.Account, facts.Coverage)
	return facts, c.checkVisibility(ctx, facts, found.partial)
}

// fetchLacking fetches what a need lacks, and returns why it could not.
func (c *Cache) fetchLacking(ctx context.Context, key Key, need planner.Need, effort Effort) error {
	if effort == FetchNothing {
		_, err := c.holdings.ReadView(context.WithoutCancel(ctx), key) // another process may have fetched it
		return cmp.Or(err, fetch.ErrLoading)
	}
	if effort == FetchIfQuick && !c.options.Unmetered {
		cost, err := c.Cost(ctx, key, need)
		if err != nil {
			return err
		}
		if cost > c.fetcher.AllowedAtOnce(finestRateLimit(key)) {
			return plain.OwnReason(fmt.Sprintf("%s would need about %d requests for this detail, so it was not fetched; %s",
				key.Account.Title, cost, SyncAdvice))
		}
	}
	return c.fetcher.Await(ctx, jobName(key, need), fetch.Foreground, c.loading(key, need))
}

// jobName is the same for callers who can share a fetch.
func jobName(key Key, need planner.Need) string { return fmt.Sprint(key.Name(), need) }

// withTimeForTheRest replaces a fetch's wait with the time that all the rest of a need will take, since the wait for
// the next request says little when many more must follow it. Any other error is returned as it is.
func (c *Cache) withTimeForTheRest(ctx context.Context, key Key, view planner.View, need planner.Need, err error) error {
	delayed, isDelayed := errors.AsType[*fetch.Delayed](err)
	ordinaryWait := isDelayed && (delayed.Cause == fetch.ShareSpent || delayed.RetryAfter < fetch.ShortWait)
	if !ordinaryWait && !errors.Is(err, fetch.ErrLoading) {
		return err
	}
	rest := view.Cheapest(need)
	var atPace time.Duration
	if len(rest) > 0 {
		atPace = c.fetcher.TimeAtPace(rest[0].RateLimit(), planner.Cost(rest))
	}
	if isDelayed && atPace <= time.Minute {
		return err
	}

	reason := key.Account.Title + "'s data is still loading"
	wait := max(fetch.ShortWait, atPace)
	switch {
	case !c.options.Lasting:
		reason = key.Account.Title + "'s data did not load in time (raise --call-timeout; " + SyncAdvice + ")"
	case wait > time.Minute:
		reason += " (" + SyncAdvice + ")"
		// The rest is fetched with nobody waiting, and so on less of the quota.
		wait = max(wait, c.fetcher.TimeUnattended(context.WithoutCancel(ctx), key.Account, rest[0].RateLimit(), planner.Cost(rest)))
	}
	return &fetch.Delayed{Reason: plain.OwnReason(reason), RetryAfter: wait}
}

// recheck fetches a need's closed copies again on spare quota, and reports whether that was done at once.
// If not, it goes on in the background, and a failure is left for the next question to retry.
func (c *Cache) recheck(ctx context.Context, key Key, need planner.Need) (done bool) {
	return c.fetcher.AwaitBriefly(ctx, "recheck/"+jobName(key, need), func(ctx context.Context, job *fetch.Job) error {
		load := &loader{cache: c, key: key, job: job, policy: planner.Policy{Recheck: true}}
		if !c.options.Lasting {
			first, err := load.nextRound(ctx, need, nil)
			if err != nil {
				return err
			}
			// A fetch that needs a wait for quota would be cut short, and its requests lost.
			if len(first.fetches) > 0 && first.fetches[0].Cost > c.fetcher.AllowedUnattended(first.fetches[0].RateLimit()) {
				return nil
			}
		}
		return load.fill(ctx, need)
	})
}

// Prefetch fetches what a need lacks on spare quota, and waits for that until ctx ends. The fetch then goes on without the caller.
// A later lookup shows how far it has come.
func (c *Cache) Prefetch(ctx context.Context, key Key, need planner.Need) {
	if key.Account.Problem == nil && c.holdings.LastView(key).Select(need).Due {
		_ = c.fetcher.Await(ctx, "prefetch/"+jobName(key, need), fetch.Spare, c.loading(key, need))
	}
}

// Cost estimates how many requests a need would take now.
func (c *Cache) Cost(ctx context.Context, key Key, need planner.Need) (int, error) {
	if !c.holdings.LastView(key).Select(need).Due {
		return 0, nil
	}
	view, err := c.holdings.ReadView(ctx, key)
	return planner.Cost(view.Cheapest(need)), err
}
