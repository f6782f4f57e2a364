package openai_test

import (
	"bytes"
	"database/sql"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/openai/openaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const ana = "ana.moreira@example.com"

// run has OpenAI alone turned on. Each day Ana spends $3 and a service account $2.
func run(t *testing.T, options openaisim.Options, test func(*testing.T, *apptest.Fixture)) {
	company := sim.Options{People: 1, Vendors: []any{options}, Edit: func(_ period.Day, u *sim.Usage) {
		openaisim.Of(u).Uses = []openaisim.Use{
			{Email: ana, Model: "gpt-5.4", Requests: 1, Input: 90, Cached: 50, Output: 10, InputCost: 1e6, OutputCost: 2e6},
			{UserID: "svc_acct_index", Model: "text-embedding-3-large", InputCost: 2e6},
		}
	}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Only("openai")
		test(t, s)
	})
}

func costBy(p *apptest.Process, dimension, day string) (figures map[string]string, notes string) {
	report := p.Report(`{"metric": "cost_usd", "period": "` + day + `", "group_by": ["` + dimension + `"]}`)
	figures = map[string]string{}
	for _, row := range report.Rows {
		figures[row.Label(fact.Dimension(dimension))] = row.Value.String()
	}
	return figures, strings.Join(report.Notes, "\n")
}

func TestCostsThatCannotBeSplitByUserStayWholeAndSaySo(t *testing.T) {
	run(t, openaisim.Options{NoCostsByUser: true}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		figures, notes := costBy(p, "user", "2026-11-10")
		assert.Equal(t, map[string]string{"N/D": "5"}, figures)
		assert.Contains(t, notes, "refused to split this organization's costs by user")
		figures, _ = costBy(p, "model", "2026-11-10")
		assert.Equal(t, map[string]string{"gpt-5.4": "3", "text-embedding-3-large": "2"}, figures)
	})
}

func TestWhoeverHasLeftKeepsTheirAddress(t *testing.T) {
	run(t, openaisim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		costBy(p, "user", "2026-11-10")
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.Path == "users" {
				return sim.Reply{Body: []byte(`{"data": [], "has_more": false}`)}
			}
			return honest()
		})
		time.Sleep(48 * time.Hour)
		figures, _ := costBy(p, "user", "2026-06-10")
		assert.Equal(t, map[string]string{ana: "3", "svc_acct_index": "2"}, figures)
	})
}

func TestWithoutTheListOfUsersUsageCountsUnderIDs(t *testing.T) {
	run(t, openaisim.Options{OnlyUsage: true}, func(t *testing.T, s *apptest.Fixture) {
		figures, notes := costBy(s.Start(apptest.OneShot), "user", "2026-11-10")
		assert.Equal(t, map[string]string{openaisim.UserID(ana): "3", "svc_acct_index": "2"}, figures)
		assert.Contains(t, notes, "aliases in the people file")
	})
}

func TestAnOrdinaryKeyIsToldToBeAnAdminKey(t *testing.T) {
	run(t, openaisim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		s.Settings["OPENAI_ADMIN_KEY"] = openaisim.ProjectKey
		message := s.Start(apptest.OneShot).Refusal("usage_report", `{"metric": "tokens"}`)
		assert.Contains(t, message, "Missing scopes: api.usage.read")
		assert.Contains(t, message, "put an Admin key (sk-admin-…) with that scope in OPENAI_ADMIN_KEY")
	})
}

func TestABucketThatComesLateIsMissingAndThenCountedOnce(t *testing.T) {
	run(t, openaisim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		const question = `{"metric": "tokens", "start_date": "2026-11-16", "end_date": "2026-11-17"}`
		p := s.Start(apptest.OneShot)
		s.Withhold("openai", period.Date(2026, time.November, 17).Only())
		report := p.Report(question)
		assert.Equal(t, answer.Partial, report.Sources[0].Status)
		assert.Equal(t, "100", report.Totals[0].Value.String())

		s.Publish("openai")
		time.Sleep(2 * time.Hour)
		report = p.Report(question)
		assert.True(t, report.Complete)
		assert.Equal(t, "200", report.Totals[0].Value.String())
	})
}

