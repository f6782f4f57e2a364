package cache_test

import (
	"net/http"
	"regexp"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

func TestAnUnchangedWindsurfAnswerIsRenewedByItsETag(t *testing.T) {
	// Nothing is used today, so that nothing changes by the hour.
	quiet := sim.Options{People: 5, Edit: func(day period.Day, u *sim.Usage) {
		if day == today {
			*u = sim.Usage{}
		}
	}}
	days := period.Ending(today, 2)
	for tool, arguments := range map[string]string{"usage_report": question("windsurf", days, ""), "windsurf_active_users": dates(days)} {
		apptest.Run(t, quiet, func(t *testing.T, s *apptest.Fixture) {
			p := s.Start()
			var got apptest.Report
			for range 3 {
				time.Sleep(time.Hour + time.Minute)
				got, _ = apptest.Call[apptest.Report](p, tool, arguments)
			}
			requests := s.Requests("windsurf")
			assert.Equal(t, http.StatusNotModified, requests[len(requests)-1].Status, tool)
			assert.Equal(t, answer.Source{Vendor: "windsurf", Status: answer.OK, FetchedAt: time.Now().UTC(), FinalThrough: today - 3}, got.Sources[0])
			assert.Zero(t, cost(s, "windsurf", func() { apptest.Call[struct{}](s.Start(), tool, arguments) }))
			assertRight(t, s, p, "windsurf", days, "")
		})
	}
}

// stuckWindsurf runs a test in which Windsurf's data stops at noon yesterday, until catchUp is called.
func stuckWindsurf(t *testing.T, test func(t *testing.T, s *apptest.Fixture, catchUp func())) {
	t.Helper()
	var caughtUp atomic.Bool
	company := sim.Options{People: 5, Edit: func(day period.Day, u *sim.Usage) {
		switch {
		case caughtUp.Load():
		case day == today-1:
			windsurfsim.Of(u).Uses = windsurfsim.Of(u).Uses[:len(windsurfsim.Of(u).Uses)/2]
		case day > today-1:
			windsurfsim.Of(u).Uses = nil
		}
	}}
	freshness := regexp.MustCompile(`"data_freshness":"[^"]*"`)
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			if !caughtUp.Load() {
				reply.Body = freshness.ReplaceAll(reply.Body, []byte(`"data_freshness":"2026-11-17T12:00:00Z"`))
			}
			return reply
		})
		test(t, s, func() { caughtUp.Store(true) })
	})
}

func TestDaysThatWindsurfHasNotReachedAreMissingNotZero(t *testing.T) {
	stuckWindsurf(t, func(t *testing.T, s *apptest.Fixture, catchUp func()) {
		p, days := s.Start(), period.Ending(today-1, 3)
		sleepUntil(today+4, 0)
		report := p.Report(question("windsurf", days, `, "group_by": ["day"]`))
		assert.Equal(t, answer.Partial, report.Sources[0].Status)
		assert.Contains(t, report.Sources[0].Detail, "only reached 2026-11-17 12:00 UTC")
		assert.Len(t, report.Rows, 2)

		time.Sleep(2 * time.Hour)
		catchUp()
		assertRight(t, s, p, "windsurf", days, "")
	})
}

func TestA304DoesNotMeanThatWindsurfHasCaughtUp(t *testing.T) {
	stuckWindsurf(t, func(t *testing.T, s *apptest.Fixture, _ func()) {
		p := s.Start()
		for hour := 1; hour < 24; hour += 2 {
			sleepUntil(today+1, time.Duration(hour)*time.Hour)
			report := p.Report(question("windsurf", period.Ending(today-1, 3), ""))
			require.Equal(t, answer.Partial, report.Sources[0].Status, "at %02d:00", hour)
		}
	})
}

func TestWindsurfStallingBehindItsETagsIsNoticed(t *testing.T) {
	quiet := sim.Options{People: 5, Edit: func(_ period.Day, u *sim.Usage) { *u = sim.Usage{} }}
	apptest.Run(t, quiet, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			reply.Body = regexp.MustCompile(`"data_freshness":"[^"]*"`).ReplaceAll(reply.Body, []byte(`"data_freshness":"2026-11-18T12:00:00Z"`))
			return reply
		})
		p, days := s.Start(), period.Ending(today, 2)
		for hours := 0; hours <= 8; hours += 2 {
			sleepUntil(today, time.Duration(12+hours)*time.Hour)
			assert.Equal(t, hours <= 6, p.Report(question("windsurf", days, "")).Complete, "%d hours behind", hours)
			synctest.Wait()
		}
	})
}
