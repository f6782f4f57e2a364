package cache_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// listSeats has Windsurf list those people, or with none refuse to. Its seats are $30, so a day of November is $1.
func listSeats(s *apptest.Fixture, names ...string) {
	var rows []sim.Object
	for _, name := range names {
		rows = append(rows, sim.Object{"email": name + "@example.com", "teamStatus": "USER_TEAM_STATUS_APPROVED"})
	}
	s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
		switch {
		case r.Path != "UserPageAnalytics":
			return honest()
		case rows == nil:
			return sim.Reply{Status: http.StatusForbidden}
		}
		reply, _ := sim.OK(sim.Object{"userTableStats": rows})
		return reply
	})
}

func seatFees(p *apptest.Process, word string) (fees map[string]string, report apptest.Report) {
	fees, report = map[string]string{}, p.Report(`{"metric": "spend_usd", "vendors": ["windsurf"], "group_by": ["charge", "user"], "limit": 50, "period": "`+word+`"}`)
	for _, row := range report.Rows {
		if row.Charge == "seats" {
			fees[strings.TrimSuffix(row.User, "@example.com")] = row.Value.String()
		}
	}
	return fees, report
}

func assertFees(t *testing.T, p *apptest.Process, word string, want map[string]string) apptest.Report {
	t.Helper()
	fees, report := seatFees(p, word)
	assert.Equal(t, want, fees, word)
	return report
}

func TestLastMonthsFeesStayWhenSomeoneLeaves(t *testing.T) {
	for name, later := range map[string]time.Duration{"on the day of the first list": 7 * time.Hour, "on a later day": 72 * time.Hour} {
		t.Run(name, func(t *testing.T) {
			apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
				p, october := s.Start(), map[string]string{"ana": "30", "bo": "30"}
				listSeats(s, "ana", "bo")
				assertFees(t, p, "last_month", october)

				time.Sleep(later)
				listSeats(s, "ana", "cy")
				assertFees(t, p, "today", map[string]string{"ana": "1", "cy": "1"})
				assertFees(t, p, "last_month", october)
				report := assertFees(t, s.Start(), "last_month", october)
				assert.Contains(t, strings.Join(report.Notes, "\n"), "Seats before 2026-11-18 use that day's list, which misses people who had left.")
			})
		})
	}
}

func TestADayUsesTheLatestSeatListUpToIt(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		for _, names := range [][]string{{"ana", "bo"}, {"ana", "cy"}, {"ana"}} { // on the 18th, 21st and 24th
			listSeats(s, names...)
			seatFees(p, "today")
			time.Sleep(72 * time.Hour)
		}
		assertFees(t, p, "this_month", map[string]string{"ana": "27", "bo": "20", "cy": "3"})
		report := assertFees(t, p, "2026-11-22", map[string]string{"ana": "1", "cy": "1"})
		assert.NotContains(t, strings.Join(report.Notes, "\n"), "first seat list")
	})
}

func TestASeatListThatCannotBeReadIsStaleOrLeavesSeatsOut(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		listSeats(s)
		report := assertFees(t, p, "last_week", map[string]string{})
		assert.Equal(t, answer.Partial, report.Sources[0].Status)
		assert.Contains(t, report.Sources[0].Detail, "Its seats are left out")
		assert.True(t, report.Totals[0].Partial)

		time.Sleep(time.Hour)
		listSeats(s, "ana")
		assertFees(t, p, "last_week", map[string]string{"ana": "7"})

		time.Sleep(48 * time.Hour)
		listSeats(s)
		assert.Equal(t, answer.OK, assertFees(t, p, "last_week", map[string]string{"ana": "7"}).Sources[0].Status, "past days need no new list")
		report = assertFees(t, p, "today", map[string]string{"ana": "1"})
		assert.Equal(t, answer.Stale, report.Sources[0].Status)
		assert.Contains(t, report.Sources[0].Detail, "The latest seat list is of 2026-11-18")
	})
}
