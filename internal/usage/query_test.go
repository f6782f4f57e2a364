package usage_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

type queryAnswer struct {
	answer.Envelope
	answer.Page[map[string]any]
	Columns []string            `json:"columns"`
	Covers  map[string][]string `json:"covers"`
}

func (a queryAnswer) notes() string { return strings.Join(a.Notes, "\n") }

func (a queryAnswer) table() (rows [][]any) {
	for _, row := range a.Rows {
		values := make([]any, len(a.Columns))
		for i, column := range a.Columns {
			values[i] = row[column]
		}
		rows = append(rows, values)
	}
	return rows
}

// queryArguments asks about last week at Augment and Windsurf. more is further fields, in JSON.
func queryArguments(sql, more string) string {
	return fmt.Sprintf(`{"period":"last_week","vendors":"augment,windsurf",%s,"sql":%q}`, more, sql)
}

func askQuery(p *apptest.Process, sql, more string) queryAnswer {
	a, _ := apptest.Call[queryAnswer](p, "usage_query", queryArguments(sql, more))
	return a
}

// queryCompany has, every day: Ana at both vendors, Bo at Windsurf, and a bot at Augment.
func queryCompany() sim.Options {
	return onlyPlanted(func(_ period.Day, u *sim.Usage) {
		plantCredits(u, "ana@example.com", "claude-sonnet-4-5", 1000)
		plantCredits(u, "ci-bot", "gpt-5", 3000)
		plantWindsurf(u, "Ana@example.com", 10)
		plantWindsurf(u, "bo@example.com", 5)
	})
}

func TestAQueryHasARowForEachUserAndAColumnForEachCurrency(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, "email,name,team\nana@example.com,Ana Lima,Web\nnew@example.com,,\n"))
		a := askQuery(p, "SELECT * FROM usage ORDER BY user", `"metrics":"credits,cost_usd","group_by":"user"`)
		assert.Equal(t, []string{"user", "name", "team", "account_type", "augment_credits", "windsurf_credits", "cost_usd"}, a.Columns)
		assert.Equal(t, [][]any{
			{"ana@example.com", "Ana Lima", "Web", "person", 7000.0, 70.0, 9.8},
			{"bo@example.com", nil, "(no team)", "person", 0.0, 35.0, 1.4},
			{"ci-bot", nil, "(no team)", "service", 21000.0, 0.0, 21.0},
		}, a.table())
		assert.NotContains(t, a.notes(), "different vendors")

		a = askQuery(p, "SELECT * FROM people", `"group_by":""`)
		assert.Equal(t, [][]any{{"ana@example.com", "Ana Lima", "Web"}, {"new@example.com", nil, "(no team)"}}, a.table())

		a = askQuery(p, "SELECT * FROM usage WHERE model LIKE 'claude-sonnet-4-5' AND weekday = 'monday'", `"group_by":"day,model,week"`)
		assert.Equal(t, [][]any{{"2026-11-09", "Monday", "claude-sonnet-4-5", "claude-sonnet-4.5", "2026-11-09", 1.0}}, a.table())
		assert.Equal(t, []string{"user", "name", "account_type", "team", "cost_usd"}, askQuery(p, "SELECT * FROM usage", `"group_by":"user,team"`).Columns)
	})
}

func TestAQueryTellsNoUseFromNotKnown(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		a := askQuery(p, "SELECT * FROM usage ORDER BY vendor", `"metrics":"credits,lines_of_code,tokens","group_by":"vendor"`)
		assert.Equal(t, [][]any{{"augment", 28000.0, nil, 0.0, nil}, {"windsurf", nil, 105.0, nil, nil}}, a.table())
		assert.Equal(t, map[string][]string{"credits": {"augment", "windsurf"}, "lines_of_code": {"augment"}, "tokens": {}}, a.Covers)
		assert.True(t, a.Complete, "a vendor that lacks a metric is no gap")
		assert.Contains(t, a.notes(), "cover different vendors")
		assert.Equal(t, [][]any{{0.0}}, askQuery(p, "SELECT * FROM usage", `"metrics":"lines_of_code"`).table())
		assert.Contains(t, p.Refusal("usage_query", queryArguments("SELECT * FROM usage", `"metrics":"tokens"`)), "It does not report tokens")

		refuseRequests(s, func(r sim.Request) bool { return r.Vendor == "augment" })
		a, _ = apptest.Call[queryAnswer](p, "usage_query", `{"start_date":"2026-11-08","end_date":"2026-11-09","vendors":"augment,windsurf",
			"metrics":"credits","group_by":"day","sql":"SELECT day, augment_credits, windsurf_credits FROM usage ORDER BY day LIMIT 1"}`)
		assert.Equal(t, [][]any{{"2026-11-08", nil, 15.0}}, a.table())
		assert.False(t, a.Complete)
	})
}

