package planner_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf"
)

func TestAColdWeekOfTwoThousandPeopleTakesFourRequests(t *testing.T) {
	s := newFixture(augment.Vendor, fact.Credits, 2000)
	now, later := s.view().Fetches(creditsBy(lastWeek, fact.User))
	assert.Equal(t, []string{"user 2026-12-14 to 2026-12-20"}, describe(now))
	assert.Empty(t, later)
	assert.Equal(t, 4, s.fetch(now...))

	now, _ = s.view().Fetches(creditsBy(lastWeek))
	assert.Empty(t, now, "the total follows from the same block")
}

func TestTheFineGrainIsBoughtOnceCoarseAnswersHaveCostAsMuch(t *testing.T) {
	s := newFixture(augment.Vendor, fact.Credits, 2000)
	price, rent := s.dataset.Finest().Cost(7, 2000), 0
	var later period.Set
	for _, need := range []planner.Need{
		creditsBy(lastWeek, fact.User), creditsBy(lastWeek, fact.Model), {Metric: fact.Credits, Buckets: lastWeek.Split(period.Day.Only)},
	} {
		require.Empty(t, later, "bought after %d of %d requests", rent, price)
		var now []planner.Fetch
		now, later = s.view().Fetches(need)
		rent += s.fetch(now...)
	}
	assert.GreaterOrEqual(t, rent, price)
	require.Equal(t, period.Set{lastWeek}, later)

	assert.Equal(t, price, s.fetch(s.view().Cheapest(planner.Everything(s.dataset, lastWeek))...))
	assert.Empty(t, s.view().Cheapest(creditsBy(period.Ending(today-3, 2), fact.User, fact.Model)))
}

func TestASmallCompanyGetsTheFineGrainWithItsSecondQuestion(t *testing.T) {
	s := newFixture(augment.Vendor, fact.Credits, 40)
	s.fetch(s.view().Cheapest(creditsBy(lastWeek, fact.User))...)
	now, later := s.view().Fetches(creditsBy(lastWeek, fact.Model))
	assert.Equal(t, []string{"user_model_day 2026-12-14 to 2026-12-21"}, describe(now), "today fits on the same page")
	assert.Equal(t, 1, s.fetch(now...))
	assert.Empty(t, later)
}

func TestAPageIsFilledWithEarlierDaysThatTheVendorHasAnsweredFor(t *testing.T) {
	s := newFixture(augment.Vendor, fact.Credits, 20)
	s.fetch(s.view().Cheapest(creditsBy(period.Ending(today-5, 6), fact.User))...)
	now, _ := s.view().Fetches(planner.Everything(s.dataset, (today - 1).Only()))
	assert.Equal(t, []string{"user_model_day 2026-12-11 to 2026-12-21"}, describe(now))
}

func TestAFetchWaitsOnlyForOneThatSavesItARequest(t *testing.T) {
	s := newFixture(augment.Vendor, fact.Credits, 200) // a page holds nearly three days
	s.fetch(s.view().Cheapest(creditsBy((today - 80).Only()))...)
	week := s.view().Cheapest(planner.Everything(s.dataset, lastWeek))[0]
	for _, c := range []struct {
		held               period.Range
		urgent, unattended bool
	}{
		{lastWeek, true, true},
		{period.Ending(lastWeek.Start+2, 7), true, true},
		{lastWeek.Start.Only(), false, false},
		{period.Ending(lastWeek.Start-1, 7), false, false},
		{period.Ending(today, 60), false, true},
	} {
		assert.Equal(t, c.urgent, s.view().WorthAwaiting(week, c.held, true), c.held)
		assert.Equal(t, c.unattended, s.view().WorthAwaiting(week, c.held, false), c.held)
	}

	totals := s.view().Cheapest(creditsBy(lastWeek))[0]
	assert.True(t, s.view().WorthAwaiting(totals, lastWeek, true))
	assert.False(t, s.view().WorthAwaiting(totals, period.Ending(today, 8), true), "one range's totals say nothing of another's")
}

func TestWindsurfFetchesTheAskedDaysAndThenWidensToNinety(t *testing.T) {
	s, recent := newFixture(windsurf.Vendor, fact.Credits, 2000), period.Ending(today, 90)
	now, later := s.view().Fetches(creditsBy(lastWeek, fact.User))
	assert.Equal(t, []string{"user_model_ide_day 2026-12-14 to 2026-12-20"}, describe(now))
	assert.Equal(t, period.Set{recent}, later)
	s.fetch(now...)

	now, later = s.view().Fetches(creditsBy(today.Only()))
	assert.Equal(t, []string{"user_model_ide_day " + recent.String()}, describe(now))
	assert.Empty(t, later)
	s.fetch(now...)

	now, _ = s.view().Fetches(creditsBy((recent.Start - 10).Only()))
	assert.Equal(t, []string{"user_model_ide_day " + period.Ending(recent.Start-1, 90).String()}, describe(now),
		"an older day brings the most days that are not held yet")
}

func TestALongPeriodIsSplitIntoTheFewestQueries(t *testing.T) {
	s := newFixture(windsurf.Vendor, fact.Credits, 2000)
	assert.Equal(t, 9, planner.Cost(s.view().Cheapest(creditsBy(period.Ending(today, period.MaxDays)))))
}
