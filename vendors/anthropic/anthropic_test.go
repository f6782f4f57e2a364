package anthropic_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/seats"
	"github.com/analyticsmcp/analytics-mcp/vendors/anthropic/anthropicsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

var (
	enterprise = anthropicsim.Options{}
	console    = anthropicsim.Options{Console: true}
	today      = period.DayOf(apptest.Noon)
)

// run starts a company of 30, with only Anthropic on.
func run(t *testing.T, organization anthropicsim.Options, test func(*testing.T, *apptest.Fixture)) {
	apptest.Run(t, sim.Options{People: 30, PageRows: 20, NoQuota: true, Vendors: []any{organization}}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("anthropic")
		test(t, s)
	})
}

func question(m fact.Metric, days period.Range, by string) string {
	return fmt.Sprintf(`{"metric": %q, "start_date": %q, "end_date": %q, "group_by": [%q], "limit": 100}`, m, days.Start, days.End, by)
}

func truth(s *apptest.Fixture, m fact.Metric, days period.Range) fact.Number {
	var sum int64
	for day := range days.Days() {
		for _, f := range s.Truth("anthropic", day) {
			sum += f.Values[m]
		}
	}
	return m.Number(sum)
}

func TestDaysThatTheExportHasNotFinishedAreMissingUntilItHas(t *testing.T) {
	run(t, anthropicsim.Options{Lag: 20 * time.Hour}, func(t *testing.T, s *apptest.Fixture) {
		p, days := s.Start(apptest.OneShot), period.Ending(today, 7)
		report := p.Report(question(fact.CostUSD, days, "user"))
		assert.Equal(t, answer.Partial, report.Sources[0].Status)
		assert.Contains(t, report.Sources[0].Detail, "lack 2026-11-17 to 2026-11-18")
		assert.Equal(t, truth(s, fact.CostUSD, period.Ending(today-2, 5)), report.Totals[0].Value)

		time.Sleep(33 * time.Hour)
		report = p.Report(question(fact.CostUSD, days, "user"))
		assert.True(t, report.Complete)
		assert.Equal(t, truth(s, fact.CostUSD, days), report.Totals[0].Value)
	})
}

func TestARangeThatNoExportCoversIsNotZero(t *testing.T) {
	run(t, anthropicsim.Options{Lag: 13 * time.Hour}, func(t *testing.T, s *apptest.Fixture) {
		assert.Contains(t, s.Start().Refusal("usage_report", question(fact.Tokens, today.Only(), "model")), "has not published")
		_, text := apptest.Call[answer.Envelope](s.Start(), "anthropic_cost", `{"start_date": "today"}`)
		assert.Contains(t, text, "which is not zero")
	})
}

func TestADayOfActivityThatIsLateIsMissingAndTheOthersCount(t *testing.T) {
	run(t, anthropicsim.Options{Late: 2 * time.Hour}, func(t *testing.T, s *apptest.Fixture) {
		p, days := s.Start(apptest.OneShot), period.Ending(today-1, 3)
		// At noon the day is not asked for, and at two it is refused.
		for _, requests := range []int{2, 3} {
			report := p.Report(question(fact.LinesOfCode, days, "day"))
			assert.Equal(t, answer.Partial, report.Sources[0].Status)
			assert.Equal(t, truth(s, fact.LinesOfCode, period.Ending(today-2, 2)), report.Totals[0].Value)
			assert.Equal(t, requests, s.Queries("anthropic"))
			time.Sleep(2 * time.Hour)
		}
		assert.Equal(t, truth(s, fact.LinesOfCode, days), p.Report(question(fact.LinesOfCode, days, "day")).Totals[0].Value)
	})
}

func TestDaysBefore2026AreMissingAndAreNeverAskedFor(t *testing.T) {
	run(t, enterprise, func(t *testing.T, s *apptest.Fixture) {
		p, first := s.Start(apptest.OneShot), period.Date(2026, time.January, 1)
		for _, m := range []fact.Metric{fact.CostUSD, fact.Tokens, fact.LinesOfCode} {
			report := p.Report(question(m, period.Range{Start: first - 10, End: first + 2}, "day"))
			assert.Equal(t, answer.Partial, report.Sources[0].Status)
			assert.Contains(t, report.Sources[0].Detail, "only from 2026-01-01 on")
			assert.Equal(t, truth(s, m, period.Ending(first+2, 3)), report.Totals[0].Value)
		}
		assert.Contains(t, p.Refusal("anthropic_cost", `{"start_date": "2025-12-30", "end_date": "2026-01-02"}`), "the earliest day is 2026-01-01")
		for _, r := range s.Requests("") {
			assert.Equal(t, http.StatusOK, r.Status, r.Query)
		}
	})
}

