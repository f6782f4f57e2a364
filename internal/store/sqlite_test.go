package store_test

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

func TestOnlyItsOwnerCanReadAStore(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a file takes its access rules from its folder")
	}
	created, touched := filepath.Join(t.TempDir(), "new", "store.db"), storetest.SQLite(t)
	require.NoError(t, os.WriteFile(touched, nil, 0o644))
	for _, path := range []string{created, touched} {
		require.NoError(t, storetest.Open(t, path).PutResponse(t.Context(), "r", response))
		for _, suffix := range []string{"", "-wal", "-shm"} {
			assert.Equal(t, "-rw-------", must(os.Stat(path+suffix)).Mode().String(), path+suffix)
		}
	}
	assert.EqualValues(t, 0o700, must(os.Stat(filepath.Dir(created))).Mode().Perm())
}

func TestSomeoneElsesFileIsRefusedAndLeftUntouched(t *testing.T) {
	notes := storetest.SQLite(t)
	require.NoError(t, os.WriteFile(notes, []byte("email,team\n"), 0o644))
	for path, want := range map[string]string{
		notes: "not a database",
		sqliteFrom(t, `CREATE TABLE recipes (name TEXT); INSERT INTO recipes VALUES ('soup')`):                      "some other program's database",
		sqliteFrom(t, `CREATE TABLE analytics_format (version INTEGER); INSERT INTO analytics_format VALUES (999)`): "newer release",
		sqliteFrom(t, `CREATE TABLE analytics_format (version INTEGER); INSERT INTO analytics_format VALUES (-1)`):  "some other program's database",
	} {
		content, mode := must(os.ReadFile(path)), must(os.Stat(path)).Mode()
		err := storetest.Open(t, path).PutResponse(t.Context(), "r", response)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, path)
		assert.Equal(t, content, must(os.ReadFile(path)))
		assert.Equal(t, mode, must(os.Stat(path)).Mode())
		assert.Len(t, must(os.ReadDir(filepath.Dir(path))), 1)
	}
}

func TestAStoreLandsAtExactlyItsPath(t *testing.T) {
	t.Chdir(t.TempDir())
	names := []string{"my store.db", "données/名前.db", "100%25#1&a=b.db", "it's;.db"}
	if runtime.GOOS != "windows" {
		names = append(names, "what?mode=memory", ":memory:", "file:x.db")
	}
	for _, name := range names {
		s := store.New(name)
		require.NoError(t, s.PutResponse(t.Context(), "r", response), name)
		require.NoError(t, s.Close())
		assert.True(t, strings.HasPrefix(string(must(os.ReadFile(name))), "SQLite format 3"), name)
	}
	assert.Len(t, must(os.ReadDir(".")), len(names))
}

func TestWhatIsNotAFileIsRefusedUntilItIsOutOfTheWay(t *testing.T) {
	path := storetest.SQLite(t)
	require.NoError(t, os.Mkdir(path, 0o755))
	s := storetest.Open(t, path)
	require.ErrorContains(t, s.Check(t.Context()), "not a regular file")
	require.NoError(t, os.Remove(path))
	assert.NoError(t, s.Check(t.Context()))
}

func TestAFullDiskLosesNothingAndIsSurvived(t *testing.T) {
	ctx, s := t.Context(), storetest.Open(t, storetest.SQLite(t))
	require.NoError(t, s.PutBlocks(ctx, "d", []store.Block{block(monday.Only(), "old")}))
	before := must(s.Headers(ctx, "d"))

	must(s.Writer().Exec(`PRAGMA max_page_count = 50`))
	fetch := []store.Block{block(monday.Only(), "new"), block(monday.Week(), strings.Repeat("x", 1<<20))}
	err := s.PutBlocks(ctx, "d", fetch)
	require.ErrorAs(t, err, new(*store.Error))
	require.ErrorContains(t, err, "disk is full")
	assert.Equal(t, before, must(s.Headers(ctx, "d")))

	must(s.Writer().Exec(`PRAGMA max_page_count = 5000`))
	require.NoError(t, s.PutBlocks(ctx, "d", fetch))
	assert.Len(t, must(s.Headers(ctx, "d")), 2)
}
