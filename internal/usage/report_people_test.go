package usage_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

func TestAliasesFoldIntoTheirPersonAndTeam(t *testing.T) {
	directory, err := people.Parse([]byte("email,name,team,aliases\n" +
		"ana@example.com,Ana Example,\"Data, Research\",ana.old@example.com|ana-bot\nbo@example.com,Bo Example,Web,\ncy@example.com,,,\n"))
	require.NoError(t, err)
	use := func(user string, messages int64) augmentsim.ActivityUse {
		return augmentsim.ActivityUse{User: user, Editor: "Vim", Language: "Go", Messages: messages}
	}
	company := onDays(map[string]sim.Usage{
		"2026-11-10": sim.UsageOf(
			&augmentsim.Day{Activity: []augmentsim.ActivityUse{use("ana@example.com", 100), use("ana-bot", 20), use("bo@example.com", 50), use("cy@example.com", 7), use("ci-bot", 1)}},
			&windsurfsim.Day{Uses: []windsurfsim.Use{{Email: "Ana.Old@example.com", Model: "swe", IDE: "windsurf", Messages: 3}}},
		),
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(func(c *app.Config) { c.People = people.Fixed(directory) })
		ana := []string{"ana@example.com 123 messages"}
		for arguments, want := range map[string][]string{
			`"metric": "messages", "group_by": ["team"]`:                                   {"Data, Research 123 messages", "Web 50 messages", "(no team) 8 messages"},
			`"metric": "active_users", "group_by": ["team"]`:                               {"(no team) 2 users", "Data, Research 1 users", "Web 1 users"},
			`"metric": "messages", "group_by": ["user"], "teams": ["(No Team)"]`:           {"cy@example.com 7 messages", "ci-bot 1 messages"},
			`"metric": "messages", "group_by": ["user"], "teams": ["data, research"]`:      ana,
			`"metric": "messages", "group_by": ["user"], "teams": "Data, Research"`:        ana,
			`"metric": "messages", "group_by": ["user"], "users": ["ANA.OLD@example.com"]`: ana,
			`"metric": "messages", "group_by": ["user"], "users": ["ana example"]`:         ana,
		} {
			assert.Equal(t, want, spelled(p.Report(`{"period": "last_week", `+arguments+`}`).Rows), arguments)
		}
		assert.Equal(t, "Ana Example", p.Report(`{"period": "last_week", "metric": "messages", "group_by": ["user"]}`).Rows[0].Name)
	})
}

func TestOnePersonUnderTwoAccountsOrNoneIsCountedRightly(t *testing.T) {
	use := func(id, email string, credits int64) windsurfsim.Use {
		return windsurfsim.Use{UserID: id, Email: email, Model: "swe", IDE: "windsurf", PromptCredits: credits, Messages: 1}
	}
	company := onDays(map[string]sim.Usage{
		"2026-11-10": sim.UsageOf(
			&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse("Bo@example.com", 5), augmentUse("bo@example.com", 6), augmentUse("", 2)}},
			&windsurfsim.Day{Uses: []windsurfsim.Use{use("u1", "ana@example.com", 10), use("u2", "ANA@example.com", 10), use("u3", "", 4), use("u4", "", 3)}},
		),
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		assert.Equal(t, []string{
			"augment bo@example.com 11 augment_credits", "augment N/D 2 augment_credits",
			"windsurf ana@example.com 20 windsurf_credits", "windsurf u3 4 windsurf_credits", "windsurf u4 3 windsurf_credits",
		}, spelled(p.Report(`{"period": "last_week", "group_by": ["user"]}`).Rows))
		assert.Equal(t, []string{"3 users"}, spelled(p.Report(`{"period": "last_week", "metric": "active_users"}`).Totals))
	})
}

