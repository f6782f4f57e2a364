package planner

import (
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// Selection is the best that held blocks can do for a need.
type Selection struct {
	// Blocks are in order, and do not overlap.
	Blocks []*store.Header
	// Missing days have no block. Stale ones have a block that is due for a refresh.
	Missing, Stale period.Set
	// Due means that asking the vendor now could improve the answer.
	Due bool
	// FetchedAt is when the oldest block that may still change was fetched, or else the newest block.
	FetchedAt time.Time
	// Recheck means that some blocks, though fit to serve, are due to be checked for late changes.
	Recheck bool
	// Behind means that days are missing because the vendor's own data had not reached them. It had reached Reached,
	// if it said so, and will be asked again at AskAgain.
	Behind            bool
	Reached, AskAgain time.Time
}

// Select picks blocks for a need: as few days missing as can be, then as few stale or due, then the newest copies.
func (v View) Select(n Need) Selection {
	const missing, due, recheck, age, blocks = 0, 1, 2, 3, 4
	published, usable, p := v.Dataset.Published(v.Now), v.usable(n), newPath[*store.Header](n.Days())
	for day := range n.Days().Days() {
		gap := cost{missing: 1}
		if published.Has(day) {
			gap[due] = 1
		}
		p.offer(day.Only(), gap, nil)
		for ; len(usable) > 0 && usable[0].Days.Start == day; usable = usable[1:] {
			h, c := usable[0], cost{blocks: 1}
			if behind(h) {
				c[missing] = int64(h.Days.Len())
			}
			if !v.fresh(h) {
				c[due] = int64(h.Days.Len())
			}
			if v.dueForRecheck(h) {
				c[recheck] = int64(h.Days.Len())
			}
			c[age] = int64(h.Days.Len()) * v.Now.Sub(h.FetchedAt).Abs().Milliseconds()
			p.offer(h.Days, c, h)
		}
	}

	total := p.steps[len(p.steps)-1].cost
	c := Selection{Due: total[due] > 0, Recheck: total[recheck] > 0}
	var gaps []period.Range
	for days, h := range p.backwards {
		switch {
		case h == nil:
			gaps = append(gaps, days)
		case behind(h):
			gaps, c.Behind, c.AskAgain = append(gaps, days), true, h.FetchedAt.Add(v.interval(h))
			if h.AsOf.After(c.Reached) {
				c.Reached = h.AsOf
			}
		default:
			c.Blocks = append(c.Blocks, h)
		}
	}
	slices.Reverse(c.Blocks)
	for _, gap := range slices.Backward(gaps) {
		c.Missing = c.Missing.With(gap)
	}
	v.date(&c)
	return c
}

func (v View) date(c *Selection) {
	var oldestOpen time.Time
	for _, h := range c.Blocks {
		fresh := v.fresh(h)
		if !fresh {
			c.Stale = c.Stale.With(h.Days)
		}
		if open := !fresh || !v.closed(h); open && (oldestOpen.IsZero() || h.FetchedAt.Before(oldestOpen)) {
			oldestOpen = h.FetchedAt
		}
		if h.FetchedAt.After(c.FetchedAt) {
			c.FetchedAt = h.FetchedAt
		}
	}
	if !oldestOpen.IsZero() {
		c.FetchedAt = oldestOpen
	}
}

// Drop counts those days as missing, in place of their blocks.
func (c *Selection) Drop(days period.Set) {
	if len(days) == 0 {
		return
	}
	c.Blocks = slices.DeleteFunc(c.Blocks, func(h *store.Header) bool { return days.Count(h.Days) > 0 })
	gaps := slices.SortedFunc(slices.Values(slices.Concat(c.Missing, days)), func(a, b period.Range) int { return int(a.Start - b.Start) })
	c.Missing = nil
	for _, gap := range gaps {
		c.Missing = c.Missing.With(gap)
	}
}
