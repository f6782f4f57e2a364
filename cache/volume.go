package cache

import (
	"errors"
	"math"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// errOversized ends a fetch whose first page shows it to be far longer than planned. Its days are planned again.
var errOversized = errors.New("the fetch is far longer than planned")

// volume is a dataset's size by the vendor's own count of rows. Where rows are events, a count of people says little about it.
type volume struct {
	mu    sync.Mutex
	byDay map[period.Day]dayVolume
}

type dayVolume struct {
	// people is how many would add the day's rows, at the feed's RowsEach, and weight the day's worth in weekdays.
	people, weight float64
}

// A day of a weekend is taken to have this share of a weekday's rows, so that a few days can stand for a month.
const weekendWeight, meanWeight = 0.15, (5 + 2*weekendWeight) / 7

func weightOf(day period.Day) float64 {
	elapsed := min(max(now().Sub(day.Start()).Hours(), 1), 24) / 24
	if day.Weekend() {
		return weekendWeight * elapsed
	}
	return elapsed
}

// people returns the size on an average day, or 0 if no day was counted.
func (v *volume) people() int {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.byDay) == 0 {
		return 0
	}
	var people, weight float64
	for _, day := range v.byDay {
		people, weight = people+day.people, weight+day.weight
	}
	return int(math.Ceil(people / weight * meanWeight))
}

// record takes in how many rows a fetch has. It ends only a fetch with a day that was not counted before, so planning ends too.
func (v *volume) record(f planner.Fetch, rows int) error {
	if !f.Feed.Daily || f.Feed.RowsEach == 0 || f.Feed.Endpoint.RateLimit.Scarce {
		return nil
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byDay == nil {
		v.byDay = map[period.Day]dayVolume{}
	}
	known, weight := len(v.byDay), 0.0
	for day := range f.Days.Days() {
		weight += weightOf(day)
	}
	for day := range f.Days.Days() {
		v.byDay[day] = dayVolume{float64(rows) / f.Feed.RowsEach * weightOf(day) / weight, weightOf(day)}
	}
	if len(v.byDay) > known && f.Oversized(rows) {
		return errOversized
	}
	return nil
}
