package usage

import (
	"context"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// The periods that a report holds side by side.
const (
	current = iota
	previous
)

// gatherPeriods gets the current period and then, to compare, the previous one. A vendor that has nothing for the
// current period is left out of both, so that the two are sums over the same vendors.
func (sc scope) gatherPeriods(ctx context.Context, need planner.Need, buckets [2][]period.Range, compare bool) (facts [2][]vendorFacts) {
	now, before := need, need
	now.Buckets, before.Buckets = buckets[current], buckets[previous]
	if !compare {
		return [2][]vendorFacts{current: sc.gatherAll(ctx, now)}
	}
	for _, pair := range each(sc.accounts, func(a *vendors.Account) (pair [2]vendorFacts) {
		pair[current], pair[previous] = sc.gather(ctx, lookup{account: a, need: now}), vendorFacts{Facts: &cache.Facts{}}
		if pair[current].HasData() {
			pair[previous] = sc.gather(ctx, lookup{account: a, need: before})
			// The previous period may show that the vendor was busy before this one.
			pair[current].silent = sc.silence(ctx, pair[current])
		}
		return pair
	}) {
		facts[current], facts[previous] = append(facts[current], pair[current]), append(facts[previous], pair[previous])
	}
	return facts
}

// qualifyComparison makes the answer as incomplete as either period is.
func (r *Report) qualifyComparison() {
	for i, p := range r.facts[previous] {
		if !r.Sources[i].HasData() {
			continue
		}
		before := p.Source
		if before.Detail != "" {
			before.Detail = fmt.Sprintf("For the previous period (%s): %s", r.Period.Previous, before.Detail)
		}
		r.Combine(i, before)
		if r.Question.Metric == fact.Credits && p.HasData() && !slices.Equal(p.Units, r.facts[current][i].Units) {
			r.Notef("%s counted the two periods in different units, which are compared apart.", p.Vendor)
		}
	}
	noteSilences(&r.Envelope, r.facts[previous])
	r.noteUnequalPeriods()
	if r.Question.byChange() && slices.ContainsFunc(r.Totals, func(total Row) bool { return total.Change.IsZero() }) {
		r.Note("Rows that lack days in either period have no change, and come last.")
	}
	if now, before := len(r.buckets[current]), len(r.buckets[previous]); before > now {
		r.Notef("Times are matched by position, so %s is in the previous total but in no row.",
			period.Range{Start: r.buckets[previous][now].Start, End: r.Period.Previous.End})
	}
	r.noteUnequalTimes()
}

func (r *Report) noteUnequalPeriods() {
	now, before := r.Period.Range, r.Period.Previous
	switch {
	case now.End == r.Today && before.End < r.Today:
		r.Note("Today is not over, while the previous period is of whole days.")
	case before.End == r.Today && now.End < r.Today:
		r.Note("The period compared with includes today, which is not over.")
	}
	length := func(days period.Range) string {
		return plain.Count(days.Len(), "day") + " (" + plain.Count(weekdaysOf(days).Len(), "weekday") + ")"
	}
	if length(now) != length(before) {
		r.Notef("This compares %s with %s, which may explain some of the change.", length(now), length(before))
	}
	if shared := now.Intersect(before); shared.Len() > 0 {
		r.Notef("Both periods include %s.", shared)
	}
}

// noteUnequalTimes names the rows whose change comes of a different number of days. Whole months differ by nature.
func (r *Report) noteUnequalTimes() {
	var pairs []string
	for i := range min(len(r.buckets[current]), len(r.buckets[previous])) {
		now, before := r.buckets[current][i], r.buckets[previous][i]
		if now.Len() != before.Len() && (now != now.Start.Month() || before != before.Start.Month()) {
			pairs = append(pairs, counted(now)+" with "+counted(before))
		}
	}
	if r.Question.Timed() && len(pairs) > 0 {
		r.Notef("Matching times by position compares unequal numbers of days: %s.", plain.List(pairs, 3))
	}
}

// whole reports whether a period's figure for a vendor, or with "" for all, rests on every day of a bucket,
// or of all buckets if bucket is -1.
func (r *Report) whole(which int, vendor string, bucket int) bool {
	if bucket >= len(r.buckets[which]) {
		return false
	}
	for i, p := range r.facts[which] {
		if now := r.facts[current][i]; !now.HasData() || vendor != "" && vendor != now.Vendor {
			continue
		}
		if !p.HasData() {
			return false
		}
		days := p.need.Days()
		if bucket >= 0 {
			days = r.buckets[which][bucket]
		}
		if p.Missing.Count(days)+p.Short.Count(days) > 0 {
			return false
		}
	}
	return true
}
