package usage_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix/scopixsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const budgetedPeople = "email,name,team,aliases\nana@example.com,Ana Lee,Design,ana@old.example.com\nbo@example.com,Bo,Web,\nidle@example.com,Ida,Web,\n"

// budgeted has Augment alone on, without caps, at a cent a credit. By the 18th, today included, forecastCompany has spent
// $130, $13 and $1.30, and by the month's end $210, $21 and $2.10.
func budgeted(t *testing.T, s *apptest.Fixture, lines string) (p *apptest.Process, path string) {
	s.Only("augment")
	s.Settings["AUGMENT_USD_PER_CREDIT"] = "0.01"
	path = filepath.Join(t.TempDir(), "budgets.csv")
	require.NoError(t, os.WriteFile(path, []byte("name,usd_per_month\n"+lines), 0o600))
	return s.Start(questionPeople(t, budgetedPeople), func(c *app.Config) { c.Budgets = budgetfile.Open(path) }), path
}

func fixedBudgets(t *testing.T, lines string) func(*app.Config) {
	budgets, err := budgetfile.Parse([]byte("name,usd_per_month\n" + lines))
	require.NoError(t, err)
	return func(c *app.Config) { c.Budgets = budgetfile.Fixed(budgets) }
}

func askBudgets(p *apptest.Process, arguments string) (result questionAnswer[limits.Limit], rows []string) {
	result = askQuestion[limits.Limit](p, "usage_budgets", arguments)
	for _, l := range result.Rows {
		rows = append(rows, fmt.Sprintf("%s %s: %s of %s, %s", l.Kind, l.Name, l.Used, l.Limit, l.Status))
	}
	return result, rows
}

const fromFile = `{"kinds":["company","team","person"]}`

func TestBudgetsListEveryLimitFullestFirst(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		for user := range s.Budgets() {
			s.SetBudget(user, "")
		}
		s.SetBudget("bo@example.com", "1550")
		p, _ := budgeted(t, s, "Company,1000\ndesign,200\nWeb,13\nEach person,10\nANA@old.example.com,500\nIda,5\nTotal,1728\n")
		result, rows := askBudgets(p, `{}`)
		assert.True(t, result.Complete, result.notes())
		assert.Equal(t, []string{
			"person bo@example.com: 13 of 10, used_up",
			"team Web: 13 of 13, used_up",
			"cap bo@example.com: 1300 of 1550, heading_over",
			"team Design: 130 of 200, heading_over",
			"person ana@example.com: 130 of 500, on_track",
			"company company: 144.3 of 1000, on_track",
			"person cy@example.com: 1.3 of 10, on_track",
			"person idle@example.com: 0 of 5, on_track",
		}, rows)
		design := result.Rows[3]
		assert.Equal(t, []string{"65", "210", "2026-11-30"}, []string{design.UsedPercent.String(), design.Projected.String(), design.ExceedsOn.String()})
		assert.Equal(t, "2026-11-23", result.Rows[2].ExceedsOn.String(), "as the forecast says")
	})
}

func TestBudgetsPointOutWhatTheyLeaveOutAndSoDoesStatus(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		p, _ := budgeted(t, s, "Desgin,1\nanna@example.com,1\nWeb,20\nweb,30\nbo@example.com,1.500\neach person,1000\ncompany,5k\nCompany,5000\n")
		result, rows := askBudgets(p, fromFile)
		assert.False(t, result.Complete)
		assert.Equal(t, []string{
			"person ana@example.com: 130 of 1000, on_track", "company company: 144.3 of 5000, on_track", "person cy@example.com: 1.3 of 1000, on_track",
		}, rows, "Bo's own line keeps the one for each person away")
		assert.Regexp(t, `line 2 .*"Desgin".*Near matches: Design`, result.notes())
		assert.Regexp(t, `line 3 .*Near matches: ana@example.com`, result.notes())
		assert.Contains(t, result.notes(), "line 4 and line 5 are left out")
		assert.Regexp(t, `line 6 .*could be two amounts`, result.notes())

		status, text := apptest.Call[status.Status](p, "usage_status", `{}`)
		assert.False(t, status.Healthy)
		assert.Contains(t, text, "Desgin")
	})
}

