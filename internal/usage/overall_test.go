package usage_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/person"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors/chatgpt/chatgptsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const mainQuestion = `{"period":"last_week","group_by":["user"]}`

type rankedReport struct {
	apptest.Report
	Summary string          `json:"summary"`
	Metric  fact.Metric     `json:"metric"`
	Overall *report.Overall `json:"overall"`
}

func askRanked(p *apptest.Process, arguments string) rankedReport {
	report, _ := apptest.Call[rankedReport](p, "usage_report", arguments)
	return report
}

func plantGEAI(u *sim.Usage, user string, dollars int64) {
	geaisim.Of(u).Uses = append(geaisim.Of(u).Uses, geaisim.Use{User: user, Agent: "a", Project: "p", Model: "gpt", Requests: 1, Cost: dollars * fact.Million})
}

// Each day Ana has the most credits, worth $1, and Bo's are worth $2. Cy has no credits, and uses $5.
func threeLeaders() sim.Options {
	return onlyPlanted(func(_ period.Day, u *sim.Usage) {
		plantCredits(u, "ana@example.com", "m", 1000)
		plantWindsurf(u, "bo@example.com", 50)
		plantGEAI(u, "cy@example.com", 5)
	})
}

func TestCreditsByUserOrTeamHaveOneWinnerInDollars(t *testing.T) {
	apptest.Run(t, threeLeaders(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, "email,team\nana@example.com,Web\nbo@example.com,Web\ncy@example.com,Data\n"))
		report := askRanked(p, mainQuestion)
		assert.Equal(t, []string{"cy@example.com 35 usd", "bo@example.com 14 usd", "ana@example.com 7 usd"}, spelled(report.Overall.Rows))
		assert.Equal(t, []string{"augment", "windsurf", "geai"}, report.Overall.Vendors)
		assert.Equal(t, []string{"scopix"}, report.Overall.LeftOut)
		assert.Equal(t, answer.Unsupported, apptest.Source(report.Envelope, "geai").Status)

		assert.Equal(t, []string{"Data 35 usd", "Web 21 usd"}, spelled(askRanked(p, `{"period":"last_week","group_by":["team"]}`).Overall.Rows))
		filtered := askRanked(p, `{"period":"last_week","group_by":["user"],"teams":["Web"],"offset":1}`)
		assert.Equal(t, []string{"bo@example.com 14 usd", "ana@example.com 7 usd"}, spelled(filtered.Overall.Rows))
		for _, without := range []string{`{"group_by":["user","model"]}`, `{"group_by":["user"],"vendors":["augment","scopix"]}`, `{"group_by":["user"],"metric":"cost_usd"}`} {
			assert.Nil(t, askRanked(p, without).Overall, without)
		}
	})
}

func TestASlowVendorIsLeftOutOfTheOverallRankingUntilItHasAnswered(t *testing.T) {
	apptest.Run(t, threeLeaders(), func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			reply := honest()
			if r.Vendor == "geai" {
				reply.Delay = 5 * time.Second
			}
			return reply
		})
		p, began := s.Start(), time.Now()
		report := askRanked(p, mainQuestion)
		assert.Equal(t, 3*time.Second, time.Since(began))
		assert.True(t, report.Complete)
		assert.Equal(t, []string{"scopix", "geai"}, report.Overall.LeftOut)
		assert.Regexp(t, `^bo@example.com used the most .* has nothing yet from GEAI`, report.Summary)

		time.Sleep(20 * time.Second)
		sent := s.Queries("geai")
		assert.Equal(t, "cy@example.com", askRanked(p, mainQuestion).Overall.Rows[0].User)
		assert.Equal(t, sent, s.Queries("geai"))
	})
}

func TestWithNoMetricAndNoCreditsTheAnswerIsInDollars(t *testing.T) {
	for _, vendor := range []string{"openai", "chatgpt", "augment"} {
		apptest.Run(t, sim.Options{People: 40, Vendors: []any{chatgptsim.Options{Dollars: true}}}, func(t *testing.T, s *apptest.Fixture) {
			s.Only(vendor)
			s.Settings["AUGMENT_BILLING"] = "usd"
			p := s.Start()
			for _, tool := range []string{"usage_report", "usage_chart", "usage_forecast", "usage_anomalies"} {
				result, _ := apptest.Call[struct{ Metric fact.Metric }](p, tool, `{}`)
				assert.Equal(t, fact.CostUSD, result.Metric, "%s at %s", tool, vendor)
			}
			assert.Equal(t, p.Report(`{"metric":"cost_usd"}`).Totals, p.Report(`{}`).Totals)
			assert.Contains(t, p.Refusal("usage_report", `{"metric":"credits"}`), "cost_usd")
		})
	}
}

