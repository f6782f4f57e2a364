// Package planner decides which held blocks answer a question, and which fetches are the
// cheapest way to get the rest. It only computes; the cache acts on what it says.
package planner

import (
	"slices"
	"sort"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Need is the facts that a question takes.
type Need struct {
	Metric     fact.Metric
	Dimensions []fact.Dimension
	// Buckets are the runs of days that must be told apart: in order, with no gaps, and at least one.
	Buckets []period.Range
	// orFormer lets the feeds that the finest replaces meet the need too, whatever they lack.
	orFormer bool
}

// Everything returns the need that only a dataset's finest grain meets, or what was the finest when the days were stored.
func Everything(d *vendors.Dataset, days period.Range) Need {
	finest := d.Finest()
	return Need{Metric: finest.Metrics[0], Dimensions: finest.Dimensions, Buckets: days.Split(period.Day.Only), orFormer: true}
}

// Days returns all the days needed.
func (n Need) Days() period.Range {
	return period.Range{Start: n.Buckets[0].Start, End: n.Buckets[len(n.Buckets)-1].End}
}

// Bucket returns the index of the bucket that holds a day.
func (n Need) Bucket(d period.Day) int {
	return sort.Search(len(n.Buckets), func(i int) bool { return n.Buckets[i].End >= d })
}

// MetBy reports whether a feed has the metric and every dimension.
func (n Need) MetBy(f *vendors.Feed) bool { return f.Has(n.Metric, n.Dimensions...) }

// View is what is held of a dataset at one moment.
type View struct {
	Dataset *vendors.Dataset
	// Held is in order of first day.
	Held []store.Header
	Now  time.Time
	// Size, if the vendor has counted its rows, is how many people would add as many. It overrides how many were named.
	Size int
	Policy
}

// usable returns the held blocks that can go into an answer: of a feed that meets the need, and within one bucket.
func (v View) usable(n Need) []*store.Header {
	var feeds []string
	for _, f := range v.Dataset.Stored() {
		if n.MetBy(f) || n.orFormer && v.Dataset.Finest().StoredAs(f.Name) {
			feeds = append(feeds, f.Name)
		}
	}
	days := n.Days()
	usable := make([]*store.Header, 0, days.Len())
	first := sort.Search(len(v.Held), func(i int) bool { return v.Held[i].Days.Start >= days.Start })
	for i := first; i < len(v.Held) && v.Held[i].Days.Start <= days.End; i++ {
		if h := &v.Held[i]; slices.Contains(feeds, h.Feed) && n.Buckets[n.Bucket(h.Days.Start)].Covers(h.Days) {
			usable = append(usable, h)
		}
	}
	return usable
}

// step is the cheapest known way to account for all the days before some day: its cost, and its last piece.
type step[Piece any] struct {
	cost    cost
	reached bool
	from    int
	piece   Piece
}

// cost is compared field by field, the first that differs deciding.
type cost [5]int64

// path is a shortest path through days, whose pieces therefore never overlap: no day can be counted twice.
type path[Piece any] struct {
	days  period.Range
	steps []step[Piece]
}

func newPath[Piece any](days period.Range) path[Piece] {
	p := path[Piece]{days: days, steps: make([]step[Piece], days.Len()+1)}
	p.steps[0].reached = true
	return p
}

// offer proposes a piece for some days. Pieces must be offered in order of their first day.
func (p path[Piece]) offer(days period.Range, c cost, piece Piece) {
	from := int(days.Start - p.days.Start)
	for i := range c {
		c[i] += p.steps[from].cost[i]
	}
	if to := &p.steps[from+days.Len()]; !to.reached || slices.Compare(c[:], to.cost[:]) < 0 {
		*to = step[Piece]{cost: c, reached: true, from: from, piece: piece}
	}
}

// backwards yields the chosen pieces, the latest first.
func (p path[Piece]) backwards(yield func(period.Range, Piece) bool) {
	for to := len(p.steps) - 1; to > 0; to = p.steps[to].from {
		s := p.steps[to]
		if !yield(period.Range{Start: p.days.Start + period.Day(s.from), End: p.days.Start + period.Day(to) - 1}, s.piece) {
			return
		}
	}
}