func TestAQueryHasNoColumnForACurrencyThatIsNotBilled(t *testing.T) {
	company := sim.Options{People: 10, Vendors: []any{windsurfsim.Options{Strategy: "ACU"}}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		refusal := s.Start().Refusal("usage_query", queryArguments("SELECT windsurf_credits FROM usage", `"metrics":"credits"`))
		assert.Contains(t, refusal, "usage(augment_credits, windsurf_acus)")
	})
}

func TestAQuerySaysWhyAVendorIsNotInAMetric(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		delete(s.Settings, "AUGMENT_USD_PER_CREDIT")
		a, text := apptest.Call[queryAnswer](s.Start(), "usage_query", queryArguments("SELECT cost_usd FROM usage", `"metrics":"credits,cost_usd"`))
		assert.Contains(t, text, "cost_usd from windsurf (lacks augment).")
		assert.Equal(t, [][]any{{4.2}}, a.table())
		assert.Regexp(t, "Not in cost_usd: augment.*AUGMENT_USD_PER_CREDIT", a.notes())
		assert.Contains(t, a.notes(), "pass vendors=[windsurf]")
	})
}

func TestAQueryByTheTeamThatUserBringsSaysWhatThePeopleFileMisses(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, "email,team\nana@example.com,Web\nbo@example.com,Web\n"))
		assert.Contains(t, askQuery(p, "SELECT team, sum(cost_usd) FROM usage GROUP BY team", `"group_by":"user"`).notes(), "people file have 65.2% of cost_usd")
		assert.NotContains(t, askQuery(p, "SELECT count(*) FROM usage", `"group_by":"user"`).notes(), "people file")
	})
}

func TestATableOverHalfAMillionRowsIsRefused(t *testing.T) {
	// Seats make a row for each person and day without any facts.
	seats := make([]string, 5001)
	for i := range seats {
		seats[i] = fmt.Sprintf("p%d@example.com", i)
	}
	company := onlyPlanted(func(period.Day, *sim.Usage) {})
	company.Vendors = []any{windsurfsim.Options{UnusedSeats: seats}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		assert.Contains(t, s.Start(apptest.OneShot).Refusal("usage_query",
			`{"vendors":"windsurf","period":"last_100_days","metrics":"spend_usd","group_by":"user,day","sql":"SELECT count(*) FROM usage"}`),
			"over 500,000 rows; put less in group_by")
	})
}

func TestBadSQLSpendsNoQuota(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		for sql, advice := range map[string]string{
			"SELECT team FROM usage": "labels to group_by", `SELECT sum("credits") FROM usage`: "usage(augment_credits, ",
			"DELETE FROM usage": "one SELECT", "SELECT 1 AS a, 2 AS a": "with AS", "SELECT FROM": "syntax error",
			"SELECT " + strings.Repeat("1", 20_000): "20000 bytes",
		} {
			assert.Contains(t, p.Refusal("usage_query", queryArguments(sql, `"metrics":"credits"`)), advice)
		}
		assert.Empty(t, s.Requests(""))
	})
}

func TestAQueryCostsNoMoreThanItsReports(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		askQuery(p, "SELECT * FROM usage", `"metrics":"credits,cost_usd,messages","group_by":"user"`)
		assert.Equal(t, 1, s.Queries("windsurf"))
		sent := len(s.Requests(""))
		p.Report(`{"period":"last_week","vendors":"augment,windsurf","group_by":"user"}`)
		assert.Len(t, s.Requests(""), sent)
	})
}

func TestAQueryWarnsOfWhatWouldMislead(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		p, sum := s.Start(), "SELECT sum(active_users) FROM usage"
		assert.Contains(t, askQuery(p, sum, `"metrics":"active_users","group_by":"day"`).notes(), "count(DISTINCT user)")
		assert.NotContains(t, askQuery(p, sum, `"metrics":"active_users","group_by":"user"`).notes(), "count(DISTINCT user)")
		assert.Contains(t, askQuery(p, "SELECT count(*) FROM people", `"group_by":""`).notes(), "--people FILE")
	})
}