func TestSpikesInDollarsAreFoundBesideCreditsAndNeverMakeTheAnswerIncomplete(t *testing.T) {
	company := onlyPlanted(func(day period.Day, u *sim.Usage) {
		plantCredits(u, "ana@example.com", "m", 1000)
		plantGEAI(u, "cy@example.com", 5)
		if day.String() == "2026-11-16" {
			plantCredits(u, "ana@example.com", "m", 50_000)
			plantGEAI(u, "cy@example.com", 900)
		}
	})
	type spikes struct {
		anomaly.Anomalies
		answer.Page[anomaly.Anomaly]
		Summary string
	}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		found, _ := apptest.Call[spikes](s.Start(), "usage_anomalies", `{}`)
		assert.Equal(t, fact.Credits, found.Metric)
		require.Len(t, found.Rows, 2)
		assert.Equal(t, "905 usd", found.Rows[1].Value.String()+" "+found.Rows[1].Unit)
		assert.Equal(t, "There were 2 spikes in the last 7 days. In the costliest, cy@example.com used $905.00 at GEAI on 2026-11-16, "+
			"against a usual $5.00, mostly on gpt. This leaves out Scopix.", found.Summary)

		named, _ := apptest.Call[spikes](s.Start(), "usage_anomalies", `{"metric":"credits"}`)
		assert.Len(t, named.Rows, 1)

		s.Settings["GEAI_API_KEY"] = "wrong"
		found, _ = apptest.Call[spikes](s.Start(), "usage_anomalies", `{}`)
		assert.True(t, found.Complete)
		assert.Contains(t, found.Summary, "has nothing yet from GEAI")
		assert.Contains(t, apptest.Source(found.Envelope, "geai").Detail, "GEAI_API_KEY")
	})
}

func TestAPersonsSpendIsThatOfAReportAndNeverMakesTheAnswerIncomplete(t *testing.T) {
	apptest.Run(t, sim.Options{People: 10}, func(t *testing.T, s *apptest.Fixture) {
		const days = `"start_date":"2026-11-02","end_date":"2026-11-06"`
		user := s.People()[0].Email
		p := s.WithEveryVendor().Start()
		got, _ := apptest.Call[person.Person](p, "usage_person", `{`+days+`,"user":"`+user+`"}`)
		paid := p.Report(`{` + days + `,"metric":"spend_usd","users":["` + user + `"]}`).Totals[0].Value
		assert.Equal(t, paid, got.SpendUSD)
		assert.Equal(t, []string{"scopix", "copilot"}, got.SpendLacks, "neither bills usage to a person")

		delete(s.Settings, "CURSOR_USD_PER_SEAT")
		got, _ = apptest.Call[person.Person](s.Start(), "usage_person", `{`+days+`,"user":"`+user+`"}`)
		assert.True(t, got.Complete)
		assert.Equal(t, []string{"scopix", "copilot", "cursor"}, got.SpendLacks)
	})
}

func TestASourceSaysThroughWhichDayItIsFinal(t *testing.T) {
	apptest.Run(t, sim.Options{People: 3}, func(t *testing.T, s *apptest.Fixture) {
		report := s.WithEveryVendor().Start().Report(`{"metric":"cost_usd"}`)
		for vendor, want := range map[string]string{"windsurf": "2026-11-15", "cursor": "2026-11-10", "anthropic": "2026-10-31"} {
			assert.Equal(t, want, apptest.Source(report.Envelope, vendor).FinalThrough.String(), vendor)
		}

		time.Sleep(5 * 24 * time.Hour)
		refuseRequests(s, func(sim.Request) bool { return true })
		stale := s.Start().Report(`{"vendors":["windsurf"],"start_date":"2026-11-11","end_date":"2026-11-17"}`).Sources[0]
		assert.Equal(t, "stale 2026-11-15", string(stale.Status)+" "+stale.FinalThrough.String(), "the copy is from while the later days were open")
	})
}
