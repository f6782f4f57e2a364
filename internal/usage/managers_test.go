package usage_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// managerQuestion is a question, the one call that answers it, and the answer as worked out from the simulator's rows.
// Its arguments are written as on the command line. Without sql, they are usage_report's.
type managerQuestion struct {
	question, arguments, sql string
	want                     figures
}

func TestFortyQuestionsOfAManagerTakeOneCallEach(t *testing.T) {
	apptest.Run(t, sim.Options{People: 60, NoQuota: true}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(withEveryone(t, s), apptest.OneShot, func(c *app.Config) { c.Demo = true })
		questions := managerQuestions(s)
		assert.Len(t, questions, 40)
		for _, q := range questions {
			assert.NotEmpty(t, q.want, q.question)
			got := q.ask(t, p)
			if assert.ElementsMatch(t, slices.Collect(maps.Keys(q.want)), slices.Collect(maps.Keys(got)), q.question) {
				assert.InDeltaMapValues(t, q.want, got, 1e-5, q.question)
			}
		}
	})
}

func managerQuestions(s *apptest.Fixture) []managerQuestion {
	today := period.DayOf(apptest.Noon)
	week := trueFigures(s, (today - 7).Week())
	weekBefore := trueFigures(s, (today - 14).Week())
	month := trueFigures(s, (today.Month().Start - 1).Month())

	const cost = fact.CostUSD
	heads, everyone := figures{}, figures{}
	for _, person := range s.People() {
		heads[person.Team]++
		everyone[person.Email] = 0
	}
	human := func(u trueUse) bool { return strings.Contains(u.User, "@") }
	bot := func(u trueUse) bool { return strings.HasSuffix(u.User, "-bot") }
	at := func(vendor string) func(trueUse) bool { return func(u trueUse) bool { return u.Vendor == vendor } }
	model := func(part string) func(trueUse) bool {
		return func(u trueUse) bool { return strings.Contains(strings.ToLower(u.Model), part) }
	}
	weekend := func(u trueUse) bool { return weekdayOf(u) == "Saturday" || weekdayOf(u) == "Sunday" }
	costs, costsBefore, monthCosts := week(cost, "user", human), weekBefore(cost, "user"), month(cost, "user", human)
	byTeam := week(cost, "team user", human).split()
	accepted, offered := fact.CompletionsAccepted, fact.Completions
	augment, windsurf := month(cost, "user", at("augment")), month(cost, "user", at("windsurf"))
	weeks := month(cost, "week")

	return []managerQuestion{
		{"Which team spent the most per head last week?", "group_by=team",
			"SELECT team, cost_usd / heads AS usd FROM usage JOIN (SELECT team, count(*) AS heads FROM people GROUP BY team) USING (team) " +
				"ORDER BY usd DESC LIMIT 1", week(cost, "team").over(heads).top(1)},
		{"Which three people's cost grew the most last week, against the week before?", "metric=cost_usd group_by=user order_by=change limit=3", "",
			week(cost, "user").minus(costsBefore).top(3)},
		{"What did the median engineer who used AI cost last month?", "period=last_month group_by=user",
			"SELECT median(cost_usd) FROM usage WHERE account_type = 'person'", only(monthCosts.percentile(50))},
		{"How many people used over 50,000 Augment credits last month?", "period=last_month metrics=credits group_by=user",
			"SELECT count(*) FROM usage WHERE augment_credits > 50000 AND account_type = 'person'",
			only(month(fact.Credits, "user", at("augment"), human).above(50_000).count())},
		{"What was the acceptance rate of completions by language last week?", "metrics=completions,completions_accepted group_by=language",
			"SELECT language, completions_accepted / completions FROM usage WHERE completions > 0", week(accepted, "language").over(week(offered, "language"))},
		{"Who used both Augment and Windsurf last month, with under 40% of their cost on one of them?",
			"period=last_month group_by=user,vendor vendors=augment,windsurf",
			"SELECT user, min(cost_usd) / sum(cost_usd) AS share FROM usage GROUP BY user HAVING count(*) = 2 AND share < 0.4",
			augment.each(func(user string, a float64) (float64, bool) {
				share := min(a, windsurf[user]) / (a + windsurf[user])
				return share, share > 0 && share < 0.4
			})},
		{"Who were the top three spenders in each team last week?", "group_by=user",
			"SELECT user, cost_usd FROM (SELECT *, rank() OVER (PARTITION BY team ORDER BY cost_usd DESC) AS place FROM usage " +
				"WHERE account_type = 'person') WHERE place <= 3", byTeam.flatten(func(f figures) figures { return f.top(3) })},
		{"What share of last month's cost by user went to bots and service accounts?", "period=last_month group_by=user",
			"SELECT sum(cost_usd) FILTER (WHERE account_type = 'service') / sum(cost_usd) FROM usage",
			only(month(cost, "user", bot).sum() / month(cost, "user").sum())},
		{"What share of each team used any AI tool last week?", "group_by=user",
			"SELECT p.team, count(u.user) / count(*) FROM people p LEFT JOIN usage u USING (user) GROUP BY p.team", byTeam.each(figures.count).over(heads)},
		{"Who in the company had no AI cost at all last week?", "group_by=user", "SELECT user, 0 FROM people WHERE user NOT IN (SELECT user FROM usage)",
			everyone.each(func(user string, _ float64) (float64, bool) { return 0, costs[user] == 0 })},

		{"How much of what people cost last month came from the top ten of them?", "period=last_month group_by=user",
			"WITH p AS (SELECT cost_usd FROM usage WHERE account_type = 'person') " +
				"SELECT (SELECT sum(cost_usd) FROM (SELECT cost_usd FROM p ORDER BY 1 DESC LIMIT 10)) / sum(cost_usd) FROM p",
			only(monthCosts.top(10).sum() / monthCosts.sum())},
		{"What was the 90th percentile of cost per person last month?", "period=last_month group_by=user",
			"SELECT percentile(cost_usd, 90) FROM usage WHERE account_type = 'person'", only(monthCosts.percentile(90))},
		{"What was the median cost per active person in each team last week?", "group_by=user",
			"SELECT team, median(cost_usd) FROM usage WHERE account_type = 'person' GROUP BY team",
			byTeam.each(func(f figures) float64 { return f.percentile(50) })},
		{"How much did we spend on weekends last month?", "period=last_month group_by=day",
			"SELECT sum(cost_usd) FROM usage WHERE weekday IN ('saturday', 'sunday')", month(cost, "", weekend)},
		{"Which day of the week cost the most on average last month?", "period=last_month group_by=day",
			"SELECT weekday, avg(cost_usd) AS usd FROM usage GROUP BY weekday ORDER BY usd DESC LIMIT 1",
			month(cost, "weekday day").split().each(figures.mean).top(1)},
		{"What was the most expensive day last month?", "period=last_month group_by=day",
			"SELECT day, cost_usd FROM usage ORDER BY cost_usd DESC LIMIT 1", month(cost, "day").top(1)},
		{"What did a million tokens cost at GEAI last week, by model?", "metrics=cost_usd,tokens group_by=model vendors=geai",
			"SELECT model, cost_usd / tokens * 1e6 FROM usage", week(cost, "model", at("geai")).times(1e6).over(week(fact.Tokens, "model"))},
		{"What did a thousand lines of code cost at Augment last week, by team?", "metrics=cost_usd,lines_of_code group_by=team vendors=augment",
			"SELECT team, 1000 * cost_usd / lines_of_code FROM usage WHERE lines_of_code > 0",
			week(cost, "team", at("augment")).times(1000).over(week(fact.LinesOfCode, "team"))},
		{"What share of last week's cost did each vendor have?", "group_by=vendor",
			"SELECT vendor, cost_usd / sum(cost_usd) OVER () FROM usage", week(cost, "vendor").times(1 / week(cost, "").sum())},
		{"How many people ran up a cost at more than one vendor last week?", "group_by=user,vendor",
			"SELECT count(*) FROM (SELECT 1 FROM usage WHERE account_type = 'person' GROUP BY user HAVING count(*) > 1)",
			only(week(cost, "user vendor", human).split().each(figures.count).above(1).count())},

		{"How many people used Windsurf but not Augment last month?", "period=last_month metrics=credits group_by=user vendors=augment,windsurf",
			"SELECT count(*) FROM usage WHERE windsurf_credits > 0 AND augment_credits = 0",
			only(windsurf.each(func(user string, usd float64) (float64, bool) { return usd, augment[user] == 0 }).count())},
		{"What share of each team's cost went on Opus models last week?", "group_by=team,model",
			"SELECT team, total(cost_usd) FILTER (WHERE model LIKE '%opus%') / sum(cost_usd) FROM usage GROUP BY team",
			week(cost, "team", model("opus")).over(week(cost, "team"))},
		{"How much did Sonnet models cost last month, by vendor?", "period=last_month metric=cost_usd models=*sonnet* group_by=vendor", "",
			month(cost, "vendor model", model("sonnet")).split().each(figures.sum)},
		{"How many messages did each team send from its most used editor last week?", "metrics=messages group_by=team,editor",
			"SELECT team, max(messages) FROM usage GROUP BY team",
			week(fact.Messages, "team editor").split().each(func(f figures) float64 { return f.top(1).sum() })},
		{"How many people had some cost on at least four days last week?", "group_by=user,day",
			"SELECT count(*) FROM (SELECT 1 FROM usage WHERE account_type = 'person' GROUP BY user HAVING count(*) >= 4)",
			only(week(cost, "user day", human).split().each(figures.count).above(3).count())},
		{"How many people used Windsurf on an average weekday last month?", "period=last_month metrics=active_users group_by=day vendors=windsurf",
			"SELECT avg(active_users) FROM usage WHERE weekday NOT IN ('Saturday', 'Sunday')",
			only(month(fact.ActiveUsers, "day user", at("windsurf"), func(u trueUse) bool { return !weekend(u) }).split().each(figures.count).mean())},
		{"How did cost change from each week to the next last month?", "period=last_month group_by=week",
			"SELECT * FROM (SELECT week, cost_usd - lag(cost_usd) OVER (ORDER BY week) AS change FROM usage) WHERE change IS NOT NULL",
			weeks.each(func(monday string, usd float64) (float64, bool) {
				start, _ := time.Parse(time.DateOnly, monday)
				before, known := weeks[start.AddDate(0, 0, -7).Format(time.DateOnly)]
				return usd - before, known
			})},
		{"On which day last month did the running cost pass half of the month's total?", "period=last_month group_by=day",
			"SELECT day, so_far FROM (SELECT day, sum(cost_usd) OVER (ORDER BY day) AS so_far, sum(cost_usd) OVER () AS whole FROM usage) " +
				"WHERE so_far > whole / 2 ORDER BY day LIMIT 1", month(cost, "day").halfway()},
		{"Who cost more than twice their team's median last week?", "group_by=user",
			"SELECT user, cost_usd FROM (SELECT *, median(cost_usd) OVER (PARTITION BY team) AS usual FROM usage WHERE account_type = 'person') " +
				"WHERE cost_usd > 2 * usual", byTeam.flatten(func(f figures) figures { return f.above(2 * f.percentile(50)) })},
		{"How many people fell in each $50 band of cost last month?", "period=last_month group_by=user",
			"SELECT printf('$%d', floor(cost_usd / 50) * 50) AS band, count(*) FROM usage WHERE account_type = 'person' GROUP BY band", monthCosts.bands(50)},

		{"What would we have saved last month with a cap of $100 a person?", "period=last_month group_by=user",
			"SELECT total(max(cost_usd - 100, 0)) FROM usage WHERE account_type = 'person'",
			only(monthCosts.above(100).sum() - 100*monthCosts.above(100).count())},
		{"Which two teams' cost fell the most, or rose the least, last week?", "metric=cost_usd group_by=team order_by=change order=asc limit=2", "",
			weekBefore(cost, "team").minus(week(cost, "team")).top(2).times(-1)},
		{"How many people had some cost last week but none the week before?", "start_date=2026-11-02 end_date=2026-11-15 group_by=user,week",
			"SELECT count(*) FROM (SELECT 1 FROM usage WHERE account_type = 'person' GROUP BY user HAVING min(week) = '2026-11-09')",
			only(costs.each(func(user string, usd float64) (float64, bool) { return usd, costsBefore[user] == 0 }).count())},
		{"How many Windsurf credits did a message take last week, by model?", "metrics=credits,messages group_by=model vendors=windsurf",
			"SELECT model, windsurf_credits / messages FROM usage",
			week(fact.Credits, "model", at("windsurf")).over(week(fact.Messages, "model"))},
		{"How many tokens did the average request take in each GEAI project last week?", "metrics=tokens,requests group_by=project",
			"SELECT project, tokens / requests FROM usage", week(fact.Tokens, "project").over(week(fact.Requests, "project"))},
		{"Which GEAI agent had the highest cost per request last week?", "metrics=cost_usd,requests group_by=agent",
			"SELECT agent, cost_usd / requests AS usd FROM usage ORDER BY usd DESC LIMIT 1", week(cost, "agent").over(week(fact.Requests, "agent")).top(1)},
		{"Which five people accepted the largest share of completions last week, of those who were offered over 100?",
			"metrics=completions,completions_accepted group_by=user",
			"SELECT user, completions_accepted / completions AS rate FROM usage WHERE completions > 100 ORDER BY rate DESC LIMIT 5",
			week(accepted, "user").over(week(offered, "user").above(100)).top(5)},
		{"What did the Platform team cost at each vendor last month?", "period=last_month metric=cost_usd teams=Platform group_by=vendor", "",
			month(cost, "vendor user", func(u trueUse) bool { return u.Team == "Platform" }).split().each(figures.sum)},
		{"What was the most that anyone spent in a single day last month, and who and when?", "period=last_month group_by=user,day",
			"SELECT user, day, cost_usd FROM usage WHERE account_type = 'person' ORDER BY cost_usd DESC LIMIT 1", month(cost, "user day", human).top(1)},
		{"How much of each team's cost came from its heaviest user last week?", "group_by=user",
			"SELECT team, max(cost_usd) / sum(cost_usd) FROM usage WHERE account_type = 'person' GROUP BY team",
			byTeam.each(func(f figures) float64 { return f.top(1).sum() / f.sum() })},
	}
}

