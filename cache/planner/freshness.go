package planner

import (
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

const (
	// A vendor whose data is further behind than maxLag is not just between updates: it lacks the days since.
	// Nor is one that is usualLag behind and has not got as far as today.
	maxLag, usualLag = 6 * time.Hour, 90 * time.Minute
	// Days that a vendor lacks are asked for again after this long, or at its cadence if that is shorter.
	behindInterval = time.Hour
)

// Policy says which copies to fetch again, beyond those that a question could not be served from.
type Policy struct {
	// Recheck takes in closed copies that are due to be checked for late changes.
	Recheck bool
	// Early takes in open copies that will soon be out of date.
	Early bool
	// Since takes in every copy that was made before it.
	Since time.Time
}

// fresh reports whether a block needs no fetch under the view's policy.
func (v View) fresh(header *store.Header) bool {
	switch {
	case !v.Dataset.Fetchable():
		return true
	case !v.Dataset.Fresh(header.Days.End, header.FetchedAt, header.AsOf, v.Now), header.FetchedAt.Before(v.Since):
		return false
	case v.closed(header):
		return !v.Recheck || !v.dueForRecheck(header)
	}
	interval := v.interval(header)
	if v.Early {
		interval -= min(interval/5, 10*time.Minute)
	}
	return v.Now.Before(header.FetchedAt.Add(interval))
}

func (v View) interval(header *store.Header) time.Duration {
	if behind(header) {
		return min(v.Dataset.Cadence, behindInterval)
	}
	return v.Dataset.Interval(header.Days.End, header.FetchedAt)
}

func (v View) closed(header *store.Header) bool {
	return v.Dataset.Closed(header.Days.End, header.AsOf)
}

func (v View) dueForRecheck(header *store.Header) bool {
	if !v.Dataset.Fetchable() {
		return false
	}
	return v.Dataset.DueForRecheck(header.Days.End, header.FetchedAt, header.AsOf, v.Now) && v.Dataset.Published(v.Now).Covers(header.Days)
}

// behind reports whether the vendor's own data had not reached the end of a block's days, which are then missing.
func behind(header *store.Header) bool {
	lag := header.FetchedAt.Sub(header.AsOf)
	reachedDayOfFetch := header.AsOf.After(period.DayOf(header.FetchedAt).Start())
	lagging := lag > maxLag || lag > usualLag && !reachedDayOfFetch
	return lagging && header.AsOf.Before(header.Days.End.End())
}

// NoneDue reports whether none of the blocks is due for a refresh or a recheck.
func (v View) NoneDue(blocks []*store.Header) bool {
	v.Recheck = true
	return !slices.ContainsFunc(blocks, func(header *store.Header) bool { return !v.fresh(header) })
}

// Superseded returns the blocks from before the policy's Since that share a day with a later copy at the finest grain.
func (v View) Superseded() (old []store.Header) {
	var renewed period.Set
	for _, header := range v.Held {
		if header.Feed == v.Dataset.Finest().Name && !header.FetchedAt.Before(v.Since) {
			renewed = renewed.With(header.Days)
		}
	}
	for _, header := range v.Held {
		if header.FetchedAt.Before(v.Since) && renewed.Count(header.Days) > 0 {
			old = append(old, header)
		}
	}
	return old
}