func TestSomeoneWhoOnlyEmbedsIsNeitherActiveNorIdle(t *testing.T) {
	company := sim.Options{People: 1, Edit: func(day period.Day, u *sim.Usage) {
		uses := []openaisim.Use{{Email: ana, Model: "text-embedding-3-large", InputCost: 1e6}}
		if day == period.DayOf(apptest.Noon)-40 {
			uses = []openaisim.Use{{Email: ana, Model: "o3", Requests: 1, Input: 9}, {UserID: "user-idle", Model: "o3", Requests: 1, Input: 9}}
		}
		openaisim.Of(u).Uses = uses
	}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Only("openai")
		p := s.Start(apptest.OneShot)
		assert.Equal(t, "0", p.Report(`{"metric": "active_users"}`).Totals[0].Value.String())
		idle, text := apptest.Call[struct{ Rows []struct{ User string } }](p, "usage_idle_users", `{}`)
		assert.Equal(t, []struct{ User string }{{"user-idle"}}, idle.Rows, text)
	})
}

// storeMisread stores the days of a question as the feed user_model_day did: with a tier in the name of a model.
func storeMisread(t *testing.T, s *apptest.Fixture, question string) {
	s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
		reply := honest()
		reply.Body = bytes.ReplaceAll(reply.Body, []byte("priority | "), []byte("priority "))
		return reply
	})
	p := s.Start(apptest.OneShot)
	p.Report(question)
	p.Stop()
	s.Intercept(nil)

	db, err := sql.Open("sqlite", s.Store)
	require.NoError(t, err)
	_, err = db.Exec(`UPDATE analytics_blocks SET feed = 'user_model_day' WHERE feed = 'user_model_day_2'`)
	require.NoError(t, err)
	require.NoError(t, db.Close())
}

func TestDaysStoredWithMisreadModelsAreFetchedAgainOnlyForTheirModels(t *testing.T) {
	run(t, openaisim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		storeMisread(t, s, `{"metric": "cost_usd", "period": "2026-10", "group_by": ["model"]}`)
		s.Start(apptest.OneShot).Report(`{"metric": "cost_usd", "period": "2026-06"}`)
		p, before := s.Start(), s.Queries("openai")
		figures, _ := costBy(p, "user", "2026-10")
		assert.Equal(t, map[string]string{ana: "93", "svc_acct_index": "62"}, figures)
		assert.Equal(t, "155", p.Report(`{"metric": "spend_usd", "period": "2026-10"}`).Totals[0].Value.String())
		assert.Equal(t, before, s.Queries("openai"))

		figures, _ = costBy(p, "model_family", "2026-10-05")
		assert.Equal(t, map[string]string{"gpt-5.4": "3", "text-embedding-3-large": "2"}, figures)
		assert.Equal(t, "93", p.Report(`{"metric": "cost_usd", "period": "2026-10", "models": ["gpt-5.4"]}`).Totals[0].Value.String())
		figures, _ = costBy(p, "vendor", "2026-10")
		assert.Equal(t, map[string]string{"openai": "155"}, figures, "no day counts twice")
	})
}

func TestKeepingDaysLeavesThoseWithMisreadModelsAlone(t *testing.T) {
	run(t, openaisim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		storeMisread(t, s, `{"metric": "cost_usd", "start_date": "2026-11-01", "end_date": "2026-11-18", "group_by": ["model"]}`)
		before := len(s.Requests("openai"))
		s.Start(func(c *app.Config) { c.KeepDays = 10 }).StartKeeping()
		time.Sleep(5 * time.Minute)
		kept := s.Requests("openai")[before:]
		require.NotEmpty(t, kept, "tokens are not held yet")
		for _, r := range kept {
			assert.NotEqual(t, "costs", r.Path)
		}
	})
}
