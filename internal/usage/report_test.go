package usage_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix/scopixsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

// onDays is a company that used only this. Last week is 2026-11-09 to 2026-11-15.
func onDays(days map[string]sim.Usage) sim.Options {
	return sim.Options{People: 1, Edit: func(day period.Day, u *sim.Usage) { *u = days[day.String()] }}
}

// spelled writes each row as its labels and figures.
func spelled(rows []report.Row) []string {
	lines := make([]string, len(rows))
	for i, r := range rows {
		line := fmt.Sprintln(r.Month, r.Week, r.Day, r.Vendor, r.Team, r.User, r.Project, r.Agent, r.Model, r.Editor, r.Language, r.Value, r.Unit)
		if !r.Previous.IsZero() {
			line += " previous " + r.Previous.String()
		}
		if !r.Change.IsZero() {
			line += " change " + r.Change.String()
		}
		if r.Partial {
			line += " partial"
		}
		lines[i] = strings.Join(strings.Fields(line), " ")
	}
	return lines
}

func augmentUse(user string, credits int64) augmentsim.CreditUse {
	return augmentsim.CreditUse{User: user, Model: "sonnet", Credits: credits}
}

func smallWeek() sim.Options {
	const ana, bo = "ana@example.com", "bo@example.com"
	return onDays(map[string]sim.Usage{
		"2026-11-08": sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse(ana, 9000)}}),
		"2026-11-09": sim.UsageOf(
			&augmentsim.Day{
				Credits: []augmentsim.CreditUse{augmentUse(ana, 100), augmentUse("ci-bot", 30)},
				Activity: []augmentsim.ActivityUse{
					{User: ana, Editor: "Vim", Language: "Go", Messages: 5}, {User: "ci-bot", Editor: "CLI", Language: "Go", Messages: 1},
				},
			},
			&windsurfsim.Day{Uses: []windsurfsim.Use{{Email: "Ana@Example.com", Model: "swe", IDE: "jetbrains", PromptCredits: 7, FlexCredits: 3, ACUs: 100_000, Messages: 2}}},
			&geaisim.Day{Uses: []geaisim.Use{
				{User: ana, Agent: "triage", Project: "Support", Model: "gpt", Requests: 1, InputTokens: 10, OutputTokens: 1, Cost: 100_000},
				{User: "N/D", Agent: "N/D", Project: "Support", Model: "gpt", Requests: 2, InputTokens: 20, Cost: 200_000},
			}},
			&scopixsim.Day{Credits: 50, Requests: 40, InputTokens: 400},
		),
		"2026-11-15": sim.UsageOf(
			&augmentsim.Day{
				Credits:  []augmentsim.CreditUse{augmentUse(ana, 1), augmentUse(bo, 200)},
				Activity: []augmentsim.ActivityUse{{User: ana, Editor: "Vim", Language: "Go", Messages: 3}},
			},
			&windsurfsim.Day{Uses: []windsurfsim.Use{{Email: bo, Model: "swe", IDE: "windsurf", PromptCredits: 4, ACUs: 200_000, Messages: 4}}},
		),
		"2026-11-16": sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse(bo, 9000)}}),
	})
}

func TestReportsOfASmallWeek(t *testing.T) {
	credits := []string{"augment 331 augment_credits", "windsurf 14 windsurf_credits"}
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		s.Settings["AUGMENT_USD_PER_CREDIT"], s.Settings["WINDSURF_USD_PER_CREDIT"], s.Settings["SCOPIX_USD_PER_CREDIT"] = "0.001", "0.1", "0.07"
		p := s.Start()
		for _, c := range []struct {
			rule, arguments string
			rows, totals    []string
		}{
			{"credits are never added across vendors", `"metric": "credits"`, []string{}, append(credits[:2:2], "scopix 50 scopix_credits")},
			{
				"the limit counts for each vendor, and totals cover every row", `"group_by": ["user"], "limit": 1`,
				[]string{"augment bo@example.com 200 augment_credits", "windsurf ana@example.com 10 windsurf_credits"}, credits,
			},
			{
				"so does the offset", `"group_by": ["user"], "offset": 2`, []string{"augment ci-bot 30 augment_credits"}, credits,
			},
			{
				"other metrics add across vendors, whatever the case of an email", `"metric": "messages", "group_by": ["user"]`,
				[]string{"ana@example.com 10 messages", "bo@example.com 4 messages", "ci-bot 1 messages"}, []string{"15 messages"},
			},
			{
				"dollars are exact", `"metric": "cost_usd", "group_by": ["vendor"]`,
				[]string{"scopix 3.5 usd", "windsurf 1.4 usd", "augment 0.331 usd", "geai 0.3 usd"}, []string{"5.531 usd"},
			},
			{
				"nobody's usage is in the total", `"metric": "tokens", "group_by": ["user"]`,
				[]string{"N/D 20 tokens", "ana@example.com 11 tokens"}, []string{"31 tokens"},
			},
			{
				"a person is active once across vendors, and nobody is no person", `"metric": "active_users", "group_by": ["vendor"]`,
				[]string{"augment 2 users", "windsurf 2 users", "geai 1 users"}, []string{"3 users"},
			},
			{
				"active users are not summed over days", `"metric": "active_users", "group_by": ["day"], "users": ["ana@example.com"], "limit": 2`,
				[]string{"2026-11-09 1 users", "2026-11-10 0 users"}, []string{"1 users"},
			},
			{
				"filters ignore case", `"vendors": ["Augment"], "users": ["BO@example.com"], "models": ["SONNET"], "group_by": ["week", "month"]`,
				[]string{"2026-11 2026-11-09 augment 200 augment_credits"}, []string{"augment 200 augment_credits"},
			},
			{
				"an empty day is a zero", `"vendors": ["windsurf"], "group_by": ["day"], "offset": 5`,
				[]string{"2026-11-14 windsurf 0 windsurf_credits", "2026-11-15 windsurf 4 windsurf_credits"}, credits[1:],
			},
		} {
			report := p.Report(`{"period": "last_week", ` + c.arguments + `}`)
			assert.True(t, report.Complete, c.rule)
			assert.Equal(t, c.rows, spelled(report.Rows), c.rule)
			assert.Equal(t, c.totals, spelled(report.Totals), c.rule)
		}
	})
}

