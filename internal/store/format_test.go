package store_test

import (
	"database/sql"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// laterStep fails if it is run twice.
const laterStep = `ALTER TABLE analytics_responses ADD COLUMN later BLOB; UPDATE analytics_format SET version = 3`

var response = store.Response{FetchedAt: noon, Data: []byte("kept")}

// sqliteFrom returns the path of a database that a script made.
func sqliteFrom(t *testing.T, script string) string {
	path := storetest.SQLite(t)
	db := must(sql.Open("sqlite", path))
	must(db.Exec(script))
	require.NoError(t, db.Close())
	return path
}

func TestContractManyProcessesCreateOneStoreAtOnce(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		assert.Equal(t, 1, race(t, location, func(s *store.Store) (bool, error) { return s.AddToken(t.Context(), store.Token{Name: "first"}) }))
	})
}

func TestContractAMigrationRunsOnceAndKeepsTheData(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		s := storetest.Open(t, location)
		require.NoError(t, s.PutResponse(t.Context(), "r", response))
		race(t, location, func(*store.Store) (bool, error) { return true, store.MigrateLater(t.Context(), location, laterStep) })
		assert.Equal(t, "kept", query(t, s, `SELECT data FROM analytics_responses WHERE later IS NULL`))
	})
}

func TestContractAFailedMigrationChangesNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		require.NoError(t, storetest.Open(t, location).PutResponse(t.Context(), "r", response))
		require.Error(t, store.MigrateLater(t.Context(), location, `DROP TABLE analytics_responses; DROP TABLE no_such_table`))
		assert.Equal(t, response, must(storetest.Open(t, location).Response(t.Context(), "r")))
	})
}

func TestContractANewerFormatIsRefusedAndLeftUntouched(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		running := storetest.Open(t, location)
		require.NoError(t, running.PutResponse(t.Context(), "r", response))
		require.NoError(t, store.MigrateLater(t.Context(), location, laterStep))
		version := query(t, running, `SELECT version FROM analytics_format`)

		for _, s := range []*store.Store{running, storetest.Open(t, location)} {
			for _, err := range []error{s.Check(t.Context()), s.Prune(t.Context()), s.PutResponse(t.Context(), "r", store.Response{Data: []byte("lost")})} {
				require.ErrorContains(t, err, "written by a newer release (format "+version)
				require.ErrorContains(t, err, "upgrade analytics-mcp")
			}
		}
		assert.Equal(t, "kept", query(t, running, `SELECT data FROM analytics_responses`))
		assert.Equal(t, version, query(t, running, `SELECT version FROM analytics_format`))
	})
}

func TestEveryFormatHasAStoreInTestdata(t *testing.T) {
	s := storetest.Open(t, storetest.SQLite(t))
	require.NoError(t, s.Check(t.Context()))
	assert.FileExists(t, fmt.Sprintf("testdata/format-%s.sql", query(t, s, `SELECT format FROM analytics_state`)))
}

func TestAStoreOfFormatOneOpensWhole(t *testing.T) {
	ctx, s := t.Context(), storetest.Open(t, sqliteFrom(t, string(must(os.ReadFile("testdata/format-1.sql")))))
	require.NoError(t, s.Check(ctx))

	header := block(monday.Only(), "").Header
	header.Digest = -7
	assert.Equal(t, []store.Header{header}, must(s.Headers(ctx, "augment:0/credits")))
	facts := must(fact.Decode(must(s.BlockData(ctx, "augment:0/credits", header)), &fact.Names{}))
	assert.Equal(t, []string{"ana@example.com"}, facts.Names.Of(fact.User))
	assert.Equal(t, []int64{1_500_000}, facts.Values[fact.Credits])

	assert.Equal(t, store.Response{FetchedAt: noon, ETag: `"2"`, Data: []byte("{}")}, must(s.Response(ctx, "scopix:0/plan")))
	assert.Equal(t, []store.BudgetWrite{{ID: "w1", Owner: "augment:0", PreviewedAt: noon, SentAt: noon.Add(time.Second), Settled: true, Data: []byte("{}")}},
		must(s.BudgetWrites(ctx, "augment:0", false)))
	assert.Equal(t, []store.Token{{Name: "ci", Hash: "0123abcd", Role: "reader", CreatedAt: noon, LastUsedAt: noon.Add(time.Second)}}, must(s.Tokens(ctx)))
	assert.Equal(t, "gone", query(t, s, `SELECT holder FROM analytics_leases`))

	century := &wire.RateLimit{Name: "queries", Requests: 10, Per: 100 * 365 * 24 * time.Hour}
	assert.Equal(t, 2, must(quota.NewLedger(s, 1).Balance(ctx, "windsurf:0", century)).Used)
}
