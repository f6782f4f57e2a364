package cache_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// keeping starts a server that keeps so many days, of only the vendor with that secret.
func keeping(s *apptest.Fixture, days int, secret string) *apptest.Process {
	return s.Start(func(c *app.Config) {
		c.KeepDays, c.Env = days, func(name string) string { return map[string]string{secret: s.Settings[secret]}[name] }
	})
}

func TestKeptDaysComeNewestFirstAndOnceForAllProcesses(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		first, second := keeping(s, 29, "SCOPIX_API_KEY"), keeping(s, 29, "SCOPIX_API_KEY")
		time.Sleep(time.Minute)
		assert.Empty(t, s.Requests(""), "nothing begins before a tool is called")

		told, text := apptest.Call[status.Status](first, "usage_status", `{}`)
		assert.Contains(t, text, "scopix usage: 30 days left")
		require.InDelta(t, 180, told.Keeping.SecondsLeft, 60)
		second.StartKeeping()
		time.Sleep(time.Second)
		for _, r := range s.Requests("scopix") {
			if r.Query.Has("start_date") {
				assert.GreaterOrEqual(t, r.Query.Get("start_date"), (today - 24).String())
			}
		}
		asked := time.Now()
		assertRight(t, s, second, "scopix", someDay(100), "")
		assert.Zero(t, time.Since(asked), "it leaves room for questions")

		time.Sleep(4 * time.Minute)
		told, text = apptest.Call[status.Status](second, "usage_status", `{}`)
		assert.Equal(t, &status.Keeping{Days: 29, CaughtUp: true}, told.Keeping)
		assert.Contains(t, text, "last 29 days in full detail: caught up.")
		assert.Equal(t, 2*30+2, s.Queries("scopix"), "two for each day, the plan, and the question")
		assert.Zero(t, cost(s, "scopix", func() { time.Sleep(5 * time.Minute) }))
		assertNeverThrottled(t, s)
	})
}

func TestQuestionsAboutKeptDaysWaitForNoRequest(t *testing.T) {
	for vendor, secret := range map[string]string{"augment": "AUGMENT_API_TOKEN", "windsurf": "WINDSURF_SERVICE_KEY"} {
		apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
			sleepUntil(today, 22*time.Hour)
			slow(s, vendor, time.Second)
			p := keeping(s, 7, secret)
			p.StartKeeping()
			for range 14 {
				time.Sleep(17 * time.Minute)
				asked := time.Now()
				assert.True(t, p.Report(question(vendor, period.Ending(period.DayOf(asked), 8), finestGrain)).Complete)
				assert.Zero(t, time.Since(asked), "%s at %s", vendor, asked)
			}
			assert.LessOrEqual(t, s.Queries(vendor), 20, vendor)
		})
	}
}

func TestKeepingSlowsDownAndSaysWhyWhenItIsRefused(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		fail(s, "scopix", sim.Reply{Status: http.StatusForbidden})
		p := keeping(s, 1, "SCOPIX_API_KEY")
		p.StartKeeping()
		time.Sleep(2 * time.Hour)
		assert.LessOrEqual(t, s.Queries("scopix"), (2*2+1)*8)
		_, text := apptest.Call[status.Status](p, "usage_status", `{}`)
		assert.Contains(t, text, "scopix usage: 2 days left. Scopix denied access")
	})
}

func TestKeepingNamesAnOutageWhileItBacksOff(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		fail(s, "windsurf", sim.Reply{Status: http.StatusServiceUnavailable})
		p := keeping(s, 7, "WINDSURF_SERVICE_KEY")
		p.StartKeeping()
		time.Sleep(3 * time.Minute)
		_, text := apptest.Call[status.Status](p, "usage_status", `{}`)
		assert.Contains(t, text, "windsurf consumption: 8 days left. Windsurf is failing (503")
	})
}

func TestTheDemoWaitsForNoQuotaAndSaysSo(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5, NoQuota: true}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(func(c *app.Config) { c.Demo = true })
		assertRight(t, s, p, "scopix", period.Ending(today, 40), `, "group_by": ["day"]`)
		assert.Equal(t, apptest.Noon, time.Now().UTC())
		_, text := apptest.Call[status.Status](p, "usage_status", `{}`)
		assert.Contains(t, text, "waits for no quota")
	})
}

func TestOnceEveryVendorIsKeptNoQuestionWaitsForOne(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		// Budgets are always read live, and take no time here.
		s.WithEveryVendor().Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			if !strings.Contains(r.Path, "budget") {
				reply.Delay = time.Second
			}
			return reply
		})
		p := s.Start(func(c *app.Config) { c.KeepDays = 35 })
		p.StartKeeping()
		time.Sleep(time.Minute)
		told, _ := apptest.Call[status.Status](p, "usage_status", `{}`)
		require.False(t, told.Keeping.CaughtUp)
		time.Sleep(time.Duration(told.Keeping.SecondsLeft)*time.Second + 30*time.Second)
		told, _ = apptest.Call[status.Status](p, "usage_status", `{}`)
		require.Equal(t, &status.Keeping{Days: 35, CaughtUp: true}, told.Keeping, "it is done when it said")
		assert.Zero(t, cost(s, "", func() { time.Sleep(5 * time.Minute) }), "and is then quiet")

		questions := [][2]string{
			{"usage_idle_users", `{"idle_days": 14, "lookback_days": 30}`},
			{"usage_budgets", `{}`},
			{"usage_person", `{"user": "ana.moreira@example.com"}`},
			{"usage_forecast", `{"metric": "spend_usd"}`},
			{"usage_forecast", `{"group_by": ["user"]}`},
			{"usage_anomalies", `{"metric": "cost_usd"}`},
			{"usage_report", `{"metric": "spend_usd", "period": "last_35_days", "group_by": ["charge", "user"]}`},
			{"usage_report", `{"metric": "spend_usd", "period": "last_week", "compare": true, "group_by": ["model"]}`},
		}
		for _, m := range fact.Metrics {
			for _, by := range dimension.Stored() {
				questions = append(questions, [2]string{"usage_report", fmt.Sprintf(`{"metric": %q, "period": "this_week", "group_by": [%q]}`, m, by)})
			}
		}
		time.Sleep(7 * time.Minute) // The first copies of Scopix's and GEAI's open days are now out of date.
		for _, q := range questions {
			asked := time.Now()
			if _, err := p.Try(q[0], q[1]); err != nil {
				assert.Contains(t, err.Error(), "unsupported", q)
			}
			assert.Zero(t, time.Since(asked), q)
		}
		assertNeverThrottled(t, s)
	})
}