func TestReportTextOpensWithTheAnswerThenSaysWhatAndWhenAndGivesShares(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		_, text := apptest.Call[apptest.Report](s.Start(), "usage_report", `{"period": "last_week", "group_by": ["user"]}`)
		assert.Regexp(t, `^ana@example.com used the most last week, .*\n\nCredits by user, 2026-11-09 to 2026-11-15`, text)
		assert.Regexp(t, `bo@example.com\W+200\W+augment_credits\W+60.4%`, text)
		assert.Contains(t, text, "Total for augment: 331 augment_credits")
		assert.Contains(t, text, "scopix (unsupported): It does not report credits by user.")
	})
}

func TestACUsAreTheirOwnUnitWithTheirOwnPrice(t *testing.T) {
	company := smallWeek()
	company.Vendors = []any{windsurfsim.Options{Strategy: "ACU"}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		const cost = `{"period": "last_week", "vendors": ["windsurf", "geai"], "metric": "cost_usd"}`
		p := s.Start()
		assert.Equal(t, []string{"windsurf 0.3 windsurf_acus"}, spelled(p.Report(`{"period": "last_week", "vendors": ["windsurf"]}`).Totals))
		priced := p.Report(cost)
		assert.Equal(t, []string{"0.9 usd"}, spelled(priced.Totals))
		assert.Regexp(t, `^cost_usd is an estimate`, priced.Notes[0])
		status, _ := askStatus(p)
		assert.Contains(t, status.Vendors[1].Prices, "$2 per ACU")

		delete(s.Settings, "WINDSURF_USD_PER_ACU")
		unpriced := s.Start().Report(cost)
		assert.Equal(t, []string{"0.3 usd"}, spelled(unpriced.Totals))
		assert.Equal(t, answer.Unsupported, apptest.Source(unpriced.Envelope, "windsurf").Status)
		assert.Contains(t, apptest.Source(unpriced.Envelope, "windsurf").Detail, "WINDSURF_USD_PER_ACU")
	})
}

func TestAnUnknownUnitIsNeverShownAsCredits(t *testing.T) {
	company := smallWeek()
	company.Vendors = []any{windsurfsim.Options{Strategy: "SEATS"}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		assert.Contains(t, p.Refusal("usage_report", `{"period": "last_week", "vendors": ["windsurf"]}`), `"SEATS"`)
		assert.Contains(t, p.Refusal("usage_report", `{"period": "last_week", "vendors": ["windsurf"], "metric": "cost_usd"}`), `"SEATS"`)
		assert.Equal(t, []string{"6 messages"}, spelled(p.Report(`{"period": "last_week", "vendors": ["windsurf"], "metric": "messages"}`).Totals))
	})
}

func TestCreditsTooCheapToPriceOneByOneStillAddUp(t *testing.T) {
	apptest.Run(t, sim.Options{People: 1, Edit: func(_ period.Day, u *sim.Usage) {
		*u = sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse("ana@example.com", 1)}})
	}}, func(t *testing.T, s *apptest.Fixture) {
		s.Settings["AUGMENT_USD_PER_CREDIT"] = "0.0000004"
		report := s.Start().Report(`{"period": "last_10_days", "vendors": ["augment"], "metric": "cost_usd", "group_by": ["day"]}`)
		assert.Equal(t, []string{"0.000004 usd"}, spelled(report.Totals))
	})
}

func TestActiveUsersAreNotBrokenDownFromADatasetThatSeesOtherPeople(t *testing.T) {
	apptest.Run(t, sim.Options{People: 10}, func(t *testing.T, s *apptest.Fixture) {
		refusal := s.Start().Refusal("usage_report", `{"metric": "active_users", "group_by": "model", "vendors": "augment"}`)
		assert.Contains(t, refusal, "augment (unsupported): It does not report active_users by model.")
	})
}

