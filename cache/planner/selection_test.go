package planner_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf"
)

// anyQuestion draws a dataset with a history of overlapping fetches of every grain and age, and a need of it.
func anyQuestion(t *rapid.T) (*fixture, planner.Need) {
	var datasets []*vendors.Dataset
	for _, v := range all.Vendors() {
		datasets = append(datasets, v.Datasets...)
	}
	pick := func(n int, label string) int { return rapid.IntRange(0, n-1).Draw(t, label) }
	s := &fixture{dataset: datasets[pick(len(datasets), "dataset")], people: 1 + pick(5000, "people"), now: today.Start()}
	feeds := s.dataset.Feeds
	for range pick(15, "fetches") {
		feed, last := feeds[pick(len(feeds), "feed")], s.dataset.Published(s.now).End-period.Day(pick(20, "ago"))
		s.fetch(planner.Fetch{Feed: feed, Days: period.Ending(last, 1+pick(min(12, feed.MaxDays()), "days"))})
		s.now = s.now.Add(time.Duration(pick(1500, "minutes")) * time.Minute)
	}

	feed, days := feeds[pick(len(feeds), "like")], period.Ending(period.DayOf(s.now)-period.Day(pick(10, "ago")), 1+pick(120, "days"))
	metrics := slices.DeleteFunc(slices.Clone(fact.Metrics), func(m fact.Metric) bool { return !feed.Has(m) })
	units := []func(period.Day) period.Range{func(period.Day) period.Range { return days }, period.Day.Only, period.Day.Week, period.Day.Month}
	return s, planner.Need{
		Metric: metrics[pick(len(metrics), "metric")], Dimensions: feed.Dimensions[:pick(len(feed.Dimensions)+1, "dimensions")],
		Buckets: days.Split(units[pick(len(units), "unit")]),
	}
}

func TestEveryDayIsCoveredOnceOrMissing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, need := anyQuestion(t)
		c := s.view().Select(need)
		var days []period.Day
		for _, h := range c.Blocks {
			days = slices.AppendSeq(days, h.Days.Days())
			require.True(t, need.Buckets[need.Bucket(h.Days.Start)].Covers(h.Days), "%s lies across buckets", h.Days)
			require.True(t, slices.ContainsFunc(s.dataset.Feeds, func(f *vendors.Feed) bool { return f.Name == h.Feed && need.MetBy(f) }))
		}
		require.True(t, slices.IsSorted(days))
		for _, gap := range c.Missing {
			days = slices.AppendSeq(days, gap.Days())
			require.Zero(t, c.Stale.Count(gap))
		}
		slices.Sort(days)
		require.Equal(t, slices.Collect(need.Days().Days()), days)
	})
}

func TestAfterTheCheapestFetchesNothingIsDue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, need := anyQuestion(t)
		published, fetches := s.dataset.Published(s.now), s.view().Cheapest(need)
		require.Equal(t, len(fetches) > 0, s.view().Select(need).Due)
		for i, f := range fetches {
			require.True(t, need.MetBy(f.Feed) || s.dataset.FetchAll != nil)
			require.True(t, published.Intersect(need.Days()).Covers(f.Days))
			require.LessOrEqual(t, f.Days.Len(), f.Feed.MaxDays())
			require.True(t, i == 0 || f.Days.End < fetches[i-1].Days.Start, "the latest days come first")
			require.Positive(t, s.view().Lacks(f))
		}

		s.fetch(fetches...)
		c := s.view().Select(need)
		require.False(t, c.Due)
		require.Empty(t, c.Stale)
		require.Zero(t, c.Missing.Count(published))
		require.Empty(t, s.view().Cheapest(need))
		for _, f := range fetches {
			require.Zero(t, s.view().Lacks(f))
		}
	})
}

func TestAPlanMeetsItsNeedWithinTheVendorsRules(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, need := anyQuestion(t)
		fetches, _ := s.view().Fetches(need)
		for _, f := range fetches {
			require.True(t, s.dataset.Published(s.now).Covers(f.Days))
			require.LessOrEqual(t, f.Days.Len(), f.Feed.MaxDays())
		}
		s.fetch(fetches...)
		require.False(t, s.view().Select(need).Due)
	})
}

func TestOnlyOpenDaysGoStale(t *testing.T) {
	s, need := newFixture(windsurf.Vendor, fact.Credits, 10), creditsBy(lastWeek)
	fetchedAt := s.now
	s.fetch(s.view().Cheapest(need)...)

	s.now = s.now.Add(time.Hour - 1)
	assert.False(t, s.view().Select(need).Due)

	s.now = s.now.Add(1)
	c := s.view().Select(need)
	assert.Equal(t, "2026-12-19 to 2026-12-20", c.Stale.String())
	assert.Equal(t, fetchedAt, c.FetchedAt)
	assert.Equal(t, []string{"user_model_ide_day 2026-12-19 to 2026-12-20"}, describe(s.view().Cheapest(need)))
}

func TestDaysThatTheVendorHasNotReachedAreMissingAndNotZero(t *testing.T) {
	s, need := newFixture(windsurf.Vendor, fact.Credits, 10), creditsBy(lastWeek)
	s.fetch(s.view().Cheapest(need)...)
	reached := (today - 2).Start().Add(time.Hour)
	for i := range s.held {
		s.held[i].AsOf = reached
	}
	c := s.view().Select(need)
	assert.Equal(t, "2026-12-19 to 2026-12-20", c.Missing.String())
	assert.Equal(t, reached, c.Reached)
	assert.False(t, c.Due, "asking again at once would bring the same")
}

func TestAnUnpublishedDayIsMissingButNotAskedFor(t *testing.T) {
	s := newFixture(augment.Vendor, fact.Messages, 10)
	need := planner.Need{Metric: fact.Messages, Buckets: []period.Range{today.Only()}}
	assert.Equal(t, "2026-12-21", s.view().Select(need).Missing.String())
	assert.Empty(t, s.view().Cheapest(need))
}
