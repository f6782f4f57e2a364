// Package storetest owns the empty stores that tests run on.
package storetest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// PostgresVariable names the URL of a server on which tests may create databases. Without it those tests are skipped.
const PostgresVariable = "ANALYTICS_MCP_TEST_POSTGRES"

// Each runs test once for each kind of store, with the location of an empty one.
func Each(t *testing.T, test func(t *testing.T, location string)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) { test(t, SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, Postgres(t)) })
}

// benchmarkFile is the name of a benchmark's store, whose writes wait for the disk as a user's do.
const benchmarkFile = "benchmark.db"

// No test pulls the plug, so no other SQLite file of a test's process waits for the disk.
// The driver takes hooks only before its first connection.
func init() {
	sqlite.RegisterConnectionHook(func(conn sqlite.ExecQuerierContext, source string) error {
		if !strings.Contains(source, benchmarkFile) {
			// This fails on a file that a test has damaged, which is for the store to find.
			_, _ = conn.ExecContext(context.Background(), "PRAGMA synchronous = OFF", nil)
		}
		return nil
	})
}

// SQLite returns the path of a store that does not exist yet.
func SQLite(t testing.TB) string {
	if _, isBenchmark := t.(*testing.B); isBenchmark {
		return filepath.Join(t.TempDir(), benchmarkFile)
	}
	return filepath.Join(t.TempDir(), "store.db")
}

// Postgres returns the URL of a new database, which is dropped when the test ends.
func Postgres(t testing.TB) string {
	t.Helper()
	server := os.Getenv(PostgresVariable)
	if server == "" {
		t.Skip("set " + PostgresVariable + " to run this on PostgreSQL")
	}
	u, err := url.Parse(server)
	require.NoError(t, err)
	u.Path = "test_" + strings.ToLower(rand.Text())
	Exec(t, server, "CREATE DATABASE "+u.Path)
	t.Cleanup(func() { Exec(t, server, "DROP DATABASE "+u.Path+" WITH (FORCE)") })
	// A test that has the machine to itself connects at once, but one on a busy machine may not.
	query := u.Query()
	query.Set("connect_timeout", "60")
	u.RawQuery = query.Encode()
	return u.String()
}

// Exec runs a statement on a PostgreSQL database.
func Exec(t testing.TB, database, statement string) {
	t.Helper()
	conn, err := pgx.Connect(context.Background(), database)
	require.NoError(t, err)
	_, err = conn.Exec(context.Background(), statement)
	require.NoError(t, err)
	require.NoError(t, conn.Close(context.Background()))
}

// Open returns the store at a location, and closes it when the test ends.
func Open(t testing.TB, location string) *store.Store {
	s := store.New(location)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s
}
