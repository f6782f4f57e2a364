package planner

import (
	"cmp"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// WorthAwaiting reports whether a fetch should wait for another fetch from its feed, of those days, and then be chosen again.
// The other must save it a request. If someone is waiting for this one, the other must also not be much the longer.
func (v View) WorthAwaiting(fetch Fetch, days period.Range, urgent bool) bool {
	if !fetch.Feed.Daily {
		return days == fetch.Days
	}
	people := cmp.Or(v.People(), assumedPeople)
	left := fetch.wanted.Len() - fetch.wanted.Intersect(days).Len()
	saves := left == 0 || fetch.Feed.Cost(left, people) < fetch.Cost
	return saves && (!urgent || fetch.Feed.Cost(days.Len(), people) <= fetch.Cost+quickPurchase)
}

// Lacks returns how many of a fetch's days have no fresh copy from its feed.
func (v View) Lacks(fetch Fetch) int {
	lacking := fetch.Days.Len()
	for _, header := range v.copies(fetch) {
		if v.fresh(&header) {
			lacking -= header.Days.Len()
		}
	}
	return lacking
}

// Renewable returns the blocks that a 304 to a fetch would renew, which share one ETag, or nil. Once they are
// too far behind, only a whole reply can tell a vendor with nothing new from one that is stuck.
func (v View) Renewable(fetch Fetch) []store.Header {
	copies := v.copies(fetch)
	covered := 0
	for _, header := range copies {
		if header.ETag != copies[0].ETag || v.Now.Sub(header.AsOf) > maxLag {
			return nil
		}
		covered += header.Days.Len()
	}
	if covered < fetch.Days.Len() {
		return nil
	}
	return copies
}

// copies returns the blocks that a fetch would replace.
func (v View) copies(fetch Fetch) (copies []store.Header) {
	for _, header := range v.Held {
		if header.Feed == fetch.Feed.Name && (header.Days == fetch.Days || fetch.Feed.Daily && fetch.Days.Covers(header.Days)) {
			copies = append(copies, header)
		}
	}
	return copies
}
