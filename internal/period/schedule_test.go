package period_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

var nightly = period.Schedule{Cadence: 24 * time.Hour, Lag: 2 * time.Hour, Lookback: 730}

func TestADayIsPublishedAfterItsLag(t *testing.T) {
	published := period.Date(2026, 12, 21).Start().Add(2 * time.Hour)
	assert.Equal(t, "2024-12-21 to 2026-12-19", nightly.Published(published.Add(-1)).String())
	assert.Equal(t, "2024-12-21 to 2026-12-20", nightly.Published(published).String())
	assert.Equal(t, period.Date(2026, 12, 21), period.Schedule{}.Published(published).End)
}

func TestACopyIsFreshForItsCadenceAndStaysSoOnceItsDayIsClosed(t *testing.T) {
	hourly, day := period.Schedule{Cadence: time.Hour}, period.Date(2026, 12, 21)
	at := func(hours float64) time.Time { return day.End().Add(time.Duration(hours * float64(time.Hour))) }
	for name, c := range map[string]struct {
		schedule           period.Schedule
		fetched, asOf, now float64 // hours after the day's end
		fresh              bool
	}{
		"within the cadence":             {hourly, 1, 1, 1.99, true},
		"at the cadence":                 {hourly, 1, 1, 2, false},
		"fetched just before it closed":  {hourly, 47.99, 47.99, 9000, false},
		"fetched as it closed":           {hourly, 48, 48, 9000, true},
		"fetched late from a slow feed":  {hourly, 60, 40, 61, false},
		"dated by a clock a bit ahead":   {hourly, 1.05, 1, 1, true},
		"dated by a clock that was off":  {hourly, 100, 100, 1, false},
		"fetched as it was due":          {nightly, 2.1, 2.1, 2.9, true},
		"in case the vendor ran late":    {nightly, 2.1, 2.1, 3, false},
		"fetched once it was surely out": {nightly, 3, 3, 26, true},
		"live data":                      {period.Schedule{}, 1, 1, 1, false},
	} {
		assert.Equal(t, c.fresh, c.schedule.Fresh(day, at(c.fetched), at(c.asOf), at(c.now)), name)
	}
}

func TestAClosedCopyComesDueAtDoublingAgesUntilItIsFinal(t *testing.T) {
	hourly, day := period.Schedule{Cadence: time.Hour}, period.Date(2026, 12, 21)
	var due []int
	made := (day + 3).Start().Add(9 * time.Hour)
	for now := made; now.Before((day + 500).Start()); now = now.Add(time.Hour) {
		assert.True(t, hourly.Fresh(day, made, made, now), "a due copy is still served")
		if hourly.DueForRecheck(day, made, made, now) {
			due, made = append(due, int(now.Sub(day.Start()).Hours()/24)), now
		}
	}
	assert.Equal(t, []int{6, 12, 24, 48}, due)
}

func TestRestatedDaysStayOpenAtASlowerCadence(t *testing.T) {
	day := period.Date(2026, 12, 21) // December 21
	for name, c := range map[string]struct {
		schedule        period.Schedule
		closes, fetches int
	}{
		"not restated":      {period.Schedule{Cadence: time.Hour}, 3, 48},
		"for a week":        {period.Schedule{Cadence: time.Hour, RestatedFor: 7}, 8, 48 + 5*4},
		"after their month": {period.Schedule{Cadence: time.Hour, RestatedFor: 7, RestatedFromMonthEnd: true}, 18, 48 + 5*4 + 10},
	} {
		fetches, made := 0, day.End()
		for now := made; now.Before((day + 60).Start()); now = now.Add(time.Hour) {
			if !c.schedule.Fresh(day, made, made, now) {
				fetches, made = fetches+1, now
			}
		}
		assert.Equal(t, c.fetches, fetches, name)
		assert.Equal(t, day.Start().AddDate(0, 0, c.closes), made, name)
	}
}
