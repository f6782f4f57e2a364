package usage_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/person"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// withMembers runs a test in a company of 13. Person N spent N+1 Augment credits last week, and person 0's bot 100 more.
// 0 and 1 are in Tiger, 2 to 6 in Web, and the rest in "Data, Research".
func withMembers(t *testing.T, test func(t *testing.T, as func(user string) *apptest.Process, file string)) {
	text := "email,name,team,aliases\np0@example.com,Ana Zero,Tiger,zero-bot|old@example.com\n"
	credits := []augmentsim.CreditUse{augmentUse("zero-bot", 100)}
	uses := []geaisim.Use{{User: "p1@example.com", Project: "Skunk", Agent: "Helper of Given One1", Model: "m@20260101", Requests: 7}}
	for i := range 13 {
		user := fmt.Sprintf("p%d@example.com", i)
		if i > 0 {
			text += fmt.Sprintf("%s,Given One%d,%s,\n", user, i, []string{"Tiger", "Web", `"Data, Research"`}[min(2, (i+3)/5)])
		}
		credits = append(credits, augmentUse(user, int64(i+1)))
		uses = append(uses, geaisim.Use{User: user, Project: "Main", Agent: "Helper of Given One1", Model: "p1@example.com/tuned", Requests: 1})
	}
	activity := []augmentsim.ActivityUse{{User: "p0@example.com", Editor: "Vim", Messages: 1}, {User: "p1@example.com", Editor: "Vim", Messages: 2}}
	company := onDays(map[string]sim.Usage{"2026-11-10": sim.UsageOf(&augmentsim.Day{Credits: credits, Activity: activity}, &geaisim.Day{Uses: uses})})
	file := filepath.Join(t.TempDir(), "people.csv")
	require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(func(c *app.Config) { c.People = people.Open(file) })
		test(t, func(user string) *apptest.Process {
			member := *p
			member.Context = caller.With(t.Context(), caller.Caller{Name: "token:m", View: access.Member(user)})
			return &member
		}, file)
	})
}

const atAugment = `{"period": "last_week", "vendors": ["augment"], `

func TestByUserAMemberSeesThemselvesAlone(t *testing.T) {
	withMembers(t, func(t *testing.T, as func(string) *apptest.Process, _ string) {
		const byUser = atAugment + `"group_by": ["user"]}`
		for user, want := range map[string]string{"p0@example.com": "101", "old@example.com": "101", "p4@example.com": "5"} {
			r := as(user).Report(byUser)
			require.Len(t, r.Rows, 1)
			assert.Equal(t, []string{want, want}, []string{r.Rows[0].Value.String(), r.Totals[0].Value.String()}, user)
			assert.Contains(t, strings.Join(r.Notes, " "), "are of "+r.Rows[0].User+" alone")

			f, _ := apptest.Call[struct{ Rows, Totals []forecast.Row }](as(user), "usage_forecast", `{"metric": "cost_usd", "vendors": ["augment"], "group_by": ["user"]}`)
			require.Len(t, f.Rows, 1)
			assert.Equal(t, f.Rows[0].Used, f.Totals[0].Used)
		}
		ana := as("p0@example.com")
		for _, typed := range []string{"me", "ME", "P0@example.com", "p0", "ana zero", "zero-bot"} {
			assert.Equal(t, "101", ana.Report(atAugment + `"users": ["` + typed + `"]}`).Totals[0].Value.String(), typed)
		}
		assert.Equal(t, "191", ana.Report(atAugment + `"metric": "credits"}`).Totals[0].Value.String())
		active := ana.Report(atAugment + `"metric": "active_users"}`)
		assert.Equal(t, "2", active.Totals[0].Value.String())
		assert.NotContains(t, strings.Join(active.Notes, " "), "alone")
	})
}

func TestAMemberCannotTellWhoOrWhichSmallTeamExists(t *testing.T) {
	withMembers(t, func(t *testing.T, as func(string) *apptest.Process, _ string) {
		ana := as("p0@example.com")
		want := ana.Refusal("usage_person", `{"user": "nobody@example.com"}`)
		for _, typed := range []string{"p1@example.com", "Given One1", "p", "p0@example.org", "N/D"} {
			assert.Equal(t, want, ana.Refusal("usage_person", `{"user": "`+typed+`"}`))
			assert.Equal(t, want, ana.Refusal("usage_report", `{"users": ["me", "`+typed+`"]}`))
		}
		want = ana.Refusal("usage_report", `{"teams": ["Lion"]}`)
		assert.Contains(t, want, "(small teams), Data, Research.")
		for _, team := range []string{"Tiger", "Web"} {
			assert.Equal(t, want, ana.Refusal("usage_report", `{"teams": ["`+team+`"]}`))
		}
	})
}

