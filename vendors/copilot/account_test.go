package copilot_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/copilot/copilotsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/verifytest"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// run has Copilot alone turned on, on 18 November.
func run(t *testing.T, account copilotsim.Options, test func(*testing.T, *apptest.Fixture)) {
	apptest.Run(t, sim.Options{People: 20, PageRows: 5, Vendors: []any{account}}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("copilot")
		test(t, s)
	})
}

func november(first, last int) period.Range {
	return period.Range{Start: period.Date(2026, time.November, first), End: period.Date(2026, time.November, last)}
}

func question(metric string, days period.Range, by ...string) string {
	groups, _ := json.Marshal(by)
	return fmt.Sprintf(`{"metric": %q, "start_date": %q, "end_date": %q, "group_by": %s, "limit": 100}`, metric, days.Start, days.End, groups)
}

func TestCostIsByUserOrByModelWithOneTotalButNeverByBoth(t *testing.T) {
	run(t, copilotsim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		p, days := s.Start(apptest.OneShot), november(2, 6)
		byUser, byModel := p.Report(question("cost_usd", days, "user")), p.Report(question("cost_usd", days, "model"))
		assert.Equal(t, byUser.Totals[0].Value, byModel.Totals[0].Value)
		assert.InDelta(t, p.Report(question("credits", days, "user")).Totals[0].Value.Float()/100, byUser.Totals[0].Value.Float(), 1e-6)
		assert.Contains(t, p.Refusal("usage_report", question("cost_usd", days, "user", "model")), "together")
	})
}

func TestOneDownloadOfEachDayAnswersEveryBreakdownHoweverLongTheRange(t *testing.T) {
	run(t, copilotsim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		p, days := s.Start(apptest.OneShot), period.Ending(november(6, 6).End, 40)
		report := p.Report(question("messages", days, "day"))
		assert.True(t, report.Complete)
		assert.Equal(t, days.Start.String(), report.Rows[0].Label("day"))

		sent := len(s.Requests(""))
		for metric, by := range map[string]string{"credits": "user", "tokens": "model", "completions": "language", "active_users": "editor"} {
			assert.NotEmpty(t, p.Report(question(metric, days, by)).Rows)
		}
		assert.Len(t, s.Requests(""), sent)
	})
}

func TestDaysThatGitHubIsLateWithAreMissingUntilTheyCome(t *testing.T) {
	run(t, copilotsim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		s.Withhold("copilot", november(11, 18))
		p, asked := s.Start(apptest.OneShot), question("messages", november(9, 12), "day")
		source := p.Report(asked).Sources[0]
		assert.Equal(t, answer.Partial, source.Status)
		assert.Contains(t, source.Detail, november(11, 12).String())

		s.Publish("copilot")
		time.Sleep(4 * time.Hour)
		report := p.Report(asked)
		assert.True(t, report.Complete)
		assert.Len(t, report.Rows, 4)
	})
}

func TestUnusedSeatsAreIdleThoughTheLastDaysAreUnpublishedButNotIfTheyAreLateOrLost(t *testing.T) {
	for _, c := range []struct {
		withheld     period.Range
		lost, judged bool
	}{{november(16, 18), false, true}, {november(14, 18), false, false}, {november(18, 18), true, false}} {
		run(t, copilotsim.Options{}, func(t *testing.T, s *apptest.Fixture) {
			s.Withhold("copilot", c.withheld)
			s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
				if c.lost && r.Query.Get("day") == "2026-11-17" {
					// A refusal that came at once would stop whichever other days had not been asked for yet.
					return sim.Reply{Status: http.StatusBadRequest, Delay: time.Second}
				}
				return honest()
			})
			result, err := s.Start(apptest.OneShot).Try("usage_idle_users", `{"idle_days": 6, "lookback_days": 10}`)
			require.NoError(t, err)
			assert.Equal(t, c.judged, strings.Contains(result.Text, s.People()[2].Email), result.Text)
			assert.Equal(t, c.judged, strings.Contains(result.Text, "after 2026-11-15 is not all published yet (copilot)"), result.Text)
		})
	}
}

func TestTheSeatsToolLeavesOutLinks(t *testing.T) {
	run(t, copilotsim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		result, err := s.Start(apptest.OneShot).Try("copilot_seats", `{}`)
		require.NoError(t, err)
		assert.Contains(t, result.Text, "Ana-moreira")
		assert.Contains(t, string(result.Structured), `"assignee":null`)
		assert.NotContains(t, result.Text+string(result.Structured), "https://")
	})
}

func TestEachRefusalGetsOneMessageWithItsFixAndSparesTheRest(t *testing.T) {
	for _, c := range []struct {
		account               copilotsim.Options
		refused, spared, says string
	}{
		{copilotsim.Options{PolicyOff: true}, "user", "model", "enable the Copilot usage metrics policy"},
		{copilotsim.Options{NoBilling: true}, "model", "user", "manage_billing:enterprise"},
		{copilotsim.Options{NoBilling: true, Organization: true}, "model", "user", "set COPILOT_ENTERPRISE in place of COPILOT_ORGANIZATION"},
	} {
		run(t, c.account, func(t *testing.T, s *apptest.Fixture) {
			p := s.Start(apptest.OneShot)
			message := p.Refusal("usage_report", question("credits", november(2, 13), c.refused))
			assert.Equal(t, 1, strings.Count(message, c.says), message)
			assert.True(t, p.Report(question("credits", november(2, 3), c.spared)).Complete)
		})
	}
}

func TestWithoutAddressesUsageCountsUnderLoginsWithANote(t *testing.T) {
	for _, account := range []copilotsim.Options{{}, {Organization: true, NoSAML: true}} {
		run(t, account, func(t *testing.T, s *apptest.Fixture) {
			s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
				if strings.HasSuffix(r.Path, "consumed-licenses") {
					return sim.Reply{Status: http.StatusForbidden}
				}
				return honest()
			})
			report := s.Start(apptest.OneShot).Report(question("credits", november(2, 6), "user"))
			assert.True(t, report.Complete)
			assert.NotContains(t, report.Rows[0].Label("user"), "@")
			assert.Contains(t, strings.Join(report.Notes, " "), "aliases in the people file")
		})
	}
}

func TestSomeoneWithOnlyTheCommandLineOrNoTelemetryIsNotIdle(t *testing.T) {
	run(t, copilotsim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			return verifytest.Replacing("seats", `"last_activity_at":"[^"]*"`, `"last_activity_at":null`)(r, honest())
		})
		result, err := s.Start(apptest.OneShot).Try("usage_idle_users", `{"idle_days": 7, "lookback_days": 8}`)
		require.NoError(t, err)
		const neverUses, onlyCommandLine, noTelemetry = 2, 13, 15
		assert.Subset(t, s.API("copilot").Seats(), []string{s.People()[onlyCommandLine].Email, s.People()[noTelemetry].Email})
		assert.Contains(t, result.Text, s.People()[neverUses].Email)
		assert.NotContains(t, result.Text, s.People()[onlyCommandLine].Email)
		assert.NotContains(t, result.Text, s.People()[noTelemetry].Email)
	})
}