// ask makes the call, about last week unless it says otherwise. Each row of the answer must be labels and then one figure.
func (q managerQuestion) ask(t *testing.T, p *apptest.Process) figures {
	arguments := map[string]string{"sql": q.sql}
	if !strings.Contains(q.arguments, "start_date") {
		arguments["period"] = "last_week"
	}
	for pair := range strings.FieldsSeq(q.arguments) {
		name, value, _ := strings.Cut(pair, "=")
		arguments[name] = value
	}
	maps.DeleteFunc(arguments, func(_, value string) bool { return value == "" })
	encoded, _ := json.Marshal(arguments)
	got := figures{}
	if q.sql == "" {
		for _, row := range p.Report(string(encoded)).Rows {
			got[row.Label(fact.Dimension(arguments["group_by"]))] = row.Change.Or(row.Value).Float()
		}
		return got
	}
	result, _ := apptest.Call[queryAnswer](p, "usage_query", string(encoded))
	assert.True(t, result.Complete && result.NextOffset == 0, q.question)
	for _, row := range result.table() {
		var labels []string
		for _, label := range row[:len(row)-1] {
			labels = append(labels, fmt.Sprint(label))
		}
		got[strings.Join(labels, "|")] = row[len(row)-1].(float64)
	}
	return got
}