func TestAMemberWithoutAnAddressSeesOnlyTotals(t *testing.T) {
	withMembers(t, func(t *testing.T, as func(string) *apptest.Process, _ string) {
		assert.Equal(t, "191", as("").Report(atAugment + `"metric": "credits"}`).Totals[0].Value.String())
		r := as("").Report(atAugment + `"group_by": ["user"]}`)
		assert.Empty(t, append(r.Rows, r.Totals...))
		assert.Contains(t, strings.Join(r.Notes, " "), "no email address")
		assert.Contains(t, as("").Refusal("usage_person", `{"user": "me"}`), "no email address")
	})
}

func TestMeIsNoPartOfSomebodysName(t *testing.T) {
	apptest.Run(t, sim.Options{People: 13}, func(t *testing.T, s *apptest.Fixture) {
		assert.Contains(t, s.Start().Refusal("usage_person", `{"user": "me"}`), "give the person's email")
	})
}

func TestAMembersQueryHasTheirOwnRowsAndNoPeople(t *testing.T) {
	withMembers(t, func(t *testing.T, as func(string) *apptest.Process, _ string) {
		const byUser = atAugment + `"metrics": ["credits"], "group_by": ["user"], "sql": `
		ana := as("p0@example.com")
		got, text := apptest.Call[struct{ Rows []map[string]any }](ana, "usage_query", byUser+`"SELECT name, team, augment_credits AS people FROM usage"}`)
		assert.Equal(t, []map[string]any{{"name": "Ana Zero", "team": "(small teams)", "people": 101.0}}, got.Rows)
		assert.Contains(t, text, "p0@example.com alone")
		assert.Contains(t, ana.Refusal("usage_query", byUser+`"SELECT count(*) FROM people"}`), "may not read the table people")
	})
}

func TestSmallGroupsAndPersonalLabelsAreOneRowForAMember(t *testing.T) {
	withMembers(t, func(t *testing.T, as func(string) *apptest.Process, _ string) {
		const atGEAI = `{"period": "last_week", "vendors": ["geai"], "metric": "requests", `
		for arguments, want := range map[string][]string{
			atAugment + `"group_by": ["team"]}`:                             {"(small teams) 128", "Data, Research 63"},
			atAugment + `"group_by": ["team"], "teams": "Data, Research"}`:  {"Data, Research 63"},
			atAugment + `"group_by": ["team"], "teams": ["(Small Teams)"]}`: {"(small teams) 128"},
			atGEAI + `"group_by": ["project"]}`:                             {"Main 13", "(small projects) 7"},
			atGEAI + `"group_by": ["agent"]}`:                               {"(named for a person) 20"},
			atGEAI + `"group_by": ["model"]}`:                               {"(named for a person) 13", "m@20260101 7"},
		} {
			var got []string
			for _, r := range as("p9@example.com").Report(arguments).Rows {
				got = append(got, r.Team+r.Project+r.Agent+r.Model+" "+r.Value.String())
			}
			assert.Equal(t, want, got, arguments)
		}
	})
}

func TestAMemberIsRankedOnlyAmongEnoughPeople(t *testing.T) {
	withMembers(t, func(t *testing.T, as func(string) *apptest.Process, _ string) {
		p, _ := apptest.Call[struct {
			person.Person
			answer.Page[person.Row]
		}](as("p0@example.com"), "usage_person", atAugment+`"user": "me"}`)
		assert.Equal(t, []string{"p0@example.com", "Ana Zero", "(small teams)"}, []string{p.User, p.Name, p.Team})
		ranks := map[string]string{}
		for _, r := range p.Rows {
			ranks[string(r.Metric)] = fmt.Sprint(r.Value, " ", r.Rank, "/", r.Of)
		}
		assert.Equal(t, "101 1/13", ranks["credits"])
		assert.Equal(t, "1 0/0", ranks["messages"])
	})
}

func TestAFaultInThePeopleFileNamesNobodyToAMember(t *testing.T) {
	withMembers(t, func(t *testing.T, as func(string) *apptest.Process, file string) {
		ana := as("p0@example.com")
		require.NoError(t, os.WriteFile(file, []byte("email,team\np1@example.com,Tiger\np1@example.com,Web\n"), 0o600))
		status, text := apptest.Call[status.Status](ana, "usage_status", "{}")
		assert.False(t, status.Healthy)
		assert.NotRegexp(t, "p1@|Tiger", text+ana.Refusal("usage_report", `{"group_by": ["team"]}`))
		assert.Equal(t, "191", ana.Report(atAugment + `"metric": "credits"}`).Totals[0].Value.String())
	})
}
