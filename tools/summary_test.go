package tools_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

type summarized struct {
	answer.Envelope
	Summary string `json:"summary"`
}

// Every day Ana uses $10 at Augment, and Bo $2 at Windsurf. Since 9 November, Bo also uses $3 at Augment, and nobody in particular $20 at GEAI.
var steady = sim.Options{People: 1, Edit: func(day period.Day, u *sim.Usage) {
	*u = sim.Usage{}
	augment := augmentsim.Of(u)
	augment.Credits = []augmentsim.CreditUse{{User: "ana@example.com", Model: "sonnet", Credits: 10_000}}
	windsurfsim.Of(u).Uses = []windsurfsim.Use{{Email: "bo@example.com", Model: "swe", IDE: "windsurf", FlexCredits: 50, Messages: 1}}
	if day >= period.Date(2026, 11, 9) {
		augment.Credits = append(augment.Credits, augmentsim.CreditUse{User: "bo@example.com", Model: "<b>", Credits: 3000})
		geaisim.Of(u).Uses = []geaisim.Use{{User: fact.Unknown, Agent: "a", Project: "p", Model: "gpt", Requests: 1, Cost: 20 * fact.Million}}
	}
}}

func files(t *testing.T, peopleCSV, budgetsCSV []byte) func(*app.Config) {
	directory, err := people.Parse(peopleCSV)
	require.NoError(t, err)
	budgets, err := budgetfile.Parse(budgetsCSV)
	require.NoError(t, err)
	return func(c *app.Config) { c.People, c.Budgets = people.Fixed(directory), budgetfile.Fixed(budgets) }
}

func TestEachAnswerOpensWithItsFigure(t *testing.T) {
	apptest.Run(t, steady, func(t *testing.T, s *apptest.Fixture) {
		delete(s.Settings, "SCOPIX_API_KEY")
		p := s.Start(files(t, []byte("email,team\nana@example.com,Web\nbo@example.com,Data\n"), []byte("name,usd_per_month\ncompany,5000\nWeb,100\nData,5000\n")))
		for _, c := range []struct{ tool, arguments, want string }{
			{
				"usage_report", `"period":"last_week","group_by":["user"]`,
				`ana@example.com used the most last week, worth $70.00 across 3 vendors, apart from $140.00 under N/D. This ranks by dollars, since credits differ by vendor.`,
			},
			{
				"usage_report", `"period":"last_week","group_by":["user"],"teams":["Data"],"vendors":["augment","windsurf"]`,
				`For Data, bo@example.com used the most last week, worth $35.00 across 2 vendors. This ranks by dollars, since credits differ by vendor.`,
			},
			{
				"usage_report", `"period":"last_week","group_by":["model"],"vendors":["augment","windsurf"],"order_by":"change"`,
				`Vendors' credits cannot be compared, so each has its own ranking. Last week, the largest rise went to \<b> (by 21,000 Augment credits).`,
			},
			{
				"usage_report", `"period":"2026-Q3","metric":"spend_usd","vendors":["windsurf"]`,
				`Total spend in Q3 2026 was $274.00.`,
			},
			{
				"usage_report", `"period":"2026-10","group_by":["user"],"vendors":["augment"]`,
				`ana@example.com had the most Augment credits in October 2026, at 310,000; the total was 310,000.`,
			},
			{
				"usage_report", `"period":"yesterday"`,
				`Total usage yesterday was 13,000 Augment credits and 50 Windsurf credits. Different vendors' credits cannot be added. This leaves out GEAI.`,
			},
			{
				"usage_report", `"group_by":["model"],"offset":1`,
				`Vendors' credits cannot be compared, so each has its own ranking. In the last 7 days, the most credits went to sonnet (70,000 Augment credits) and swe (350 Windsurf credits). This leaves out GEAI.`,
			},
			{
				"usage_report", `"period":"last_week","metric":"cost_usd","group_by":["model"],"vendors":["augment"],"order":"asc"`,
				`\<b> had the lowest usage cost (of those with any) last week, at $21.00; the total was $91.00.`,
			},
			{
				"usage_report", `"period":"last_week","metric":"cost_usd","group_by":["team"],"order_by":"change"`,
				`Data had the largest rise last week, to $35.00 (up 150.0% from $14.00); the total was $245.00 (up 191.7% from $84.00).`,
			},
			{
				"usage_report", `"period":"last_week","metric":"cost_usd","group_by":["team"],"order_by":"change","order":"asc"`,
				`No team had a fall last week; the total was $245.00 (up 191.7% from $84.00).`,
			},
			{
				"usage_report", `"start_date":"2026-11-02","end_date":"2026-11-15","metric":"cost_usd","group_by":["week"]`,
				`Total usage cost from 2026-11-02 to 2026-11-15 was $329.00. The peak was the week of 2026-11-09, at $245.00.`,
			},
			{
				"usage_report", `"metric":"cost_usd","group_by":["user"],"users":["bo@example.com"]`,
				`Total usage cost for bo@example.com in the last 7 days was $35.00.`,
			},
			{
				"usage_report", `"metric":"cost_usd","models":["opus"]`,
				`No usage in the last 7 days matches the filters, so there is no total.`,
			},
			{
				"usage_report", `"period":"last_week","metric":"active_users","vendors":["windsurf"]`,
				`There was 1 active user last week.`,
			},
			{
				"usage_person", `"user":"bo"`,
				`Spend on bo@example.com was $42.00 in the last 7 days, seats included. At the vendors' rates their usage was worth $35.00, led by $21.00 at Augment.`,
			},
			{
				"usage_forecast", `"budget":1000,"vendors":["windsurf"]`,
				`You will stay about $910 under $1,000. This month's spend is heading for about $90.00, from $51.00 through yesterday.`,
			},
			{
				"usage_forecast", `"budget":70,"vendors":["windsurf"]`,
				`You will pass $70 around 2026-11-24, and end about $20.00 over it. This month's spend is heading for about $90.00, from $51.00 through yesterday.`,
			},
			{
				"usage_forecast", `"budget":50,"vendors":["windsurf"]`,
				`You are already $1.00 over $50. This month's spend is heading for about $90.00, from $51.00 through yesterday.`,
			},
			{
				"usage_forecast", `"vendors":["windsurf"]`,
				`This month is heading for about 1,500 Windsurf credits.`,
			},
			{
				"usage_budgets", `"kinds":["team"]`,
				`Of 2 limits, 1 is used up (Web).`,
			},
			{
				"usage_anomalies", `"vendors":["windsurf"]`,
				`No spike was found in the last 7 days.`,
			},
			{
				"usage_status", ``,
				`Augment, Windsurf and GEAI are on, and nothing is left to set up.`,
			},
		} {
			result, text := apptest.Call[summarized](p, c.tool, "{"+c.arguments+"}")
			assert.Equal(t, c.want, result.Summary, c.arguments)
			assert.True(t, strings.HasPrefix(text, result.Summary+"\n\n"), text)
		}
	})
}

