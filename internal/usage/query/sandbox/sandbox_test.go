package sandbox

import (
	"context"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

const endless = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) "

func request(sql string) (Request, error) {
	teams, costs := []string{"Web", "Équipe", "Web", "", "Web"}, []float64{1, 2, 4, 8, math.NaN()}
	statement, err := Parse(sql)
	return Request{Statement: statement, MoreColumns: "Ask for more.", Window: Window{Limit: 100, MaxBytes: 1000}, Tables: []Table{
		{Name: "usage", Rows: len(teams), Columns: []Column{
			{Name: "team", Text: func(row int) string { return teams[row] }}, {Name: "cost", Number: func(row int) float64 { return costs[row] }},
		}},
		{Name: "numbers", Rows: 2*batchRows + 1, Columns: []Column{{Name: "n", Number: func(row int) float64 { return float64(row) }}}},
	}}, err
}

func run(ctx context.Context, r *Runner, sql string) (Result, error) {
	req, err := request(sql)
	if err != nil {
		return Result{}, err
	}
	defer r.Close()
	return r.Run(ctx, req)
}

func rowsOf(result Result) (text string) {
	for _, row := range result.Rows {
		text += string(row)
	}
	return text
}

func TestStatementsGiveWhatTheyMean(t *testing.T) {
	for _, c := range []struct{ sql, rows, note string }{
		{"SELECT * FROM usage; -- all", `["Web",1]["Équipe",2]["Web",4][null,8]["Web",null]`, ""},
		{`SELECT u.*, 0 FROM "USAGE" u LIMIT 1`, `["Web",1,0]`, ""},
		{"SELECT count(*), sum([n]) FROM numbers", "[201,20100]", ""},
		{"SELECT count(*) FROM usage a NATURAL JOIN usage b", "[3]", ""},
		{"WITH w AS MATERIALIZED (SELECT 1) SELECT count(*) FROM w", "[1]", ""},
		{"SELECT median(cost), percentile(cost, 0), percentile(cost, 90), percentile(cost, 100) FROM usage", "[3,1,6.8,8]", ""},
		{"SELECT median(cost), median(NULL) FROM usage WHERE 0", "[null,null]", ""},
		{"SELECT median(cost) OVER (ORDER BY rowid ROWS 1 PRECEDING) FROM usage", "[1][1.5][3][6][8]", ""},
		{"SELECT percentile(cost, 0.9) FROM usage", "[1.027]", "not 0.9"},
		{"SELECT count(cost) / count(*), sum(cost > 1)/2, 7 % 4 / 2, 8 / 4 / 4, 1 / 0 FROM usage", "[0.8,1.5,1.5,0.5,null]", "floor(a / b)"},
		{"SELECT cost / 4 /* a / b; */, 'a/b;''?' FROM usage LIMIT 1", `[0.25,"a/b;'?"]`, ""},
		{"SELECT sum(team = 'WEB'), sum(team IN ('web')), sum(upper(team) = 'web'), sum(trim(team) <> 'web') FROM usage", "[3,3,3,1]", ""},
		{"SELECT cost FROM usage WHERE team = 'éQUIPE'", "[2]", ""},
		{"SELECT cost, team LIKE 'é.uipe', NULL LIKE 'é' FROM usage WHERE team LIKE 'é_U%'", "[2,0,null]", ""},
		{"SELECT 2 / 3.0, -1e-12, 1e999, 100.0, x'41'", `[0.666667,0,null,100,"A"]`, ""},
		{"SELECT 3e-7", "[0]", "too small"},
	} {
		result, err := run(t.Context(), &Runner{}, c.sql)
		require.NoError(t, err, c.sql)
		assert.Equal(t, c.rows, rowsOf(result), c.sql)
		assert.Equal(t, c.note != "", len(result.Notes) > 0, c.sql)
		assert.Contains(t, strings.Join(result.Notes, " "), c.note, c.sql)
	}
}

func TestColumnsAreNamedAsWritten(t *testing.T) {
	result, err := run(t.Context(), &Runner{}, "SELECT cost / 2, team = 'x' FROM usage")
	require.NoError(t, err)
	assert.Equal(t, []string{"cost / 2", "team = 'x'"}, result.Columns)
}

