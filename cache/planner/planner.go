// Package planner owns the choice of which held blocks answer a question, and of which fetches are the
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
func Everything(dataset *vendors.Dataset, days period.Range) Need {
	finest := dataset.Finest()
	return Need{Metric: finest.Metrics[0], Dimensions: finest.Dimensions, Buckets: days.Split(period.Day.Only), orFormer: true}
}

// Days returns all the days needed.
func (n Need) Days() period.Range {
	return period.Range{Start: n.Buckets[0].Start, End: n.Buckets[len(n.Buckets)-1].End}
}

// Bucket returns the index of the bucket that holds a day.
func (n Need) Bucket(day period.Day) int {
	return sort.Search(len(n.Buckets), func(i int) bool { return n.Buckets[i].End >= day })
}

// MetBy reports whether a feed has the metric and every dimension.
func (n Need) MetBy(feed *vendors.Feed) bool { return feed.Has(n.Metric, n.Dimensions...) }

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
func (v View) usable(need Need) []*store.Header {
	var feeds []string
	for _, feed := range v.Dataset.Stored() {
		if need.MetBy(feed) || need.orFormer && v.Dataset.Finest().StoredAs(feed.Name) {
			feeds = append(feeds, feed.Name)
		}
	}
	days := need.Days()
	usable := make([]*store.Header, 0, days.Len())
	first := sort.Search(len(v.Held), func(i int) bool { return v.Held[i].Days.Start >= days.Start })
	for i := first; i < len(v.Held) && v.Held[i].Days.Start <= days.End; i++ {
		header := &v.Held[i]
		if slices.Contains(feeds, header.Feed) && need.Buckets[need.Bucket(header.Days.Start)].Covers(header.Days) {
			usable = append(usable, header)
		}
	}
	return usable
}