func TestADayStaysOpenUntilAWeekAfterItsMonth(t *testing.T) {
	run(t, enterprise, func(t *testing.T, s *apptest.Fixture) {
		p, day := s.Start(apptest.OneShot), period.Date(2026, time.November, 2)
		ask := func(on period.Day) fact.Number {
			time.Sleep(time.Until(on.Start().Add(13 * time.Hour)))
			return p.Report(question(fact.CostUSD, day.Only(), "day")).Totals[0].Value
		}
		before := ask(period.Date(2026, time.December, 6))
		s.Restate(day, 2)
		after := ask(period.Date(2026, time.December, 8))
		assert.Greater(t, after.Float(), before.Float())
		assert.Equal(t, truth(s, fact.CostUSD, day.Only()), after)

		spent := s.Queries("anthropic")
		assert.Equal(t, after, ask(period.Date(2027, time.February, 1)))
		assert.Equal(t, spent, s.Queries("anthropic"))
	})
}

func TestAKeyOfTheWrongKindIsNeverSent(t *testing.T) {
	run(t, enterprise, func(t *testing.T, s *apptest.Fixture) {
		for _, key := range []string{"sk-ant-api03-ordinary", "sk-ant-oat01-subscription", "sk-admin-another-vendors"} {
			s.Settings["ANTHROPIC_ADMIN_KEY"] = key
			message := s.Start().Refusal("usage_report", `{"metric": "cost_usd"}`)
			assert.Regexp(t, "ANTHROPIC_ADMIN_KEY .*sk-ant-admin01.*sk-ant-api01", message)
			assert.NotContains(t, message, key)
		}
		assert.Empty(t, s.Requests(""))
	})
}

func TestARefusalNamesItsFixAndStopsNothingElse(t *testing.T) {
	const lastWeek = `{"period": "last_week", "metric": `
	for _, c := range []struct {
		organization      anthropicsim.Options
		refused, answered [2]string
		fix               string
	}{
		{anthropicsim.Options{Lacks: "read:members"}, [2]string{"anthropic_users", `{}`}, [2]string{"usage_report", lastWeek + `"tokens"}`}, "read:members"},
		{anthropicsim.Options{Lacks: "read:analytics"}, [2]string{"usage_report", lastWeek + `"tokens"}`}, [2]string{"anthropic_users", `{}`}, "read:analytics"},
		{anthropicsim.Options{HIPAA: true}, [2]string{"usage_report", lastWeek + `"tokens"}`}, [2]string{"usage_report", lastWeek + `"lines_of_code"}`}, "own dashboard"},
	} {
		run(t, c.organization, func(t *testing.T, s *apptest.Fixture) {
			p := s.Start(apptest.OneShot)
			assert.Contains(t, p.Refusal(c.refused[0], c.refused[1]), c.fix)
			got, text := apptest.Call[answer.Envelope](p, c.answered[0], c.answered[1])
			assert.True(t, got.Complete, text)
		})
	}
}

func TestAKeyIsOneUserUnderItsNameOrElseKeepsItsID(t *testing.T) {
	users := func(s *apptest.Fixture, m fact.Metric) (names []string, notes string) {
		report := s.Start(apptest.OneShot).Report(question(m, (today - 2).Only(), "user"))
		for _, row := range report.Rows {
			names = append(names, row.Label("user"))
		}
		return names, strings.Join(report.Notes, " ")
	}
	run(t, console, func(t *testing.T, s *apptest.Fixture) {
		names, _ := users(s, fact.CostUSD)
		assert.Contains(t, names, "nightly-batch")
		names, notes := users(s, fact.LinesOfCode)
		assert.Contains(t, names, "nightly-batch")
		assert.Contains(t, notes, "on a subscription")
	})
	run(t, anthropicsim.Options{Console: true, Lacks: "read:members"}, func(t *testing.T, s *apptest.Fixture) {
		names, notes := users(s, fact.CostUSD)
		assert.Contains(t, names, "apikey_01Batch")
		assert.Contains(t, notes, "aliases")
	})
}

