package usage_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestPagesHoldEachRowOnceInOrderAndSumToTheTotals(t *testing.T) {
	company := unchanging(sim.Options{People: 8})
	apptest.Run(t, company, func(outer *testing.T, s *apptest.Fixture) {
		p := s.Start(withEveryone(outer, s), func(c *app.Config) { c.CallTimeout *= 100 })
		rapid.Check(inBubble{outer}, func(t *rapid.T) {
			q := usualVendors.anyQuestion("last_week", "last_20_days", "yesterday").Draw(t, "question")
			q.Order, q.Limit = rapid.SampledFrom([]string{"", "asc", "desc"}).Draw(t, "order"), rapid.IntRange(1, 60).Draw(t, "limit")
			var rows []report.Row
			var got apptest.Report
			for more := true; more; more, q.Offset, q.Limit = got.NextOffset > 0, got.NextOffset, min(2*q.Limit, 1000) {
				var err error
				got, err = tryReport(p, q)
				require.NoError(t, err)
				require.True(t, got.Complete, got.Sources)
				rows = append(rows, got.Rows...)
			}
			require.Len(t, rows, got.TotalRows)
			got.Rows = rows
			assertTrue(t, s, false, q, got)

			keys, sums, last := map[string]bool{}, map[string]int64{}, map[string]report.Row{}
			units := slices.DeleteFunc(slices.Clone(q.GroupBy), func(d fact.Dimension) bool { return !dimension.IsTime(d) })
			for _, row := range rows {
				if before, ok := last[row.Unit]; ok {
					byValue := cmp.Compare(before.Value.Float(), row.Value.Float())
					if q.Order == "asc" {
						byValue = -byValue
					}
					require.GreaterOrEqual(t, cmp.Or(cmp.Compare(rowKey("", units, row), rowKey("", units, before)), byValue), 0, "%v after %v", row, before)
				}
				keys[rowKey(q.Metric, q.GroupBy, row)], last[row.Unit] = true, row
				sums[row.Unit] += inMillionths(row.Value)
			}
			require.Len(t, keys, len(rows))
			for _, total := range got.Totals {
				if len(q.GroupBy) > 0 && q.Metric != fact.ActiveUsers {
					require.Equal(t, inMillionths(total.Value), sums[total.Unit])
				}
			}
		})
	})
}

// inBubble hides the test's deadline from rapid, as it may not be asked for on a fake clock.
type inBubble struct{ testing.TB }

func TestLittleMemoryGivesTheSameAnswersAndCostsNoQuota(t *testing.T) {
	apptest.Run(t, sim.Options{People: 20}, func(t *testing.T, s *apptest.Fixture) {
		roomy := s.Start(apptest.OneShot)
		for _, arguments := range []string{
			`{"period": "last_week", "group_by": ["user", "model", "day"], "compare": true, "limit": 50}`,
			`{"period": "last_week", "metric": "active_users", "group_by": ["editor"]}`,
			`{"period": "last_week", "metric": "cost_usd", "group_by": ["user"], "models": ["claude-sonnet-4-5"]}`,
		} {
			want := roomy.Report(arguments)
			require.True(t, want.Complete)
			require.NotEmpty(t, want.Rows)
			sent := s.Queries("")
			for _, memory := range []int{1, 4096} {
				assert.Equal(t, want, s.Start(func(c *app.Config) { c.Memory = memory }).Report(arguments))
			}
			assert.Equal(t, sent, s.Queries(""))
		}
	})
}
