package usage_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

// silentSince is so many people who use Augment on every weekday before that day, and one who stopped long ago.
func silentSince(first period.Day, people int) sim.Options {
	return onlyPlanted(func(day period.Day, u *sim.Usage) {
		for i := 0; i < people && day < first && !day.Weekend(); i++ {
			plantCredits(u, fmt.Sprintf("p%d@example.com", i), "m", 10)
		}
		if day == questionDay-70 {
			plantCredits(u, "gone@example.com", "m", 10)
		}
	})
}

func TestEmptyWeekdaysAfterBusyOnesAreNamedInEveryAnswerThatSeesThem(t *testing.T) {
	const named = "No rows at all from augment for 2026-11-12 to 2026-11-13, 2026-11-16 to 2026-11-17,"
	for people, want := range map[int]bool{5: true, 4: false} {
		apptest.Run(t, silentSince(questionDay-6, people), func(t *testing.T, s *apptest.Fixture) {
			p := s.Start()
			for _, call := range [][2]string{
				{"usage_report", `"start_date":"2026-11-12","compare":true`},
				{"usage_chart", `"start_date":"2026-11-09","group_by":"day"`},
				{"usage_person", `"user":"gone","start_date":"2026-09-01"`},
				{"usage_anomalies", `"period":"this_month"`},
				{"usage_forecast", `"metric":"credits"`},
				{"usage_idle_users", `"idle_days":30`},
			} {
				notes := askQuestion[struct{}](p, call[0], `{"vendors":"augment",`+call[1]+`}`).notes()
				assert.Equal(t, want, strings.Contains(notes, named), "%d people, %s: %s", people, call[0], notes)
			}
		})
	}
}

func TestNobodyIsIdleAndNoPaceFallsOverSilentDays(t *testing.T) {
	apptest.Run(t, silentSince(questionDay-9, 6), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		for _, days := range []int{30, 6} {
			idle := askIdle(p, fmt.Sprintf(`{"vendors":"augment","idle_days":%d}`, days))
			assert.Empty(t, idle.Rows)
			assert.False(t, idle.Complete)
		}
		row := askQuestion[forecast.Row](p, "usage_forecast", `{"vendors":"augment"}`).Rows[0]
		assert.Equal(t, []string{"300", "840"}, []string{row.Used.String(), row.Projected.String()}, "5 weekdays used and 9 to come")
	})
}

func TestAShortSilenceThatStayedEmptyIsAHolidayAndBlocksNoIdleList(t *testing.T) {
	friday := questionDay - 12
	for empty, advice := range map[period.Range]string{
		{Start: friday, End: friday + 3}:               "",
		{Start: friday - 1, End: friday + 3}:           "idle_days of at most 8.",
		{Start: questionDay - 6, End: questionDay - 6}: "idle_days of at most 5.",
	} {
		company := silentSince(questionDay+1, 5)
		plant := company.Edit
		company.Edit = func(day period.Day, u *sim.Usage) {
			if plant(day, u); empty.Has(day) {
				*u = sim.Usage{}
			}
		}
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			idle := askIdle(s.Start(), `{"vendors":"augment"}`)
			assert.Contains(t, idle.notes(), "No rows at all from augment for "+empty.Start.String())
			assert.Contains(t, idle.Sources[0].Detail, advice)
			if assert.Equal(t, advice == "", idle.Complete, empty); idle.Complete {
				assert.Equal(t, []string{"augment gone@example.com 70 []"}, idleLines(idle.Rows))
			} else {
				assert.Empty(t, idle.Rows)
			}
		})
	}
}

func TestIdleSeatsComeFromTheSeatListWhereItCanBeRead(t *testing.T) {
	for onlyV2, want := range map[bool][]string{
		false: {"windsurf never@example.com ? []", "windsurf ana.moreira@example.com 40 []"},
		true:  {"windsurf left@example.com 150 []", "windsurf ana.moreira@example.com 40 []", "windsurf typist@example.com 35 []"},
	} {
		company := onlyPlanted(func(day period.Day, u *sim.Usage) {
			if user := map[period.Day]string{150: "left", 40: "ana.moreira", 35: "typist"}[questionDay-day]; user != "" {
				plantWindsurf(u, user+"@example.com", 1)
			}
			if day == questionDay-2 {
				windsurfsim.Of(u).Autocompleted = []string{"typist@example.com"}
			}
		})
		company.Vendors = []any{windsurfsim.Options{OnlyV2: onlyV2, UnusedSeats: []string{"Never@example.com"}}}
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			result := askIdle(s.Start(), `{"vendors":"windsurf","lookback_days":160}`)
			require.Equal(t, want, idleLines(result.Rows))
			assert.True(t, result.Complete)
			assert.Equal(t, !onlyV2, result.Rows[0].NotSeen)
			assert.Equal(t, onlyV2, strings.Contains(result.notes(), "cannot see autocomplete"))
		})
	}
}