func TestAnEditOfTheBudgetsNeedsNoRestartAndABrokenFileHidesNoCap(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.SetBudget("bo@example.com", "1")
		p, path := budgeted(t, s, "Web,20\n")
		askBudgets(p, fromFile)
		require.NoError(t, os.WriteFile(path, []byte("name,usd_per_month\nWeb,40\n"), 0o600))
		_, rows := askBudgets(p, fromFile)
		assert.Equal(t, []string{"team Web: 13 of 40, on_track"}, rows)

		require.NoError(t, os.Remove(path))
		result, rows := askBudgets(p, `{}`)
		assert.False(t, result.Complete)
		assert.Contains(t, result.notes(), "--budgets")
		assert.Contains(t, rows, "cap bo@example.com: 1300 of 1, used_up")
	})
}

func TestALimitOfZeroIsFullestOnceAnythingIsSpent(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		p, _ := budgeted(t, s, "Design,1\ncy@example.com,0\nidle@example.com,0\n")
		result, rows := askBudgets(p, fromFile)
		assert.Equal(t, []string{"person cy@example.com: 1.3 of 0, used_up", "team Design: 130 of 1, used_up", "person idle@example.com: 0 of 0, on_track"}, rows)
		assert.Equal(t, "100", result.Rows[0].UsedPercent.String())
	})
}

func TestALimitWhoseUseIsIncompleteIsNeverOnTrack(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.SetBudget("bo@example.com", "1000000")
		p, _ := budgeted(t, s, "company,1000000\nDesign,1\nidle@example.com,5\n")
		p.Report(`{"start_date":"2026-11-02","end_date":"2026-11-06","group_by":["user"]}`)
		refuseRequests(s, func(r sim.Request) bool { return r.Method == "GET" })

		result, rows := askBudgets(p, `{}`)
		assert.False(t, result.Complete)
		assert.Equal(t, "team Design: 50 of 1, used_up", rows[0])
		assert.Contains(t, rows, "cap bo@example.com: 500 of 1000000, unknown")
		for _, l := range result.Rows[1:] {
			assert.True(t, l.Partial && l.Status == budget.Unknown && l.Projected.IsZero(), "%+v", l)
		}
	})
}

func TestStaleOrSilentDaysLeaveALimitUnknownAndUnpublishedOnesDoNot(t *testing.T) {
	statuses := func(p *apptest.Process) map[limits.Kind]budget.Status {
		found := map[limits.Kind]budget.Status{}
		result, _ := askBudgets(p, fromFile)
		for _, l := range result.Rows {
			found[l.Kind] = l.Status
			assert.Equal(t, l.Status == budget.Unknown || l.Kind == limits.Company && !result.Complete, l.Partial)
			assert.False(t, l.Projected.IsZero())
		}
		return found
	}
	const lines = "company,1000000\neach person,1000000\n"
	unknown := map[limits.Kind]budget.Status{limits.Company: budget.Unknown, limits.Person: budget.Unknown}

	apptest.Run(t, sim.Options{People: 10}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("copilot")
		assert.Equal(t, map[limits.Kind]budget.Status{limits.Company: budget.OnTrack, limits.Person: budget.OnTrack},
			statuses(s.Start(fixedBudgets(t, lines))), "Copilot has not published today, which is projected")
	})
	apptest.Run(t, silentSince(questionDay-2, 5), func(t *testing.T, s *apptest.Fixture) {
		p, _ := budgeted(t, s, lines)
		assert.Equal(t, unknown, statuses(p))
	})
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		p, _ := budgeted(t, s, lines)
		assert.Equal(t, budget.OnTrack, statuses(p)[limits.Company])
		refuseRequests(s, func(sim.Request) bool { return true })
		time.Sleep(3 * time.Hour)
		assert.Equal(t, unknown, statuses(p))
	})
}

