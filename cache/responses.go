package cache

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Response returns an endpoint's whole reply: from facts if args let them determine it, else from a stored copy,
// else from the vendor. The body is nil unless the coverage has data.
func (c *Cache) Response(ctx context.Context, account *vendors.Account, request wire.Request, args any) (wire.Body, coverage.Coverage) {
	if account.Problem != nil {
		return nil, failed(ctx, account, account.Problem)
	}
	if deriver, ok := args.(vendors.Deriver); ok && deriver.Dataset() != nil {
		if body, covered, ok := c.derivedResponse(ctx, account, request.Days, deriver); ok {
			return body, covered
		}
	}
	c.learnForgottenIDs(ctx, account)
	memory := &wire.Memory{}
	defer func() { context.AfterFunc(ctx, memory.Release) }() // the body is in use until the call ends
	if request.Schedule.Cadence > 0 {
		return c.cachedResponse(ctx, account, request, memory)
	}
	return c.liveResponse(ctx, account, request, memory)
}

// derivedResponse reports false if the facts do not determine the reply after all.
func (c *Cache) derivedResponse(ctx context.Context, account *vendors.Account, days period.Range, deriver vendors.Deriver) (wire.Body, coverage.Coverage, bool) {
	facts := c.Facts(ctx, Key{Account: account, Dataset: deriver.Dataset()}, planner.Everything(deriver.Dataset(), days))
	if !facts.HasData() {
		return nil, facts.Coverage, true
	}
	var err error
	errStopped := errors.New("the deriver has stopped reading")
	body, ok := deriver.Derive(func(yield func(period.Day, *fact.Block) bool) {
		err = facts.Each(context.WithoutCancel(ctx), func(days period.Range, block *fact.Block) error {
			if !yield(days.Start, block) {
				return errStopped
			}
			return nil
		})
	})
	if ok && err != nil {
		return nil, failed(ctx, account, err), true
	}
	return body, facts.Coverage, ok
}

func (c *Cache) cachedResponse(ctx context.Context, account *vendors.Account, request wire.Request, memory *wire.Memory) (wire.Body, coverage.Coverage) {
	slot := c.responseSlot(account, request)
	held, err := slot.read(ctx, memory)
	c.options.Observer.CacheLookup(account.Vendor.Name, held.fresh)
	if err == nil && held.due() {
		onlyRecheck := held.fresh
		held = heldResponse{}
		memory.Release() // nothing is held through a wait for the fetch
		var fetchErr error
		if onlyRecheck {
			c.fetcher.AwaitBriefly(ctx, "recheck/"+slot.name(), slot.refresh)
		} else {
			fetchErr = c.fetcher.Await(ctx, slot.name(), fetch.Foreground, slot.refresh)
			fetchErr = c.fetcher.HeldUp(ctx, account, fetchErr, request.RateLimit)
		}
		held, err = slot.read(ctx, memory)
		err = cmp.Or(fetchErr, err)
	}

	var joined wire.Joined
	if held.Data == nil || json.Unmarshal(held.Data, &joined) != nil {
		if err == nil {
			err = plain.OwnReason("the stored reply could not be read; try again")
		}
		return nil, failed(ctx, account, err)
	}
	covered := describeResponse(account, request, joined, held.FetchedAt)
	if err != nil {
		stale := failed(ctx, account, err).Recast(coverage.Incomplete, coverage.Stale)
		covered = covered.And(stale.Introduced("This is a copy of " + held.FetchedAt.Format(toTheMinute) + ", and may have changed since."))
	}
	return joined.Body, covered
}

func (c *Cache) liveResponse(ctx context.Context, account *vendors.Account, request wire.Request, memory *wire.Memory) (wire.Body, coverage.Coverage) {
	var joined wire.Joined
	started := now()
	err := c.fetcher.Live(ctx, account, func(session vendors.Session) (err error) {
		joined, err = memory.Join(ctx, session, request)
		if err != nil {
			return err
		}
		return eraseForgotten(ctx, c.options.Store, account, &joined)
	})
	if err != nil {
		memory.Release()
		return nil, failed(ctx, account, err)
	}
	return joined.Body, describeResponse(account, request, joined, started)
}
