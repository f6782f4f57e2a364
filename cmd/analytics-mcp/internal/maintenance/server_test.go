package maintenance_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	october   = `{"start_date":"2026-10-05","end_date":"2026-10-09","vendors":["windsurf"],"group_by":["user"]}`
	lastMarch = `{"start_date":"2026-03-02","end_date":"2026-03-06","vendors":["windsurf"],"group_by":["user"]}`
	setBudget = "augment_set_budget_overrides"
)

func TestARunningServerStopsNamingAForgottenPersonAndItsTotalsStand(t *testing.T) {
	apptest.Run(t, sim.Options{People: 6}, func(t *testing.T, s *apptest.Fixture) {
		p, person := s.Start(apptest.OneShot), s.People()[0].Email
		overrides := fmt.Sprintf(`"overrides":[{"user_email":%q,"resource":"BUDGET_RESOURCE_CREDITS_CONSUMED","limit":"777"}]`, person)
		preview, _ := apptest.Call[change.Result](p, setBudget, "{"+overrides+"}")
		apptest.Call[change.Result](p, setBudget, fmt.Sprintf(`{%s,"confirm":%q}`, overrides, preview.Confirm))
		calls := map[string]string{
			"usage_report": october, "augment_budget_history": `{}`, "augment_get_budget_overrides": `{}`,
			"augment_user_activity": `{"start_date":"2026-10-05","end_date":"2026-10-09"}`,
			"windsurf_consumption":  `{"start_date":"2026-10-05","end_date":"2026-10-09","group_by":["user"]}`,
		}
		naming := func() (tools int) {
			for tool, arguments := range calls {
				if result, text := apptest.Call[json.RawMessage](p, tool, arguments); strings.Contains(strings.ToLower(string(result)+text), person) {
					tools++
				}
			}
			return tools
		}
		before := p.Report(october)
		require.Equal(t, len(calls), naming())

		must(keep(t, s.Store).Forget(t.Context(), []string{person}))
		assert.Zero(t, naming())
		assert.Equal(t, before.Totals, p.Report(october).Totals)
		_, fetchedLater := apptest.Call[json.RawMessage](p, "usage_report", lastMarch)
		assert.Contains(t, fetchedLater, "N/D")
		assert.NotContains(t, fetchedLater, person)
		assert.Contains(t, p.Refusal(setBudget, "{"+overrides+"}"), "erased from the store")
	})
}

func TestDaysUnderAnEarlierSecretArePointedToUntilAdopted(t *testing.T) {
	apptest.Run(t, sim.Options{People: 6}, func(t *testing.T, s *apptest.Fixture) {
		const advice = "store adopt windsurf"
		before := s.Start(apptest.OneShot).Report(lastMarch)
		s.Settings["WINDSURF_SERVICE_KEY"] = "one-that-fetches-nothing"
		p := s.Start(apptest.OneShot)
		said := func(tool, arguments string) string {
			result, err := p.Try(tool, arguments)
			return fmt.Sprint(result.Text, err)
		}
		assert.Contains(t, said("usage_status", `{}`), advice)
		assert.Contains(t, said("usage_report", lastMarch), advice)
		assert.NotContains(t, said("usage_report", october), advice, "nobody holds these days")

		k := keep(t, s.Store)
		for _, account := range p.Usage.Accounts {
			for _, h := range must(k.Store.Holdings(t.Context(), account.DataKey())) {
				require.NoError(t, k.Adopt(t.Context(), account.DataKey(), h))
			}
		}
		assert.Equal(t, before.Rows, p.Report(lastMarch).Rows)
		assert.NotContains(t, said("usage_status", `{}`), advice)
	})
}

func TestAServerGivesNoKeptAnswerFromAStoreThatANewerReleaseHasTakenOver(t *testing.T) {
	apptest.Run(t, sim.Options{People: 6}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		require.True(t, p.Report(october).Complete)
		db := must(sql.Open("sqlite", s.Store))
		must(db.Exec(`UPDATE analytics_format SET version = 99`))
		require.NoError(t, db.Close())
		time.Sleep(time.Second)
		assert.Contains(t, p.Refusal("usage_report", october), "newer release")
	})
}
