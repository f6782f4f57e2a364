package planner

import (
	"cmp"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// WorthAwaiting reports whether f should wait for another fetch from its feed, of those days, and be planned again.
// The other must save it a request. If someone is waiting for f, the other must also not be much the longer.
func (v View) WorthAwaiting(f Fetch, days period.Range, urgent bool) bool {
	if !f.Feed.Daily {
		return days == f.Days
	}
	people := cmp.Or(v.People(), assumedPeople)
	left := f.wanted.Len() - f.wanted.Intersect(days).Len()
	saves := left == 0 || f.Feed.Cost(left, people) < f.Cost
	return saves && (!urgent || f.Feed.Cost(days.Len(), people) <= f.Cost+quickPurchase)
}

// Lacks returns how many of a fetch's days have no fresh copy from its feed.
func (v View) Lacks(f Fetch) int {
	lacking := f.Days.Len()
	for _, h := range v.copies(f) {
		if v.fresh(&h) {
			lacking -= h.Days.Len()
		}
	}
	return lacking
}

// Renewable returns the blocks that a 304 to a fetch would renew, which share one ETag, or nil. Once they are
// too far behind, only a whole reply can tell a vendor with nothing new from one that is stuck.
func (v View) Renewable(f Fetch) []store.Header {
	copies, covered := v.copies(f), 0
	for _, h := range copies {
		covered += h.Days.Len()
	}
	if covered < f.Days.Len() ||
		slices.ContainsFunc(copies, func(h store.Header) bool { return h.ETag != copies[0].ETag || v.Now.Sub(h.AsOf) > maxLag }) {
		return nil
	}
	return copies
}

// copies returns the blocks that a fetch would replace.
func (v View) copies(f Fetch) (copies []store.Header) {
	for _, h := range v.Held {
		if h.Feed == f.Feed.Name && (h.Days == f.Days || f.Feed.Daily && f.Days.Covers(h.Days)) {
			copies = append(copies, h)
		}
	}
	return copies
}