func TestEveryRefusalSaysWhatToDo(t *testing.T) {
	file := filepath.Join(t.TempDir(), "made.db")
	for sql, advice := range map[string]string{
		"-- nothing":                 "one SELECT",
		"PRAGMA database_list":       "one SELECT",
		"VACUUM INTO '" + file + "'": "one SELECT",
		"SELECT 1); ATTACH '" + file + "' AS o; SELECT (1":  "semicolon",
		"WITH x AS (SELECT 1) DELETE FROM usage":            "do nothing else",
		"WITH x AS (SELECT 1) INSERT INTO numbers SELECT 1": "do nothing else",
		"SELECT * FROM sqlite_schema":                       "do nothing else",
		"SELECT count(*) FROM sqlite_master":                "do nothing else",
		"SELECT * FROM pragma_database_list":                "do nothing else",
		"SELECT count(*) FROM dbstat":                       "do nothing else",
		"SELECT load_extension('x')":                        "do nothing else",
		"SELECT * FROM tokens":                              "usage(team, cost) and numbers(n). Ask for more.",
		`SELECT "price" FROM usage`:                         "usage(team, cost) and numbers(n). Ask for more.",
		"SELECT * FROM usage a, usage b":                    `called "team"`,
		"SELECT team FROM usage a, usage b":                 "USING",
		"SELECT cost::int FROM usage":                       "CAST",
		"SELECT stddev(cost) FROM usage":                    "median(x)",
		"SELECT percentile(cost, 101) FROM usage":           "0 to 100",
		"SELECT percentile(1, n) FROM numbers":              "one p",
		"SELECT median(team) FROM usage":                    "not text",
		"SELECT 1 FROM usage WHERE sum(cost) > 1":           "HAVING",
		"SELECT 1 LIMIT 3 / 2":                              "floor",
		"SELECT hex(zeroblob(400000000))":                   "1 MiB",
		"SELECT 1\x00":                                      "NUL",
	} {
		_, err := run(t.Context(), &Runner{}, sql)
		assert.ErrorContains(t, err, advice, sql)
	}
	assert.NoFileExists(t, file)
}

func TestAWindowIsBoundedInRowsAndBytes(t *testing.T) {
	req, err := request("SELECT n FROM numbers")
	require.NoError(t, err)
	for window, rows := range map[Window]string{{10, 2, 100}: "[10][11]", {10, 100, 9}: "[10][11][12]", {201, 1, 100}: ""} {
		req.Window = window
		result, err := new(Runner).Run(t.Context(), req)
		require.NoError(t, err)
		assert.Equal(t, rows, rowsOf(result))
		assert.Equal(t, 201, result.Total)
	}
}

func TestARunawayIsStoppedAtEitherLimit(t *testing.T) {
	// The fake clock stands still meanwhile, so it is the child that keeps the time.
	synctest.Test(t, func(t *testing.T) {
		_, err := run(t.Context(), &Runner{timeLimit: 100 * time.Millisecond}, endless+"SELECT max(i) FROM n")
		assert.ErrorIs(t, err, errTooSlow)
	})
	_, err := run(t.Context(), &Runner{timeLimit: time.Minute}, endless+"SELECT zeroblob(900000) || i AS x FROM n ORDER BY -i")
	assert.ErrorIs(t, err, errTooLarge)
}

func TestCheckRunsNothing(t *testing.T) {
	req, err := request(endless + "SELECT max(i) FROM n")
	require.NoError(t, err)
	assert.NoError(t, new(Runner).Check(t.Context(), req))
}

func TestCancellingStopsAStatementButADeadlineDoesNot(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := run(cancelled, &Runner{timeLimit: time.Hour}, endless+"SELECT max(i) FROM n")
	require.ErrorIs(t, err, context.Canceled)

	late, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	_, err = run(late, &Runner{}, "SELECT 1")
	assert.NoError(t, err)
}

func TestAChildEndsWithItsParent(t *testing.T) {
	req, err := request(endless + "SELECT max(i) FROM n")
	require.NoError(t, err)
	child, err := start()
	require.NoError(t, err)
	assert.Equal(t, []string{}, child.Env)
	j := newJob(req)
	j.TimeLimit = time.Minute
	require.NoError(t, child.jobs.Encode(j))
	require.NoError(t, j.sendRows(child.jobs, req.Tables))
	require.NoError(t, child.in.Close())
	require.Error(t, child.Wait())
	assert.Equal(t, exitAbandoned, child.ProcessState.ExitCode())
}

func TestAStandbyChildDoesOneJobOrIsDismissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		req, err := request("SELECT sum(cost) FROM usage")
		require.NoError(t, err)
		var r Runner
		ask := func() (standby *process) {
			result, err := r.Run(t.Context(), req)
			require.NoError(t, err)
			require.Equal(t, "[15]", rowsOf(result))
			r.standby.mu.Lock()
			defer r.standby.mu.Unlock()
			return r.standby.child
		}
		used, killed := ask(), ask()
		assert.True(t, used.ProcessState.Success())

		killed.kill()
		_, err = killed.Process.Wait()
		require.NoError(t, err)
		unused := ask()

		time.Sleep(standbyFor)
		synctest.Wait()
		assert.Equal(t, exitAbandoned, unused.ProcessState.ExitCode())
	})
}

func TestOneCallerCannotTakeEveryChild(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s slots
		take := func(name string) (func(), error) {
			ctx, cancel := context.WithTimeout(caller.With(t.Context(), caller.Caller{Name: name}), time.Minute)
			defer cancel()
			return s.take(ctx)
		}
		for range maxCallerChildren {
			_, err := take("looping")
			require.NoError(t, err)
		}
		_, err := take("looping")
		require.ErrorIs(t, err, errBusy)
		release, err := take("quiet")
		require.NoError(t, err)
		_, err = take("third")
		require.ErrorIs(t, err, errBusy)

		time.AfterFunc(time.Second, release)
		_, err = take("third")
		assert.NoError(t, err)
	})
}
