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

// What a selection costs, the worst first. All but the last two are in days.
const costMissing, costDue, costRecheck, costAge, costBlocks = 0, 1, 2, 3, 4

// Select picks blocks for a need: as few days missing as can be, then as few stale or due, then the newest copies.
func (v View) Select(need Need) Selection {
	published := v.Dataset.Published(v.Now)
	usable := v.usable(need)
	best := newPath[*store.Header](need.Days())
	for day := range need.Days().Days() {
		gap := cost{costMissing: 1}
		if published.Has(day) && v.Dataset.Fetchable() {
			gap[costDue] = 1
		}
		best.offer(day.Only(), gap, nil)
		for ; len(usable) > 0 && usable[0].Days.Start == day; usable = usable[1:] {
			best.offer(usable[0].Days, v.costOfUsing(usable[0]), usable[0])
		}
	}

	selected := Selection{Due: best.total()[costDue] > 0, Recheck: best.total()[costRecheck] > 0}
	var gaps []period.Range
	for days, header := range best.backwards {
		switch {
		case header == nil:
			gaps = append(gaps, days)
		case behind(header):
			gaps = append(gaps, days)
			selected.Behind = true
			selected.AskAgain = header.FetchedAt.Add(v.interval(header))
			if header.AsOf.After(selected.Reached) {
				selected.Reached = header.AsOf
			}
		default:
			selected.Blocks = append(selected.Blocks, header)
		}
	}
	slices.Reverse(selected.Blocks)
	for _, gap := range slices.Backward(gaps) {
		selected.Missing = selected.Missing.With(gap)
	}
	selected.Stale, selected.FetchedAt = v.ageOf(selected.Blocks)
	return selected
}

func (v View) costOfUsing(header *store.Header) cost {
	days := int64(header.Days.Len())
	total := cost{costAge: days * v.Now.Sub(header.FetchedAt).Abs().Milliseconds(), costBlocks: 1}
	if behind(header) {
		total[costMissing] = days
	}
	if !v.fresh(header) {
		total[costDue] = days
	}
	if v.dueForRecheck(header) {
		total[costRecheck] = days
	}
	return total
}

// ageOf returns a selection's Stale and FetchedAt.
func (v View) ageOf(blocks []*store.Header) (stale period.Set, fetchedAt time.Time) {
	var oldestOpen, newest time.Time
	for _, header := range blocks {
		fresh := v.fresh(header)
		if !fresh {
			stale = stale.With(header.Days)
		}
		mayChange := !fresh || !v.closed(header)
		if mayChange && (oldestOpen.IsZero() || header.FetchedAt.Before(oldestOpen)) {
			oldestOpen = header.FetchedAt
		}
		if header.FetchedAt.After(newest) {
			newest = header.FetchedAt
		}
	}
	if oldestOpen.IsZero() {
		return stale, newest
	}
	return stale, oldestOpen
}

// Drop counts those days as missing, in place of their blocks.
func (s *Selection) Drop(days period.Set) {
	if len(days) == 0 {
		return
	}
	s.Blocks = slices.DeleteFunc(s.Blocks, func(header *store.Header) bool { return days.Count(header.Days) > 0 })
	s.Missing = period.SetOf(slices.Concat(s.Missing, days)...)
}
