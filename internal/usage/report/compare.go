package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// gatherBoth gets each account's current period and then its previous one. An account that has nothing for the
// current period is left out of both, so that the two are sums over the same accounts.
func (r *Report) gatherBoth(ctx context.Context, metric fact.Metric) {
	type periods struct{ current, previous usage.Facts }
	gathered := usage.Each(r.scope.Accounts, func(account *vendors.Account) (both periods) {
		both.current = r.scope.Gather(ctx, account, r.request(metric, r.Current))
		if both.current.HasData() {
			both.previous = r.scope.Gather(ctx, account, r.request(metric, r.previous))
			both.current = r.scope.MarkSilence(ctx, both.current)
		}
		return both
	})
	r.Current.Facts, r.previous.Facts = nil, nil
	for _, both := range gathered {
		r.Current.Facts = append(r.Current.Facts, both.current)
		if both.current.HasData() {
			// An account that is in one period is needed in the other.
			both.previous.Coverage = both.previous.Recast(coverage.Unsupported, coverage.LeftOut)
			r.previous.Facts = append(r.previous.Facts, both.previous)
		}
	}
}

// noteComparison makes the answer as incomplete as either period is, and says where the two are not alike.
func (r *Report) noteComparison() {
	for _, before := range r.previous.Facts {
		covered := before.Coverage
		if covered.Detail != "" {
			covered = covered.Introduced(fmt.Sprintf("For the previous period (%s):", r.Period.Previous))
		}
		r.Include(covered)
		inOtherUnits := func(now usage.Facts) bool {
			return now.Account == before.Account && !slices.Equal(now.Units, before.Units)
		}
		if r.Question.Metric == fact.Credits && before.HasData() && slices.ContainsFunc(r.Current.Facts, inOtherUnits) {
			r.Notef("%s counted the two periods in different units, which are compared apart.", before.Vendor())
		}
	}
	usage.NoteSilences(&r.Envelope, r.previous.Coverage)
	r.noteUnequalPeriods()
	if r.Question.ByChange() && slices.ContainsFunc(r.Totals, func(total Row) bool { return total.Change.IsZero() }) {
		r.Note("Rows that lack days in either period have no change, and come last.")
	}
	if matched := len(r.Current.Buckets); len(r.previous.Buckets) > matched {
		unmatched := period.Range{Start: r.previous.Buckets[matched].Start, End: r.Period.Previous.End}
		r.Notef("Times are matched by position, so %s is in the previous total but in no row.", unmatched)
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
		return plain.Count(days.Len(), "day") + " (" + plain.Count(days.Weekdays().Len(), "weekday") + ")"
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
	for i := range min(len(r.Current.Buckets), len(r.previous.Buckets)) {
		now, before := r.Current.Buckets[i], r.previous.Buckets[i]
		if now.Len() != before.Len() && (now != now.Start.Month() || before != before.Start.Month()) {
			pairs = append(pairs, withLength(now)+" with "+withLength(before))
		}
	}
	if r.Question.Timed() && len(pairs) > 0 {
		r.Notef("Matching times by position compares unequal numbers of days: %s.", plain.List(pairs, 3))
	}
}
