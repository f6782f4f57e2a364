package store_test

import (
	"bytes"
	"context"
	"log/slog"
	"net/url"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

func logged(s *store.Store) *bytes.Buffer {
	var log bytes.Buffer
	s.Log = slog.New(slog.NewTextHandler(&log, nil))
	return &log
}

func entry(name string) store.Entry {
	return store.Entry{Name: store.AlertEntry + name, At: noon, Data: []byte("{}")}
}

// onUnix runs a test on a fake clock. Windows does not let go of a file that is open.
func onUnix(t *testing.T, test func(*testing.T)) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be removed")
	}
	synctest.Test(t, test)
}

func TestAFullDiskStopsEvenSmallWritesUntilThereIsRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, s := t.Context(), storetest.Open(t, storetest.SQLite(t))
		log := logged(s)
		require.NoError(t, s.PutEntry(ctx, entry("kept")))
		must(s.Writer().Exec(`PRAGMA max_page_count = 50`))
		require.Error(t, s.PutBlocks(ctx, "d", []store.Block{block(monday.Only(), strings.Repeat("x", 1<<20))}))

		require.ErrorContains(t, s.Check(ctx), "disk is full")
		require.ErrorContains(t, s.AddPreview(ctx, store.BudgetWrite{ID: "w", Data: []byte("{}")}), "disk is full")
		assert.Equal(t, entry("kept"), must(s.Entry(ctx, store.AlertEntry+"kept")), "reading goes on")
		assert.Equal(t, 1, strings.Count(log.String(), "disk is full"))

		must(s.Writer().Exec(`PRAGMA max_page_count = 5000`))
		require.NoError(t, s.Check(ctx))
		assert.Contains(t, log.String(), "works again")
	})
}

func TestARemovedStoreIsNotUsedUntilOneIsBack(t *testing.T) {
	onUnix(t, func(t *testing.T) {
		ctx, path := t.Context(), storetest.SQLite(t)
		s := storetest.Open(t, path)
		log := logged(s)
		require.NoError(t, s.PutEntry(ctx, entry("before")))
		require.NoError(t, os.Rename(path, path+".away"))

		for _, err := range []error{s.Check(ctx), s.PutEntry(ctx, entry("lost")), errOf(s.Entry(ctx, store.AlertEntry+"before"))} {
			require.ErrorContains(t, err, "removed while in use")
		}
		assert.NoFileExists(t, path)
		assert.Contains(t, log.String(), "removed while in use")

		require.NoError(t, os.Rename(path+".away", path))
		require.NoError(t, s.Check(ctx))
		assert.Equal(t, []store.Entry{entry("before")}, must(s.Entries(ctx, "")))
	})
}

func TestWritesGoToTheFileThatIsNowAtThePath(t *testing.T) {
	for name, replace := range map[string]func(from, to string) error{
		"moved over":  os.Rename,
		"copied over": func(from, to string) error { return os.WriteFile(to, must(os.ReadFile(from)), 0o600) },
	} {
		t.Run(name, func(t *testing.T) {
			onUnix(t, func(t *testing.T) {
				ctx, path, otherPath := t.Context(), storetest.SQLite(t), storetest.SQLite(t)
				s, other := storetest.Open(t, path), storetest.Open(t, otherPath)
				require.NoError(t, s.PutEntry(ctx, entry("old")))
				first := must(s.Generation())
				require.NoError(t, other.PutEntry(ctx, entry("new")))
				time.Sleep(time.Second)
				require.NoError(t, other.Close())
				require.NoError(t, replace(otherPath, path))
				require.NoError(t, os.Chtimes(path, noon, noon)) // the file system's clock may not have ticked

				require.NoError(t, s.PutEntry(ctx, entry("written")))
				assert.NotEqual(t, first, must(s.Generation()))
				assert.Equal(t, []store.Entry{entry("new"), entry("written")}, must(storetest.Open(t, path).Entries(ctx, "")))
			})
		})
	}
}

func TestACopyOfAnIdleStoresFileHasEverything(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path, copied := storetest.SQLite(t), storetest.SQLite(t)
		require.NoError(t, storetest.Open(t, path).PutEntry(t.Context(), entry("last")))
		time.Sleep(time.Second)
		require.NoError(t, os.WriteFile(copied, must(os.ReadFile(path)), 0o600))
		assert.Equal(t, entry("last"), must(storetest.Open(t, copied).Entry(t.Context(), store.AlertEntry+"last")))
	})
}

func TestReadingStopsOnceANewerReleaseHasTakenTheStoreOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, path := t.Context(), storetest.SQLite(t)
		s := storetest.Open(t, path)
		assert.Empty(t, must(s.Tokens(ctx)))
		require.NoError(t, store.MigrateLater(ctx, path, laterStep))
		time.Sleep(time.Second)
		require.ErrorContains(t, errOf(s.Tokens(ctx)), "newer release")
		require.ErrorContains(t, errOf(s.Generation()), "newer release")
	})
}

func TestContractAnAnnouncementReachesAnotherProcessAtOnce(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		server, command := storetest.Open(t, location), storetest.Open(t, location)
		require.NoError(t, server.Check(t.Context()))
		before := must(server.Generation())
		require.NoError(t, command.Announce(t.Context()))
		assert.NotEqual(t, before, must(server.Generation()))
	})
}

