package cache

import (
	"context"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// firstList is the feed of a copy of an account's first seat list. It stands for all earlier days,
// so it must not change when that day's list is fetched again.
const firstList = "first"

func (l *loader) withFirstList(blocks []store.Block) []store.Block {
	if seats := l.Account.Seats; seats == nil || seats.Dataset != l.Dataset || len(l.lastView(l.Key).Held) > 0 {
		return blocks
	}
	first := blocks[0]
	first.Feed = firstList
	return append(blocks, first)
}

// SeatList is who held a vendor's seats on some days.
type SeatList struct {
	// Days are those that the list stands for, and Listed is the day on which it was fetched.
	Days   period.Range
	Listed period.Day
	// Block is read with vendors.SeatsIn.
	Block *fact.Block
}

// Seats returns seat lists that cover those days, in order. A day has the latest list up to it, or else the first of all.
// Today's list is fetched unless one as late as the last day is held. The account must have Seats.
func (c *Cache) Seats(ctx context.Context, a *vendors.Account, days period.Range) ([]SeatList, coverage.Coverage) {
	key, today := Key{a, a.Seats.Dataset}, period.DayOf(now())
	covered := coverage.Whole(a.Name, days)
	// Only today's list can be fetched, so a view that has a later list than those days lacks none of theirs.
	view, _, err := c.currentView(ctx, key)
	if err == nil && !listedSince(view, days.End+1) {
		view, err = c.view(ctx, key)
	}
	if err != nil || days.End >= today || !listedSince(view, days.End) {
		covered = c.Facts(ctx, key, planner.Everything(key.Dataset, today.Only())).Coverage
		view = c.lastView(key)
	}

	var lists []SeatList
	var omitted omissions
	for _, span := range spansOf(view.Held, days) {
		b, err := c.memory.block(context.WithoutCancel(ctx), key, span.header)
		if err != nil {
			c.index(key).held.Store(nil)
			return nil, failed(ctx, a, err)
		}
		lists = append(lists, SeatList{Days: span.days, Listed: span.header.Days.Start, Block: b})
		omitted.add(span.days, b, fact.SpendUSD)
		covered.FetchedAt = span.header.FetchedAt.Truncate(time.Second)
	}
	if len(lists) == 0 {
		return nil, covered
	}
	if !covered.HasData() {
		covered = covered.Recast(coverage.Incomplete, coverage.Stale)
		covered = covered.Introduced("The latest seat list is of " + lists[len(lists)-1].Listed.String() + ", and may have changed since.")
	}
	covered.Known = period.Set{days}
	return lists, omitted.qualify(a, covered)
}

func listedSince(view planner.View, day period.Day) bool {
	return len(view.Held) > 0 && view.Held[len(view.Held)-1].Days.Start >= day
}

type listSpan struct {
	header *store.Header
	days   period.Range
}

// spansOf gives each list, which are in order, the days from its own until the next one's. The earliest also takes those before.
func spansOf(held []store.Header, days period.Range) (spans []listSpan) {
	for i, h := range slices.Backward(held) {
		span := days
		switch {
		case i > 0 && h.Feed == firstList:
			continue
		case i > 0:
			span.Start = max(days.Start, h.Days.Start)
		}
		if span.Len() > 0 {
			spans, days.End = append(spans, listSpan{&held[i], span}), span.Start-1
		}
	}
	slices.Reverse(spans)
	return spans
}
