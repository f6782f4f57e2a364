package cache_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/verify"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
)

func withAccount(account *vendors.Account) func(*app.Config) {
	return func(c *app.Config) {
		c.Env = func(string) string { return "" }
		c.Accounts = []*vendors.Account{account}
	}
}

func TestAnAccountUnderAnotherNameKeepsItsVendorsFactsAndTools(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		assertRight(t, s, s.Start(apptest.OneShot), "augment", lastWeek, "")

		europe := augment.Vendor.ConnectAs("europe", func(name string) string { return s.Settings[name] })
		p := s.Start(apptest.OneShot, withAccount(europe))
		assert.Zero(t, cost(s, "augment", func() { assertRight(t, s, p, "augment", lastWeek, "") }))

		report := p.Report(question("augment", lastWeek, ""))
		assert.Equal(t, "augment", report.Sources[0].Vendor)
		assert.Equal(t, "augment", report.Totals[0].Vendor)
		reply, _ := apptest.Call[answer.Envelope](p, "augment_dau_count", dates(lastWeek))
		assert.Equal(t, "augment", reply.Sources[0].Vendor)
	})
}

// storeCredits gives one person 100 credits on each day, as if written on the last of them.
func storeCredits(t *testing.T, p *apptest.Process, key cache.Key, days period.Range) {
	feed := key.Dataset.Finest()
	out := fact.NewBuilder(feed.Shape, days)
	for day := range days.Days() {
		require.NoError(t, out.Add(day, []string{"ana@example.com", "small"}, fact.Whole(100)))
	}
	written := days.End.End().Add(-time.Hour)
	var blocks []store.Block
	for _, part := range out.Finish() {
		header := store.Header{Feed: feed.Name, Days: part.Days, FetchedAt: written, AsOf: written}
		blocks = append(blocks, store.Block{Header: header, Data: part.Data})
	}
	require.NoError(t, p.Store.PutBlocks(t.Context(), key.Account.DataKey()+"/"+key.Dataset.Name, blocks))
}

func TestAnAccountThatIsOnlyInTheStoreAnswersWithNoRequest(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		archive := augment.Vendor.StoredAccount("archive")
		p := s.Start(withAccount(archive), func(c *app.Config) { c.KeepDays = 30 })
		key := cache.Key{Account: archive, Dataset: archive.Dataset(fact.Credits)}
		storeCredits(t, p, key, lastWeek)

		held := p.Report(question("augment", lastWeek, `, "group_by": ["user"]`))
		assert.Equal(t, answer.OK, held.Sources[0].Status, held.Sources[0].Detail)
		assert.Equal(t, fact.Whole(700), held.Totals[0].Value)

		longer := period.Range{Start: lastWeek.Start, End: lastWeek.End + 1}
		short := p.Report(question("augment", longer, ""))
		assert.Equal(t, answer.Partial, short.Sources[0].Status)
		assert.Equal(t, "The figures lack 2026-11-16. Augment (archive) has only the days that are in the store.", short.Sources[0].Detail)
		assert.Equal(t, fact.Whole(700), short.Totals[0].Value)
		assert.Contains(t, p.Refusal("usage_report", question("augment", today.Only(), "")), "only the days that are in the store")

		_, status := apptest.Call[answer.Envelope](p, "usage_status", `{}`)
		assert.Contains(t, status, "credits")
		for _, tool := range []string{"usage_forecast", "usage_budgets", "usage_anomalies", "usage_idle_users"} {
			_, err := p.Try(tool, `{}`)
			assert.NoError(t, err, tool)
		}
		assert.Empty(t, p.Status.Probe(p.Context))
		assert.Empty(t, verify.Checks(archive))
		assert.Empty(t, cache.Keys(archive), "there is nothing to sync")
		require.NoError(t, p.Usage.Cache.Refresh(t.Context(), key, longer, func(cache.Progress) {}))
		requests, err := p.Usage.Cache.Cost(t.Context(), key, planner.Everything(key.Dataset, longer))
		require.NoError(t, err)
		assert.Zero(t, requests)

		assert.Equal(t, held.Totals, p.Report(question("augment", lastWeek, `, "group_by": ["user"]`)).Totals)
		assert.Empty(t, s.Requests(""))
	})
}