func TestContractEarlierReleasesShareTheStoreUntilItHasAMember(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		must(s.AddToken(t.Context(), store.Token{Name: "finance", Hash: "1", Role: "reader"}))
		assert.Equal(t, "1", query(t, s, `SELECT version FROM analytics_format`))
		member := store.Token{Name: "ana", Hash: "2", Role: "member", User: "ana@example.com"}
		must(s.AddToken(t.Context(), member))
		assert.Equal(t, "2", query(t, s, `SELECT version FROM analytics_format`))
		assert.Equal(t, member, must(s.TokenByHash(t.Context(), "2")))
	})
}

func TestContractEntriesAreListedByPrefixAndOutlastPruning(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		ctx := t.Context()
		for _, name := range []string{"é_/b", "é_/B", "éx/a", "é_/gone"} {
			require.NoError(t, s.PutEntry(ctx, store.Entry{Name: store.AlertEntry + name}))
			require.NoError(t, s.PutEntry(ctx, entry(name)))
		}
		require.NoError(t, s.DeleteEntry(ctx, store.AlertEntry+"é_/gone"))
		require.NoError(t, s.Prune(ctx))
		assert.Equal(t, []store.Entry{entry("é_/B"), entry("é_/b")}, must(s.Entries(ctx, store.AlertEntry+"é_/")))
		assert.ErrorIs(t, errOf(s.Entry(ctx, store.AlertEntry+"é_/gone")), store.ErrNotFound)
	})
}

func TestPostgresThatComesBackEmptyGetsItsTablesAgain(t *testing.T) {
	location := storetest.Postgres(t)
	s := storetest.Open(t, location)
	require.NoError(t, s.Check(t.Context()))
	storetest.Exec(t, location, `DROP SCHEMA public CASCADE; CREATE SCHEMA public`)
	require.ErrorContains(t, s.PutEntry(t.Context(), entry("n")), "does not exist")
	assert.NoError(t, s.PutEntry(t.Context(), entry("n")))
}

func TestPostgresKeepsNoConnectionThatCannotWrite(t *testing.T) {
	location := storetest.Postgres(t)
	require.NoError(t, storetest.Open(t, location).Check(t.Context()))
	alter := "ALTER DATABASE " + must(url.Parse(location)).Path[1:] + " SET default_transaction_read_only = "
	storetest.Exec(t, location, alter+"on")
	s := storetest.Open(t, location)
	require.ErrorContains(t, s.Check(t.Context()), "read only")
	storetest.Exec(t, os.Getenv(storetest.PostgresVariable), alter+"off")
	assert.NoError(t, s.Check(t.Context()))
}

func TestPostgresGetsASecondStoreOnlyWhenTheURLAsksForOne(t *testing.T) {
	ctx, location := t.Context(), storetest.Postgres(t)
	require.NoError(t, storetest.Open(t, location).PutEntry(ctx, entry("first")))
	alter := "ALTER DATABASE " + must(url.Parse(location)).Path[1:] + " SET search_path = "

	storetest.Exec(t, location, "CREATE SCHEMA other; "+alter+"other, public")
	assert.Len(t, must(storetest.Open(t, location).Entries(ctx, "")), 1)
	require.NoError(t, store.MigrateLater(ctx, location, `CREATE TABLE analytics_later (name TEXT)`))
	storetest.Exec(t, location, "SELECT FROM public.analytics_later")

	storetest.Exec(t, location, alter+"other")
	require.ErrorContains(t, storetest.Open(t, location).Check(ctx), "add search_path=public")
	assert.Empty(t, must(storetest.Open(t, location+"&search_path=other").Entries(ctx, "")))
}

func TestACheckThatRunsOutOfTimeIsLogged(t *testing.T) {
	s := storetest.Open(t, storetest.Postgres(t))
	log := logged(s)
	late, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	require.Error(t, s.Check(late))
	require.NoError(t, s.Check(t.Context()))
	assert.Regexp(t, `the store failed.*\n.*works again`, log.String())
}

func TestAnEarlierCopyOverTheFileIsLoggedAndAnotherProcessesWritesAreNot(t *testing.T) {
	onUnix(t, func(t *testing.T) {
		ctx, path := t.Context(), storetest.SQLite(t)
		s, other := storetest.Open(t, path), storetest.Open(t, path)
		log := logged(s)
		require.NoError(t, s.PutEntry(ctx, entry("first")))
		time.Sleep(time.Second)
		earlier := must(os.ReadFile(path))
		require.NoError(t, other.PutEntry(ctx, entry("second")))
		require.NoError(t, other.Close())
		require.NoError(t, os.Chtimes(path, noon, noon)) // the file system's clock may not have ticked
		assert.Len(t, must(s.Entries(ctx, "")), 2)
		assert.Empty(t, log.String())

		require.NoError(t, os.WriteFile(path, earlier, 0o600))
		assert.Len(t, must(s.Entries(ctx, "")), 1)
		assert.Equal(t, 1, strings.Count(log.String(), "was replaced"))
	})
}