func TestAMissingDayHasNoRow(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		report := s.Start().Report(`{"start_date": "2026-11-15", "vendors": ["augment"], "metric": "messages", "group_by": ["day"]}`)
		assert.False(t, report.Complete)
		assert.Equal(t, []string{"2026-11-15 3 messages", "2026-11-16 0 messages", "2026-11-17 0 messages"}, spelled(report.Rows))
		assert.Equal(t, []string{"3 messages partial"}, spelled(report.Totals))
		assert.Equal(t, answer.Partial, report.Sources[0].Status)
		assert.Contains(t, report.Sources[0].Detail, "lack 2026-11-18")
	})
}

func TestAPeriodLongerThanAVendorAllowsIsSplit(t *testing.T) {
	apptest.Run(t, sim.Options{People: 2}, func(t *testing.T, s *apptest.Fixture) {
		q := report.Question{Metric: "cost_usd", PeriodArgs: usage.PeriodArgs{Period: "last_200_days"}, GroupBy: []fact.Dimension{"month", "vendor"}}
		report, err := tryReport(s.Start(apptest.OneShot), q)
		require.NoError(t, err)
		require.True(t, report.Complete, report.Sources)
		assertTrue(t, s, false, q, report)
		assert.Equal(t, 3, s.Queries("windsurf"))
	})
}

func TestAVendorThatCannotAnswerLeavesTheOthersAnswering(t *testing.T) {
	for _, c := range []struct{ name, setting, value, want string }{
		{"off", "WINDSURF_SERVICE_KEY", "", "set WINDSURF_SERVICE_KEY"},
		{"wrong secret", "WINDSURF_SERVICE_KEY", "not-the-right-key", "WINDSURF_SERVICE_KEY"},
		{"plain http", "WINDSURF_BASE_URL", "http://windsurf.example.com", "WINDSURF_BASE_URL"},
		{"unreadable price", "WINDSURF_USD_PER_CREDIT", "4 cents", "WINDSURF_USD_PER_CREDIT"},
	} {
		t.Run(c.name, func(t *testing.T) {
			apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
				s.Settings[c.setting] = c.value
				p := s.Start()
				report, text := apptest.Call[apptest.Report](p, "usage_report", `{"period": "last_week", "vendors": ["augment", "windsurf"]}`)
				assert.False(t, report.Complete)
				assert.Equal(t, []string{"augment 331 augment_credits"}, spelled(report.Totals))
				assert.Equal(t, answer.Unavailable, apptest.Source(report.Envelope, "windsurf").Status)
				assert.Contains(t, text, c.want)
				assert.NotContains(t, text, "not-the-right-key")
				assert.Contains(t, p.Refusal("usage_report", `{"vendors": ["windsurf"]}`), c.want)
				assert.Equal(t, c.name == "off", p.Report(`{"period": "last_week"}`).Complete, "only a vendor that is off is no gap")
				for _, r := range s.Requests("windsurf") {
					assert.Equal(t, http.StatusUnauthorized, r.Status)
				}
			})
		})
	}
}

func TestAWrongQuestionIsRefusedAtNoCost(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		for arguments, want := range map[string]string{
			`{"period": "fortnight"}`:                                  "fortnight",
			`{"period": "today", "start_date": "2026-11-01"}`:          "one or the other",
			`{"start_date": "2026-11-09", "end_date": "2026-11-01"}`:   "swap",
			`{"start_date": "2020-01-01"}`:                             "2020-01-01",
			`{"metric": "happiness"}`:                                  "happiness",
			`{"group_by": ["team"]}`:                                   "--people",
			`{"teams": ["Web"]}`:                                       "--people",
			`{"group_by": ["language"]}`:                               "credits by language",
			`{"metric": "credits", "vendors": ["geai"]}`:               "cost_usd",
			`{"metric": "tokens", "vendors": ["augment", "windsurf"]}`: "tokens",
		} {
			assert.Contains(t, p.Refusal("usage_report", arguments), want)
		}
		clear(s.Settings)
		assert.Regexp(t, "no vendor is on.*AUGMENT_API_TOKEN.*--demo", s.Start().Refusal("usage_report", `{}`))
		assert.Empty(t, s.Requests(""))
	})
}

func TestADayIsNotZeroAcrossVendorsWhileOneOfThemIsMissing(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		refuseRequests(s, func(r sim.Request) bool { return r.Vendor == "windsurf" })
		p := s.Start()
		const days = `{"metric": "messages", "start_date": "2026-11-09", "end_date": "2026-11-10", `
		byDay, text := apptest.Call[apptest.Report](p, "usage_report", days+`"group_by": ["day"]}`)
		assert.Equal(t, []string{"2026-11-09 6 messages partial"}, spelled(byDay.Rows))
		assert.Equal(t, []string{"windsurf"}, byDay.Rows[0].LeftOut)
		assert.Contains(t, text, "| lacks windsurf |")
		assert.Equal(t, []string{"2026-11-09 augment 6 messages", "2026-11-10 augment 0 messages"},
			spelled(p.Report(days+`"group_by": ["day", "vendor"]}`).Rows))
	})
}