// trueFigures returns a function that sums a metric over some days, by dimensions that are separated by spaces.
func trueFigures(s *apptest.Fixture, days period.Range) func(metric fact.Metric, by string, keep ...func(trueUse) bool) figures {
	teams, known := map[string]string{}, map[[2]string][]trueUse{}
	for _, person := range s.People() {
		teams[person.Email] = person.Team
	}
	usesOf := func(vendor string, metric fact.Metric) []trueUse {
		key := [2]string{vendor, string(metric)}
		if known[key] == nil {
			for day := range days.Days() {
				for _, u := range trueUses(s, false, vendor, report.Question{Metric: metric}, day) {
					u.Editor = strings.ToLower(u.Editor) // vendors spell one editor in different cases
					u.Team, u.Day, u.Week = cmp.Or(teams[u.User], "(no team)"), day.String(), timesOf(day).Week
					known[key] = append(known[key], u)
				}
			}
		}
		return known[key]
	}
	return func(metric fact.Metric, by string, keep ...func(trueUse) bool) figures {
		sums := figures{}
		for _, vendor := range usualVendors.able(report.Question{Metric: metric, GroupBy: dimensionsOf(strings.ReplaceAll(by, "weekday", "day"))}) {
			for _, u := range usesOf(vendor, metric) {
				if u.millionths == 0 || slices.ContainsFunc(keep, func(keeps func(trueUse) bool) bool { return !keeps(u) }) {
					continue
				}
				labels := strings.Fields(by)
				for i, name := range labels {
					if name == "weekday" {
						labels[i] = weekdayOf(u)
					} else {
						labels[i] = u.Label(fact.Dimension(name))
					}
				}
				sums[strings.Join(labels, "|")] += float64(u.millionths) / 1e6
			}
		}
		return sums
	}
}

func weekdayOf(u trueUse) string {
	day, _ := time.Parse(time.DateOnly, u.Day)
	return day.Weekday().String()
}
