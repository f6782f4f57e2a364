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

func asFirstList(list store.Block) store.Block {
	list.Feed = firstList
	return list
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
func (c *Cache) Seats(ctx context.Context, account *vendors.Account, days period.Range) ([]SeatList, coverage.Coverage) {
	key := Key{Account: account, Dataset: account.Seats.Dataset}
	covered := coverage.Whole(account.Vendor.Name, days)
	// Only today's list can be fetched, so a view that has a later list than those days lacks none of theirs.
	view, _, err := c.holdings.ValidView(ctx, key)
	if err == nil && !listedSince(view, days.End+1) {
		view, err = c.holdings.ReadView(ctx, key)
	}
	if err != nil || days.End >= today() || !listedSince(view, days.End) {
		covered = c.Facts(ctx, key, planner.Everything(key.Dataset, today().Only())).Coverage
		view = c.holdings.LastView(key)
	}

	var lists []SeatList
	var omitted omissions
	for _, span := range spansOf(view.Held, days) {
		block, err := c.holdings.Block(context.WithoutCancel(ctx), key, span.header)
		if err != nil {
			c.holdings.DiscardView(key)
			return nil, failed(ctx, account, err)
		}
		lists = append(lists, SeatList{Days: span.days, Listed: span.header.Days.Start, Block: block})
		omitted.add(span.days, block, fact.SpendUSD)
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
	return lists, omitted.qualify(account, covered)
}

func listedSince(view planner.View, day period.Day) bool {
	return len(view.Held) > 0 && view.Held[len(view.Held)-1].Days.Start >= day
}

type listSpan struct {
	header *store.Header
	days   period.Range
}

// spansOf gives each list, which are in order, the days from its own until the next one's. The earliest also takes those before.
func spansOf(lists []store.Header, days period.Range) (spans []listSpan) {
	unassigned := days
	for i, list := range slices.Backward(lists) {
		earliest := i == 0
		if !earliest && list.Feed == firstList {
			continue
		}
		span := unassigned
		if !earliest {
			span.Start = max(span.Start, list.Days.Start)
		}
		if span.Len() > 0 {
			spans = append(spans, listSpan{&lists[i], span})
			unassigned.End = span.Start - 1
		}
	}
	slices.Reverse(spans)
	return spans
}