func TestOnlyEnterpriseHasSeatsThatWereNeverUsed(t *testing.T) {
	for organization, want := range map[anthropicsim.Options]int{enterprise: 1, console: 0} {
		run(t, organization, func(t *testing.T, s *apptest.Fixture) {
			idle, text := apptest.Call[answer.Page[seats.Row]](s.Start(apptest.OneShot), "usage_idle_users", `{"idle_days": 7, "lookback_days": 14}`)
			unseen := 0
			for _, row := range idle.Rows {
				if row.NotSeen && row.Vendor == "anthropic" && row.User == s.People()[11].Email {
					unseen++
				}
			}
			require.Equal(t, want, unseen, text)
			assert.Equal(t, want, strings.Count(text, "begins only when the contract renews"), text)
		})
	}
}

func TestSeatsAreJudgedWhileActivityIsADayLateButNotAWeek(t *testing.T) {
	for late, judged := range map[time.Duration]bool{24 * time.Hour: true, 7 * 24 * time.Hour: false} {
		run(t, anthropicsim.Options{Late: late}, func(t *testing.T, s *apptest.Fixture) {
			_, text := apptest.Call[struct{}](s.Start(apptest.OneShot), "usage_idle_users", `{"idle_days": 14, "lookback_days": 20}`)
			assert.Equal(t, judged, strings.Contains(text, s.People()[11].Email), text)
			assert.Equal(t, judged, strings.Contains(text, "Use after 2026-11-15 is not all published"), text)
		})
	}
}

func TestWhoeverStaysWithinTheirSeatIsNotIdleAndWithoutActivityNobodyIs(t *testing.T) {
	const question = `{"idle_days": 7, "lookback_days": 14}`
	company := sim.Options{People: 12, NoQuota: true, Edit: func(day period.Day, u *sim.Usage) {
		if day == today-10 {
			liam := anthropicsim.Actor{UserID: "user_01M11", Email: "liam.gallagher@example.com"}
			anthropicsim.Of(u).WithinSeat = []anthropicsim.Chat{{Actor: liam, Messages: 30}}
		}
	}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Only("anthropic")
		p := s.Start(apptest.OneShot)
		idle, text := apptest.Call[answer.Page[seats.Row]](p, "usage_idle_users", question)
		assert.Contains(t, idle.Rows, seats.Row{
			Vendor: "anthropic", User: "liam.gallagher@example.com", LastActive: today - 10, StillActiveIn: []string{},
			SavesUSD: fact.Whole(20), AtRenewal: true,
		})
		assert.NotContains(t, text, "seat-based")
		savings, _ := apptest.Call[seats.Idle](p, "usage_idle_users", question)
		assert.Equal(t, fact.Whole(20*int64(len(idle.Rows))), savings.AtRenewalUSD)

		_, text = apptest.Call[struct{}](p, "usage_idle_users", `{"idle_days": 10, "lookback_days": 14}`)
		assert.NotContains(t, text, "liam.gallagher")

		s.Store += ".other"
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.Path == "analytics/users" {
				return sim.Reply{Status: http.StatusForbidden}
			}
			return honest()
		})
		idle, text = apptest.Call[answer.Page[seats.Row]](s.Start(apptest.OneShot), "usage_idle_users", question)
		assert.Empty(t, idle.Rows)
		assert.Contains(t, text, "Nobody is called idle")
	})
}

func TestAToolKeepsCentsAndLeavesOutTheDimensionsThatItDoesNotOffer(t *testing.T) {
	run(t, enterprise, func(t *testing.T, s *apptest.Fixture) {
		result, err := s.Start().Try("anthropic_cost", `{"start_date": "2026-11-10", "end_date": "2026-11-10"}`)
		require.NoError(t, err)
		assert.Contains(t, result.Text, "US cents")
		assert.Contains(t, result.Text, fmt.Sprintf("%.6f", 100*truth(s, fact.CostUSD, (today-8).Only()).Float()))
		assert.NotContains(t, string(result.Structured), "slack_channel_id")
	})
}