func TestAQueryIsPagedAndItsTextStaysInItsCell(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		const sql = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 3000) SELECT i, 'a|' || char(10, 27) AS [x|y], NULL AS none FROM n"
		first, text := apptest.Call[queryAnswer](p, "usage_query", queryArguments(sql, `"limit":null`))
		assert.Equal(t, []int{3000, len(first.Rows)}, []int{first.TotalRows, first.NextOffset})
		assert.LessOrEqual(t, len(text), 8000)
		assert.Contains(t, text, `| x\|y  | none |`)
		assert.Contains(t, text, `1 | a\|   | NULL |`)

		last := askQuery(p, sql, `"offset":2999,"limit":5`)
		assert.Equal(t, [][]any{{3000.0, "a|\n\x1b", nil}}, last.table())
		assert.Zero(t, last.NextOffset)
	})
}

func TestSpendThatHasNoUserIsInNoTeamAndIsNoAccount(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.Settings["AUGMENT_USD_PER_MONTH"] = "300"
		a := askQuery(s.Start(), "SELECT user, team, account_type, spend_usd FROM usage WHERE charge = 'plan'", `"metrics":"spend_usd","group_by":"user,charge"`)
		assert.Equal(t, [][]any{{"(unallocated)", "(unallocated)", "unknown", 70.0}}, a.table())
	})
}

func TestCreditsHaveNoColumnOfDollarsWithEveryVendorOn(t *testing.T) {
	apptest.Run(t, sim.Options{People: 10}, func(t *testing.T, s *apptest.Fixture) {
		a, _ := apptest.Call[queryAnswer](s.WithEveryVendor().Start(), "usage_query", `{"metrics":"credits","period":"2026-11-10","sql":"SELECT * FROM usage"}`)
		assert.Contains(t, a.Columns, "chatgpt_credits")
		assert.NotContains(t, s.Start().Refusal("usage_query", `{"metrics":"credits","period":"2026-10","sql":"SELECT credits FROM usage"}`), " usd")
	})
}

func TestAQuerysTextShowsDollarsAsDollars(t *testing.T) {
	apptest.Run(t, queryCompany(), func(t *testing.T, s *apptest.Fixture) {
		const sql = "SELECT sum(cost_usd) AS total, -1234.5 AS change_usd, 0.00125 AS usd_each, 0.255 AS share FROM usage"
		a, text := apptest.Call[queryAnswer](s.Start(), "usage_query", queryArguments(sql, `"group_by":"user"`))
		assert.Regexp(t, `\| +\$32\.20 \| +-\$1,234\.50 \| +\$0\.00125 \| +0\.255 \|`, text)
		assert.Equal(t, [][]any{{32.2, -1234.5, 0.00125, 0.255}}, a.table())
	})
}

func TestAQuerySaysEachThingOnceAndOnlyOfWhatItReads(t *testing.T) {
	apptest.Run(t, sim.Options{People: 10}, func(t *testing.T, s *apptest.Fixture) {
		p := s.WithEveryVendor().Start(questionPeople(t, "email,team\nnobody@example.com,Web\n"))
		notes := func(sql, more string) string {
			a, _ := apptest.Call[queryAnswer](p, "usage_query", fmt.Sprintf(`{"period":"2026-11-10",%s,"sql":%q}`, more, sql))
			return a.notes()
		}
		const byTeam = `"metrics":"cost_usd,tokens,spend_usd","group_by":"team"`
		all := notes("SELECT * FROM usage", byTeam)
		assert.Equal(t, 1, strings.Count(all, "people file"), all)
		assert.Contains(t, all, "Not in cost_usd and tokens: scopix. There are no figures by team.")
		assert.Contains(t, all, "seat")
		assert.NotRegexp(t, "people file|seat", notes("SELECT sum(tokens) FROM usage", byTeam+`,"vendors":"openai,cursor"`))

		assert.Contains(t, notes("SELECT model, cost_usd FROM usage", `"group_by":"model"`), "model_family")
		assert.NotContains(t, notes("SELECT model_family, sum(cost_usd) FROM usage GROUP BY 1", `"group_by":"model"`), "model_family")
	})
}
