package holdings

import (
	"errors"
	"math"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// ErrOversized ends a fetch whose first page shows it to be far longer than estimated. The planner is asked again for its days.
var ErrOversized = errors.New("the fetch is far longer than estimated")

// rowCounts is a dataset's size by the vendor's own count of rows. Where rows are events, a count of people says little about it.
type rowCounts struct {
	mu    sync.Mutex
	byDay map[period.Day]daySize
}

type daySize struct {
	// people is how many would add the day's rows, at the feed's RowsEach, and weight the day's worth in weekdays.
	people, weight float64
}

// A day of a weekend is taken to have this share of a weekday's rows, so that a few days can stand for a month.
const weekendWeight, meanWeight = 0.15, (5 + 2*weekendWeight) / 7

func weightOf(day period.Day) float64 {
	elapsed := min(max(time.Since(day.Start()).Hours(), 1), 24) / 24
	if day.Weekend() {
		return weekendWeight * elapsed
	}
	return elapsed
}

// people returns the size on an average day, or 0 if no day was counted.
func (r *rowCounts) people() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.byDay) == 0 {
		return 0
	}
	var people, weight float64
	for _, size := range r.byDay {
		people += size.people
		weight += size.weight
	}
	return int(math.Ceil(people / weight * meanWeight))
}

// record takes in how many rows a query has. It ends only a query with a day that was not counted before,
// so that the same one is not ended for ever.
func (r *rowCounts) record(query planner.Fetch, rows int) error {
	if !query.Feed.Daily || query.Feed.RowsEach == 0 || query.RateLimit().Scarce {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byDay == nil {
		r.byDay = map[period.Day]daySize{}
	}
	countedBefore := len(r.byDay)
	var totalWeight float64
	for day := range query.Days.Days() {
		totalWeight += weightOf(day)
	}
	for day := range query.Days.Days() {
		weight := weightOf(day)
		r.byDay[day] = daySize{people: float64(rows) / query.Feed.RowsEach * weight / totalWeight, weight: weight}
	}
	if len(r.byDay) > countedBefore && query.Oversized(rows) {
		return ErrOversized
	}
	return nil
}
