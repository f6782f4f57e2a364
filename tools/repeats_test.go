package tools_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestARepeatedReportIsNeverOlderThanANewOneWouldBe(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5}, func(t *testing.T, s *apptest.Fixture) {
		file := filepath.Join(t.TempDir(), "people.csv")
		putIn := func(team string) {
			require.NoError(t, os.WriteFile(file, []byte("email,team\nana.moreira@example.com,"+team+"\n"), 0o600))
		}
		putIn("Web")
		p := s.Start(func(c *app.Config) { c.People = people.Open(file) })
		const question = `{"period": "today", "vendors": "augment", "group_by": "team", "users": "ana.moreira@example.com"}`
		first := p.Report(question)
		assert.Equal(t, first, p.Report(question))

		putIn("Data")
		assert.Equal(t, "Data", p.Report(question).Rows[0].Team)

		time.Sleep(90 * time.Minute)
		assert.Equal(t, time.Now().UTC(), p.Report(question).Sources[0].FetchedAt)

		time.Sleep(time.Until(first.Today.End()) - time.Minute)
		p.Report(question)
		time.Sleep(2 * time.Minute)
		assert.Equal(t, (first.Today + 1).Only(), p.Report(question).Period)
	})
}

func TestActivityOfTodayAloneIsPartialAndAddsNoZero(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		report := p.Report(`{"metric": "messages", "period": "today", "group_by": "vendor"}`)
		assert.Equal(t, answer.Partial, apptest.Source(report.Envelope, "augment").Status)
		require.Len(t, report.Rows, 1)
		assert.Equal(t, "windsurf", report.Rows[0].Vendor)
		assert.Contains(t, p.Refusal("usage_report", `{"metric": "lines_of_code", "period": "today"}`), period.DayOf(apptest.Noon).String())
	})
}

func TestOverridesMayComeAsAWholeUndoAndBrokenJSONNamesItsLine(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5}, func(t *testing.T, s *apptest.Fixture) {
		const tool = "augment_set_budget_overrides"
		p := s.Start()
		preview, _ := apptest.Call[change.Result](p, tool, `{"overrides": {"overrides": [
			{"service_account_name": "ci-bot", "resource": "BUDGET_RESOURCE_CREDITS_CONSUMED", "limit": "70"},
			{"service_account_name": "old, unused", "resource": "BUDGET_RESOURCE_CREDITS_CONSUMED", "limit": "5"}]}}`)
		assert.Equal(t, []int{2, 1}, []int{preview.TotalChanges, preview.Counts.LeftOut})
		assert.Contains(t, p.Refusal(tool, `{"overrides": "[\n{\"limit\": \"5\"},\n]"}`), "line 3")
	})
}