func TestASummaryNamesWhoFailedAndPromisesNothingOnPartOfTheBill(t *testing.T) {
	apptest.Run(t, steady, func(t *testing.T, s *apptest.Fixture) {
		s.Settings["WINDSURF_SERVICE_KEY"] = "wrong"
		result, _ := apptest.Call[summarized](s.Start(), "usage_forecast", `{"budget":5000,"vendors":["augment","windsurf"]}`)
		assert.Regexp(t, `^What is known will stay about .* under \$5,000, but some charges are missing\. .* This has nothing yet from Windsurf\.$`, result.Summary)
	})
}

func TestTheDemosNotesAverageUnder250Bytes(t *testing.T) {
	apptest.Run(t, sim.Options{People: 40, NoQuota: true}, func(t *testing.T, s *apptest.Fixture) {
		p := s.WithEveryVendor().Start(files(t, s.PeopleCSV(), s.BudgetsCSV()), func(c *app.Config) { c.Demo = true })
		questions := [][2]string{
			{"usage_report", `{"period":"last_week","group_by":["user"]}`},
			{"usage_report", `{"period":"last_week","group_by":["team"]}`},
			{"usage_report", `{"metric":"cost_usd","group_by":["model"]}`},
			{"usage_report", `{"metric":"cost_usd","group_by":["user"],"order_by":"change"}`},
			{"usage_report", `{"metric":"cost_usd","group_by":["day"]}`},
			{"usage_report", `{"metric":"spend_usd","group_by":["team"]}`},
			{"usage_report", `{"metric":"spend_usd","group_by":["vendor"]}`},
			{"usage_report", `{"metric":"tokens","group_by":["model_family"]}`},
			{"usage_report", `{"metric":"active_users"}`},
			{"usage_person", `{"user":"` + s.People()[0].Email + `"}`},
			{"usage_forecast", `{"budget":40000}`},
			{"usage_budgets", `{}`},
			{"usage_anomalies", `{}`},
			{"usage_idle_users", `{"idle_days":14,"lookback_days":30}`},
			{"usage_status", `{}`},
		}
		bytes := 0
		for _, question := range questions {
			result, _ := apptest.Call[summarized](p, question[0], question[1])
			bytes += len(strings.Join(result.Notes, " "))
		}
		t.Logf("%d bytes on average", bytes/len(questions))
		assert.Less(t, bytes/len(questions), 250)
	})
}
