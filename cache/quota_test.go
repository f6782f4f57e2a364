package cache_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// someDay is a different question for each i.
func someDay(i int) period.Range { return (today - period.Day(3+i)).Only() }

func TestEndpointToolsLeaveWindsurfsLastTwoQueriesToReports(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		for i := range 6 {
			apptest.Call[struct{}](s.Start(apptest.OneShot), "windsurf_active_users", dates(someDay(i)))
		}
		p := s.Start(apptest.OneShot)
		assert.Contains(t, p.Refusal("windsurf_active_users", dates(someDay(6))), "kept for usage_report")
		assertRight(t, s, p, "windsurf", lastWeek, "")
		assertRight(t, s, p, "windsurf", someDay(100), "")
		assert.Equal(t, 8, s.Queries("windsurf"))

		const older = `{"period": "2026-01-15", "vendors": ["windsurf", "scopix"]}`
		spent := s.Start(apptest.OneShot).Report(older).Sources[0]
		assert.Equal(t, answer.Unavailable, spent.Status)
		assert.Contains(t, spent.Detail, "try again in")
		assert.InDelta(t, 3600, spent.RetryAfterSeconds, 5)
		assert.Equal(t, 8, s.Queries("windsurf"))

		time.Sleep(time.Duration(spent.RetryAfterSeconds) * time.Second)
		assert.True(t, p.Report(older).Complete)
		assertNeverThrottled(t, s)
	})
}

func TestACallWaitsForQuotaOnlyIfTheWaitFits(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		hasty, patient := s.Start(), s.Start(func(c *app.Config) { c.CallTimeout = 2 * time.Minute })
		for i := range 24 {
			apptest.Call[struct{}](hasty, "scopix_summary", dates(someDay(i)))
		}
		assert.Regexp(t, `used up; try again in (6\d s|\d min)`, hasty.Refusal("scopix_summary", dates(someDay(24))))
		assert.Equal(t, apptest.Noon, time.Now().UTC(), "a wait that cannot fit is not begun")
		assert.Equal(t, 24, s.Queries("scopix"))

		apptest.Call[struct{}](patient, "scopix_summary", dates(someDay(24)))
		assert.Equal(t, 25, s.Queries("scopix"))
		assertNeverThrottled(t, s)
	})
}

func TestWhatTheQuotaCannotBringInOneCallIsPartialAndGoesOn(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		p, month := s.Start(), period.Ending(today-3, 30)
		first := p.Report(question("scopix", month, `, "group_by": ["day"]`))
		require.Equal(t, answer.Partial, first.Sources[0].Status)
		assert.Len(t, first.Rows, 24)
		require.Positive(t, first.Sources[0].RetryAfterSeconds)

		time.Sleep(time.Duration(first.Sources[0].RetryAfterSeconds+1) * time.Second)
		assert.Equal(t, 30, s.Queries("scopix"))
		assert.Zero(t, cost(s, "scopix", func() { assertRight(t, s, p, "scopix", month, `, "group_by": ["day"]`) }))
		assertNeverThrottled(t, s)
	})
}

func TestA429HoldsEveryProcessUntilItsRetryAfter(t *testing.T) {
	for vendor, endpoint := range map[string]string{
		"augment": "augment_credit_usage_by_user", "windsurf": "windsurf_active_users", "scopix": "scopix_summary",
	} {
		apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
			fail(s, vendor, sim.Reply{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"600"}}})
			first := s.Start()
			assert.Contains(t, first.Refusal("usage_report", question(vendor, lastWeek, "")), "429")
			first.Stop()
			s.Intercept(nil)

			time.Sleep(8 * time.Minute)
			second := s.Start()
			assert.Contains(t, second.Refusal(endpoint, dates(someDay(0))), "429")
			assert.Equal(t, 120, apptest.Source(second.Report(`{}`).Envelope, vendor).RetryAfterSeconds, vendor)
			assert.Equal(t, 1, s.Queries(vendor), vendor)

			time.Sleep(2 * time.Minute)
			assertRight(t, s, second, vendor, lastWeek, "")
		})
	}
}

// throttledProcesses returns two processes on a vendor that answers everything with a 429 of a minute. The second has 5 s for a call.
func throttledProcesses(s *apptest.Fixture, vendor string, firstTimeout time.Duration) (first, second *apptest.Process) {
	s.Only(vendor)
	fail(s, vendor, sim.Reply{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"60"}}})
	return s.Start(func(c *app.Config) { c.CallTimeout = firstTimeout }), s.Start(func(c *app.Config) { c.CallTimeout = 5 * time.Second })
}

