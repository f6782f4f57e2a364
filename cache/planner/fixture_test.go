package planner_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/seeded"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

func TestMain(m *testing.M) { seeded.Main(m) }

var (
	today    = period.Date(2026, 12, 21)
	lastWeek = period.Ending(today-1, 7)
)

// fixture stands in for the cache: it holds what fetches would have brought from a company of so many people.
type fixture struct {
	dataset *vendors.Dataset
	people  int
	held    []store.Header
	now     time.Time
}

func newFixture(v *vendors.Vendor, metric fact.Metric, people int) *fixture {
	return &fixture{dataset: v.Dataset(metric), people: people, now: today.Start().Add(9 * time.Hour)}
}

func (s *fixture) view() planner.View {
	return planner.View{Dataset: s.dataset, Held: slices.Clone(s.held), Now: s.now}
}

// fetch returns the requests that it took.
func (s *fixture) fetch(fetches ...planner.Fetch) (requests int) {
	for _, f := range fetches {
		parts, cost := []period.Range{f.Days}, f.Feed.Cost(f.Days.Len(), s.people)
		if f.Feed.Daily {
			parts = f.Days.Split(period.Day.Only)
		}
		for _, feed := range s.dataset.Feeds {
			if feed != f.Feed && s.dataset.FetchAll == nil {
				continue
			}
			for i, days := range parts {
				s.held = slices.DeleteFunc(s.held, func(h store.Header) bool { return h.Feed == feed.Name && h.Days == days })
				s.held = append(s.held, store.Header{
					Feed: feed.Name, Days: days, FetchedAt: s.now, AsOf: s.now, People: s.people, Spent: (cost + i) / len(parts),
				})
			}
		}
		requests += cost
	}
	slices.SortStableFunc(s.held, func(a, b store.Header) int { return cmp.Compare(a.Days.Start, b.Days.Start) })
	return requests
}

func creditsBy(days period.Range, dimensions ...fact.Dimension) planner.Need {
	return planner.Need{Metric: fact.Credits, Dimensions: dimensions, Buckets: []period.Range{days}}
}

func describe(fetches []planner.Fetch) (lines []string) {
	for _, f := range fetches {
		lines = append(lines, fmt.Sprint(f.Feed.Name, " ", f.Days))
	}
	return lines
}