func TestSpendThatNoVendorGaveIsNotZero(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		refuseRequests(s, func(sim.Request) bool { return true })
		p, _ := budgeted(t, s, "company,100\n")
		result, rows := askBudgets(p, fromFile)
		assert.Equal(t, []string{"company company:  of 100, unknown"}, rows)
		assert.True(t, result.Rows[0].Projected.IsZero())
	})
}

func TestUseTodayCountsTowardsWhereALimitIsHeading(t *testing.T) {
	company := onlyPlanted(func(day period.Day, u *sim.Usage) {
		if plantCredits(u, "ana@example.com", "m", 100); day == questionDay {
			plantCredits(u, "ana@example.com", "n", 2000)
		}
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p, _ := budgeted(t, s, "company,48.50\n")
		result, rows := askBudgets(p, fromFile)
		assert.Equal(t, []string{"company company: 38 of 48.5, heading_over"}, rows)
		assert.Equal(t, []string{"50", "2026-11-29"}, []string{result.Rows[0].Projected.String(), result.Rows[0].ExceedsOn.String()})
	})
}

func TestCapsNeedNoFileAndHideTheForgotten(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.SetBudget("ana@example.com", "100000")
		s.SetBudget("bo@example.com", "100000")
		p := s.Start()
		forgotten, err := erase.Load(p.Context, p.Store)
		require.NoError(t, err)
		forgotten.Add("bo@example.com")
		require.NoError(t, forgotten.Save(p.Context, p.Store))

		result, text := apptest.Call[questionAnswer[limits.Limit]](p, "usage_budgets", `{}`)
		assert.True(t, result.Complete)
		assert.Regexp(t, `ana@example.com +\| +100,000 \| +13,000 `, text)
		assert.NotContains(t, text, "bo@")
	})
}

func TestACapInDollarsIsHeldAgainstCost(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5, Vendors: []any{augmentsim.Options{Dollars: true}}}, func(t *testing.T, s *apptest.Fixture) {
		someone := s.People()[0].Email
		s.SetBudget(someone, "1")
		p := s.Start()
		result, _ := askBudgets(p, `{"kinds":["cap"]}`)
		cost := p.Report(`{"vendors":["augment"],"metric":"cost_usd","period":"this_month","users":["` + someone + `"]}`).Totals[0].Value
		assert.Equal(t, []string{someone, "usd", cost.String()}, []string{result.Rows[0].Name, result.Rows[0].Unit, result.Rows[0].Used.String()})
	})
}

func TestAPlanIsJudgedInItsOwnBillingPeriod(t *testing.T) {
	company := onlyPlanted(func(_ period.Day, u *sim.Usage) { *scopixsim.Of(u) = scopixsim.Day{Credits: 4000, Requests: 10} })
	company.Vendors = []any{scopixsim.Options{ResetDay: 10}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		result, rows := askBudgets(s.Start(), `{"kinds":["plan"]}`)
		assert.Equal(t, []string{"plan Scopix plan: 36000 of 100000, heading_over"}, rows)
		assert.Equal(t, []string{"120000", "2026-12-05"}, []string{result.Rows[0].Projected.String(), result.Rows[0].ExceedsOn.String()})
		assert.Contains(t, result.notes(), period.Range{Start: period.Date(2026, time.November, 10), End: period.Date(2026, time.December, 9)}.String())
	})
}

func TestEachPersonTakesInLoginsButNoServiceAccount(t *testing.T) {
	apptest.Run(t, sim.Options{People: 40}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("augment")
		maps.Copy(s.Settings, s.API("copilot").Env)
		p := s.Start(fixedBudgets(t, "each person,100"))
		result, _ := askBudgets(p, `{"kinds":["person"],"limit":1000}`)
		limited := map[string]bool{}
		for _, l := range result.Rows {
			limited[l.Name] = true
		}
		spenders := p.Report(`{"metric":"spend_usd","period":"this_month","vendors":["copilot"],"group_by":["user"],"limit":1000}`).Rows
		require.NotEmpty(t, spenders)
		for _, row := range spenders {
			assert.Equal(t, row.User != "(unallocated)", limited[row.User], row.User)
		}
		assert.False(t, limited["ci-bot"])
	})
}
