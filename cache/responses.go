package cache

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Response returns an endpoint's whole reply: from facts if args let them determine it, else from a cached copy,
// else from the vendor. The body is nil unless the coverage has data.
func (c *Cache) Response(ctx context.Context, a *vendors.Account, r wire.Request, args any) (wire.Body, coverage.Coverage) {
	if a.Problem != nil {
		return nil, failed(ctx, a, a.Problem)
	}
	if deriver, ok := args.(vendors.Deriver); ok && deriver.Dataset() != nil {
		if body, covered, ok := c.derive(ctx, a, r.Days, deriver); ok {
			return body, covered
		}
	}
	c.learnForgottenIDs(ctx, a)
	memory := &wire.Memory{}
	defer func() { context.AfterFunc(ctx, memory.Release) }() // the body is in use until the call ends
	if r.Schedule.Cadence > 0 {
		return c.cached(ctx, a, r, memory)
	}
	var joined wire.Joined
	started := now()
	if err := c.Live(ctx, a, func(s vendors.Session) (err error) {
		joined, err = c.joinLive(ctx, s, r, memory)
		return err
	}); err != nil {
		memory.Release()
		return nil, failed(ctx, a, err)
	}
	return joined.Body, describeResponse(a, r, joined, started)
}

func (c *Cache) derive(ctx context.Context, a *vendors.Account, days period.Range, d vendors.Deriver) (wire.Body, coverage.Coverage, bool) {
	facts := c.Facts(ctx, Key{a, d.Dataset()}, planner.Everything(d.Dataset(), days))
	if !facts.Coverage.HasData() {
		return nil, facts.Coverage, true
	}
	var err error
	enough := errors.New("enough")
	body, ok := d.Derive(func(yield func(period.Day, *fact.Block) bool) {
		err = facts.Each(context.WithoutCancel(ctx), func(days period.Range, b *fact.Block) error {
			if !yield(days.Start, b) {
				return enough
			}
			return nil
		})
	})
	if ok && err != nil {
		return nil, failed(ctx, a, err), true
	}
	return body, facts.Coverage, ok
}

func describeResponse(a *vendors.Account, r wire.Request, joined wire.Joined, fetchedAt time.Time) coverage.Coverage {
	c := coverage.Whole(a.Name, coverage.Always)
	c.FetchedAt = fetchedAt.Truncate(time.Second)
	if r.Days != (period.Range{}) && r.Schedule.Cadence > 0 && !r.Drifts {
		c.FinalThrough = r.Schedule.FinalThrough(fetchedAt)
	}
	switch {
	case joined.Cut:
		c.Detail = fmt.Sprintf("%s has more rows than the first %d, which are all that this tool fetches, so do not add them up. "+
			"Narrow the question, or use usage_report for totals.", a.Title, r.MostRows)
	case r.Days == period.Range{}:
	case joined.Days != r.Days && joined.Days != r.Days.Intersect(r.Schedule.Published(fetchedAt)):
		c.Detail = fmt.Sprintf("%s answered for %s, not for %s as asked.", a.Title, joined.Days, r.Days)
	default:
		c.Detail, c.RetryAfterSeconds = unpublished(a, r.Schedule, r.Days, fetchedAt)
	}
	if c.Detail != "" {
		return c.With(coverage.Short, coverage.Always)
	}
	return c
}