func TestAFilterThatMatchesNothingIsNamedWithNearMatches(t *testing.T) {
	const skipped = " Not searched: scopix, geai."
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		for filter, want := range map[string]string{
			`"users": ["anna@example.com", "bo@example.com"]`: `No usage in this period at augment, windsurf matches the user "anna@example.com". Near matches: ana@example.com.` + skipped,
			`"users": ["zacharias@example.com"]`:              `No usage in this period at augment, windsurf matches the user "zacharias@example.com".` + skipped,
			`"models": ["sonet"]`:                             `No usage in this period at augment, windsurf matches the model "sonet". Near matches: sonnet.` + skipped,
			`"users": ["ci-bot"], "models": ["sonnet"]`:       "",
			`"users": ["ci-bot"], "models": ["swe"]`:          `No usage of the chosen users in this period at augment, windsurf matches the model "swe".` + skipped,
		} {
			assert.Equal(t, want, strings.Join(p.Report(`{"period": "last_week", `+filter+`}`).Notes, " "), filter)
		}
	})
}

func TestAFilterIsNotSaidToMatchNothingAtAVendorThatIsMissing(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		refuseRequests(s, func(r sim.Request) bool { return r.Vendor == "windsurf" })
		assert.Equal(t, []string{`No known usage in this period at augment matches the model "swe". Not searched: windsurf, scopix, geai.`},
			s.Start().Report(`{"period": "last_week", "models": ["swe"]}`).Notes)
	})
}

func TestACountOfPeopleSaysWhenSomeUsageHasNoUser(t *testing.T) {
	company := onDays(map[string]sim.Usage{
		"2026-11-10": sim.UsageOf(&geaisim.Day{Uses: []geaisim.Use{
			{User: "N/D", Agent: "a", Project: "p", Model: "m", Requests: 1}, {User: "ana@example.com", Agent: "a", Project: "p", Model: "m", Requests: 1},
		}}),
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		report := s.Start().Report(`{"period": "last_week", "metric": "active_users"}`)
		assert.Equal(t, []string{"1 users"}, spelled(report.Totals))
		assert.Equal(t, []string{"Some usage has no user, so more people may have been active."}, report.Notes)
	})
}

func TestAskingAboutTeamsIsRefusedWhenThePeopleFileGivesNone(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, "email,name,Cost Center\nbo@example.com,Bo Example,Web\n"))
		const want = "nobody in the people file has a team"
		assert.Contains(t, p.Refusal("usage_report", `{"teams": ["Web"]}`), want)
		assert.Contains(t, p.Refusal("usage_forecast", `{"group_by": ["team"]}`), want)
		assert.Equal(t, "Bo Example", p.Report(`{"period": "last_week", "group_by": ["user"]}`).Rows[0].Name)
	})
}

func TestTheTextGivesNamesUnlessTheAddressesSpellThemOut(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		text := func(name string) string {
			p := s.Start(questionPeople(t, "email,name\nbo@example.com,"+name+"\n"))
			_, text := apptest.Call[apptest.Report](p, "usage_report", `{"period": "last_week", "group_by": ["user"]}`)
			return text
		}
		assert.Regexp(t, `bo@example.com +\| Robert Example +\| +200 `, text("Robert Example"))
		assert.NotContains(t, text("Bö"), "| name")
	})
}

func TestARowLeftOutOfThePeopleFileIsToldWhereverPeopleMatter(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, "email,name,team\nbo@example.com,Bo Example,Web\n,Eva Example,Data\n"))
		notes := func(tool, arguments string) string {
			result, _ := apptest.Call[answer.Envelope](p, tool, arguments)
			return strings.Join(result.Notes, "\n")
		}
		const want = "People file, line 3: left out"
		status, _ := askStatus(p)
		assert.Contains(t, status.Setup[0].Detail, want)
		assert.Contains(t, notes("usage_report", `{"period": "last_week", "group_by": ["team"]}`), want)
		assert.Contains(t, notes("usage_idle_users", `{}`), want)
		assert.NotContains(t, notes("usage_report", `{"period": "last_week"}`), want)
	})
}
