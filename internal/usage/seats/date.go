package seats

import (
	"context"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Finding the last day of more seats than this is left to sync, if it would take more requests than that.
const (
	manyIdle     = 8
	manyRequests = 100
)

// date finds the last day of use of seats that were all used at some time in those days. Where reading every day
// is dear, it halves the days, which takes a few requests for each seat.
func (s *search) date(ctx context.Context, dataset *vendors.Dataset, days period.Range, candidates []seatKey) {
	candidates = slices.DeleteFunc(candidates, func(seat seatKey) bool { return s.idle[seat] >= days.End })
	if len(candidates) == 0 || !s.covered.IsWhole() {
		return
	}
	daily := days.Split(period.Day.Only)
	at := usage.Locate(s.account, presence(dataset, daily...).Need)
	at.Dataset = dataset
	requests, err := s.scope.Requests(ctx, at)
	switch {
	case len(daily) == 1:
		for _, seat := range candidates {
			s.idle[seat] = days.End
		}
	case requests > manyRequests && len(candidates) > manyIdle:
		s.fallShort(fmt.Sprintf("Finding those would take about %d requests; %s.", requests, cache.SyncAdvice))
	case err != nil || requests <= 2*len(candidates)+2:
		last := s.lastDays(ctx, dataset, daily...)
		for _, seat := range candidates {
			s.idle[seat] = max(s.idle[seat], last[seat])
		}
	default:
		split := s.splitAt(days, candidates)
		early := period.Range{Start: days.Start, End: split - 1}
		late := period.Range{Start: split, End: days.End}
		usedLate := s.lastDays(ctx, dataset, late)
		s.date(ctx, dataset, late, slices.DeleteFunc(slices.Clone(candidates), func(seat seatKey) bool { return usedLate[seat] == 0 }))
		s.date(ctx, dataset, early, slices.DeleteFunc(candidates, func(seat seatKey) bool { return usedLate[seat] != 0 }))
	}
}

// splitAt prefers the day after one that another dataset gave, as a single request then often confirms it.
func (s *search) splitAt(days period.Range, candidates []seatKey) period.Day {
	var known []period.Day
	for _, seat := range candidates {
		if days.Has(s.idle[seat]) {
			known = append(known, s.idle[seat])
		}
	}
	if len(known) == 0 {
		return days.Start + period.Day(days.Len()/2)
	}
	slices.Sort(known)
	return known[len(known)/2] + 1
}
