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
func (v View) fresh(h *store.Header) bool {
	switch {
	case !v.Dataset.Fresh(h.Days.End, h.FetchedAt, h.AsOf, v.Now), h.FetchedAt.Before(v.Since):
		return false
	case v.closed(h):
		return !v.Recheck || !v.dueForRecheck(h)
	}
	interval := v.interval(h)
	if v.Early {
		interval -= min(interval/5, 10*time.Minute)
	}
	return v.Now.Before(h.FetchedAt.Add(interval))
}

func (v View) interval(h *store.Header) time.Duration {
	if behind(h) {
		return min(v.Dataset.Cadence, behindInterval)
	}
	return v.Dataset.Interval(h.Days.End, h.FetchedAt)
}

func (v View) closed(h *store.Header) bool { return v.Dataset.Closed(h.Days.End, h.AsOf) }

func (v View) dueForRecheck(h *store.Header) bool {
	return v.Dataset.DueForRecheck(h.Days.End, h.FetchedAt, h.AsOf, v.Now) && v.Dataset.Published(v.Now).Covers(h.Days)
}

// behind reports whether the vendor's own data had not reached the end of a block's days, which are then missing.
func behind(h *store.Header) bool {
	lag := h.FetchedAt.Sub(h.AsOf)
	return h.AsOf.Before(h.Days.End.End()) && (lag > maxLag || lag > usualLag && !h.AsOf.After(period.DayOf(h.FetchedAt).Start()))
}

// NoneDue reports whether none of the blocks is due for a refresh or a recheck.
func (v View) NoneDue(blocks []*store.Header) bool {
	v.Recheck = true
	return !slices.ContainsFunc(blocks, func(h *store.Header) bool { return !v.fresh(h) })
}

// Superseded returns the blocks from before the policy's Since that share a day with a later copy at the finest grain.
func (v View) Superseded() (old []store.Header) {
	var renewed period.Set
	for _, h := range v.Held {
		if h.Feed == v.Dataset.Finest().Name && !h.FetchedAt.Before(v.Since) {
			renewed = renewed.With(h.Days)
		}
	}
	for _, h := range v.Held {
		if h.FetchedAt.Before(v.Since) && renewed.Count(h.Days) > 0 {
			old = append(old, h)
		}
	}
	return old
}
