package usage_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/person"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

type personAnswer struct {
	person.Person
	Rows []person.Row `json:"rows"`
}

func askPerson(p *apptest.Process, arguments string) personAnswer {
	result, _ := apptest.Call[personAnswer](p, "usage_person", arguments)
	return result
}

func (p personAnswer) credits() (rows []string) {
	for _, r := range p.Rows {
		if r.Metric == fact.Credits {
			rows = append(rows, fmt.Sprintf("%s %s, %d of %d", r.Value, r.Unit, r.Rank, r.Of))
		}
	}
	return rows
}

const personFile = "email,name,team,aliases\nana@example.com,Ana Lima,Web,al@old.example.com\njm@example.com,José Müller,Data,\n"

func personCompany() sim.Options {
	return onlyPlanted(func(day period.Day, u *sim.Usage) {
		plantCredits(u, "diana@example.com", "small", 500)
		plantCredits(u, "ana@example.com", "small", 30)
		plantCredits(u, "ana@example.com", "large", 70)
		plantCredits(u, "ci-bot", "small", 100)
		plantCredits(u, "sam.roy@example.com", "small", 1)
		plantCredits(u, "sam.day@example.com", "small", 1)
		if day.Weekend() {
			plantWindsurf(u, "AL@old.example.com", 9)
		}
	})
}

func TestPersonIsFoundByAddressNameAliasOrUniquePart(t *testing.T) {
	apptest.Run(t, personCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, personFile))
		for typed, want := range map[string]string{
			"ANA@example.com": "ana@example.com", "ana": "ana@example.com", "ana@": "ana@example.com", "lima": "ana@example.com",
			"al@old.example.com": "ana@example.com", "dian": "diana@example.com", "Sam Roy": "sam.roy@example.com",
			"jose muller": "jm@example.com", "CI-Bot": "ci-bot",
		} {
			assert.Equal(t, want, askPerson(p, `{"user":"`+typed+`"}`).User, typed)
		}
		assert.Contains(t, p.Refusal("usage_person", `{"user":"sam"}`), "2 people: sam.day@example.com, sam.roy@example.com")
		assert.Contains(t, p.Refusal("usage_person", `{"user":"roy@example.com"}`), "nobody", "an address is never taken for the end of another")
		assert.Contains(t, p.Refusal("usage_person", `{"user":"dianna@example.com"}`), "diana@example.com")
	})
}

func TestPersonHasRanksModelsDaysAndBudgetAcrossAliases(t *testing.T) {
	apptest.Run(t, personCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.SetBudget("ana@example.com", "999999999999999999")
		p := s.Start(questionPeople(t, personFile))
		ana := askPerson(p, `{"user":"ana"}`)

		assert.True(t, ana.Complete)
		assert.Equal(t, []string{"Ana Lima", "Web"}, []string{ana.Name, ana.Team})
		assert.Equal(t, []string{"700 augment_credits, 2 of 5", "18 windsurf_credits, 1 of 1"}, ana.credits())
		assert.Equal(t, []string{"700 augment_credits, 2 of 5"}, askPerson(p, `{"user":"ci-bot"}`).credits(), "a tie shares its rank")
		var models []string
		for _, m := range ana.Models {
			models = append(models, m.Model+" "+m.Value.String())
		}
		assert.Equal(t, []string{"large 490", "small 210", "swe 18"}, models)
		require.Len(t, ana.Days, 2)
		assert.Equal(t, 7, ana.Days[0].ActiveDays)
		assert.Equal(t, map[period.Day]fact.Number{questionDay - 4: fact.Whole(9), questionDay - 3: fact.Whole(9)}, ana.Days[1].Latest)
		assert.Equal(t, []budget.Cap{{Vendor: "augment", Account: "ana@example.com", Limit: "999999999999999999", Unit: "augment_credits"}}, ana.Budgets)
	})
}

func TestPersonOverALongPeriodCountsEveryDayAndListsTheLatest(t *testing.T) {
	apptest.Run(t, personCompany(), func(t *testing.T, s *apptest.Fixture) {
		days := askPerson(s.Start(), `{"user":"ana","period":"last_60_days","vendors":["augment"]}`).Days[0]
		listed := slices.Sorted(maps.Keys(days.Latest))
		assert.Equal(t, 60, days.ActiveDays)
		require.Len(t, listed, 31)
		assert.Equal(t, questionDay-31, listed[0])
	})
}

func TestPersonSaysWhatCouldNotBeHad(t *testing.T) {
	apptest.Run(t, personCompany(), func(t *testing.T, s *apptest.Fixture) {
		refuseRequests(s, func(r sim.Request) bool { return r.Vendor == "windsurf" || r.Path == "get-user-budget-overrides" })
		p := s.Start()
		ana := askPerson(p, `{"user":"ana"}`)
		assert.False(t, ana.Complete)
		assert.Equal(t, answer.Unavailable, apptest.Source(ana.Envelope, "windsurf").Status)
		assert.Equal(t, []string{"700 augment_credits, 2 of 5"}, ana.credits())
		assert.Contains(t, strings.Join(ana.Notes, " "), "budgets could not be read")
		assert.Contains(t, p.Refusal("usage_person", `{"user":"al@old.example.com"}`), "windsurf (unavailable)")
	})
}

func TestPersonIsNotSaidToHaveUsedNothingWhereThatIsUnknown(t *testing.T) {
	apptest.Run(t, personCompany(), func(t *testing.T, s *apptest.Fixture) {
		refuseRequests(s, func(r sim.Request) bool { return r.Vendor == "windsurf" })
		_, text := apptest.Call[personAnswer](s.Start(questionPeople(t, personFile)), "usage_person", `{"user":"jm"}`)
		assert.Contains(t, text, "No usage was found in what is known of this period.")
	})

	company := personCompany()
	company.Vendors = []any{windsurfsim.Options{Strategy: "SEATS"}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		person := askPerson(s.Start(), `{"user":"al@old.example.com","vendors":["windsurf"]}`)
		assert.Empty(t, person.credits())
		assert.Contains(t, strings.Join(person.Notes, " "), `"SEATS", which is neither credits nor ACUs`)
	})
}