func TestAProcessBehindAnothersFetchGivesTheVendorsWait(t *testing.T) {
	const cost = `{"metric": "cost_usd", "period": "last_week", "group_by": ["user"]}`
	for _, call := range [][3]string{
		{"cursor", "usage_report", cost}, {"openai", "usage_report", cost}, {"windsurf", "usage_report", cost}, {"cursor", "cursor_members", `{}`},
	} {
		// The first either leaves its fetch behind, or has the time to sit out the hold.
		for _, firstTimeout := range []time.Duration{5 * time.Second, 90 * time.Second} {
			apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
				first, second := throttledProcesses(s, call[0], firstTimeout)
				together(2, func(i int) {
					if i == 0 {
						first.Refusal(call[1], call[2])
						return
					}
					time.Sleep(10 * time.Second)
					assert.Regexp(t, `rate limit is used up \(429\).*try again in (4\d|50) s`, second.Refusal(call[1], call[2]), "%s, %s", call, firstTimeout)
					assert.Equal(t, 1, s.Queries(call[0]))
				})
			})
		}
	}
}

func TestAHoldThatNobodySitsOutIsToldAtOnce(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		first, second := throttledProcesses(s, "cursor", 5*time.Second)
		for _, p := range []*apptest.Process{first, second} {
			assert.Contains(t, p.Refusal("usage_report", `{"metric": "cost_usd", "period": "last_week"}`), "429")
		}
		assert.Less(t, time.Since(apptest.Noon), time.Second)
	})
}

func TestAnOutageCostsThreeWindsurfQueriesInAnyHour(t *testing.T) {
	for name, reply := range map[string]sim.Reply{
		"503": {Status: http.StatusServiceUnavailable, Delay: time.Second}, "dropped": {Drop: true}, "silent": {Delay: time.Hour},
		"not JSON": {Body: []byte("<html>")}, "wrong shape": {Body: []byte("{}")},
	} {
		t.Run(name, func(t *testing.T) {
			apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
				fail(s, "windsurf", reply)
				processes, crowd := []*apptest.Process{s.Start(), s.Start()}, 4
				if name == "silent" {
					crowd = 2 // Each polls the store for minutes.
				}
				for _, pause := range []time.Duration{0, 1, 3, 2, 4, 20, 29, 2, 5, 1, 30, 31} {
					time.Sleep(pause * time.Minute)
					together(crowd, func(i int) {
						tool, arguments := "usage_report", question("windsurf", someDay(i), "")
						if i >= crowd/2 {
							tool, arguments = "windsurf_active_users", dates(someDay(i+int(pause)))
						}
						_, err := processes[i%2].Try(tool, arguments)
						assert.ErrorContains(t, err, "try again in")
					})
				}
				requests := s.Requests("windsurf")
				require.Greater(t, len(requests), 3, "it is still tried now and then")
				for i, r := range requests[3:] {
					assert.GreaterOrEqual(t, r.At.Sub(requests[i].At), time.Hour)
				}

				s.Intercept(nil)
				time.Sleep(time.Hour + 5*time.Minute)
				assertRight(t, s, processes[0], "windsurf", lastWeek, "")
			})
		})
	}
}

func TestAPassingFaultIsRetriedAndCharged(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
			if s.Queries("windsurf") == 1 {
				return sim.Reply{Drop: true}
			}
			return honest()
		})
		p := s.Start(apptest.OneShot)
		assertRight(t, s, p, "windsurf", lastWeek, "")
		type quota struct {
			Vendor string
			Used   int
		}
		status, _ := apptest.Call[struct{ Quotas []quota }](p, "usage_status", `{}`)
		assert.Contains(t, status.Quotas, quota{"windsurf", 2})
		assert.Equal(t, 2, s.Queries("windsurf"))
	})
}

func TestARefusedSecretIsNotRetried(t *testing.T) {
	for _, status := range []int{http.StatusUnauthorized, http.StatusForbidden} {
		for vendor, secret := range map[string]string{"augment": "AUGMENT_API_TOKEN", "windsurf": "WINDSURF_SERVICE_KEY", "scopix": "SCOPIX_API_KEY"} {
			apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
				fail(s, vendor, sim.Reply{Status: status, Body: []byte(`{"error": "not ` + s.Settings[secret] + `"}`)})
				for i := range 3 {
					message := s.Start().Refusal("usage_report", question(vendor, someDay(i), ""))
					assert.Contains(t, message, secret)
					assert.NotContains(t, message, s.Settings[secret])
				}
				assert.Equal(t, 1, s.Queries(vendor), "%s, %d", vendor, status)
			})
		}
	}
}
