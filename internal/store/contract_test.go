package store_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

var (
	monday = period.Date(2026, 12, 14)
	noon   = monday.Start().Add(12*time.Hour + 345*time.Millisecond)
)

// must returns a call's value, and ends the test run at an error.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errOf[T any](_ T, err error) error { return err }

// contract runs a test on an empty store of each kind.
func contract(t *testing.T, test func(*testing.T, *store.Store)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, location string) { test(t, storetest.Open(t, location)) })
}

const racers = 6

// race runs work in several processes at once, and returns how many of them won.
func race(t *testing.T, location string, work func(*store.Store) (won bool, err error)) int {
	var winners atomic.Int32
	var processes sync.WaitGroup
	for range racers {
		s := storetest.Open(t, location)
		processes.Go(func() {
			if won, err := work(s); assert.NoError(t, err) && won {
				winners.Add(1)
			}
		})
	}
	processes.Wait()
	return int(winners.Load())
}

func block(days period.Range, data string) store.Block {
	return store.Block{Data: []byte(data), Header: store.Header{
		Feed: "user", Days: days, FetchedAt: noon, AsOf: noon.Add(-time.Hour), People: 40, Spent: 2, ETag: `W/"1"`,
	}}
}

func TestContractBlocksComeBackInOrderAndByDataset(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		ctx, blocks := t.Context(), []store.Block{block(monday.Only(), "\x00\xff'"), block(monday.Week(), "b"), block((monday + 1).Only(), "c")}
		require.NoError(t, s.PutBlocks(ctx, "ours", []store.Block{blocks[2], blocks[0], blocks[1]}))
		headers := must(s.Headers(ctx, "ours"))
		require.Len(t, headers, 3)
		for i, h := range headers {
			data := must(s.BlockData(ctx, "ours", h))
			h.Digest = 0
			assert.Equal(t, blocks[i], store.Block{Header: h, Data: data})
		}
		assert.Empty(t, must(s.Headers(ctx, "theirs")))
		assert.ErrorIs(t, errOf(s.BlockData(ctx, "theirs", headers[0])), store.ErrNotFound)
	})
}

func TestContractAReplacedBlockIsOutOfReachOfItsOldHeader(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		ctx := t.Context()
		put := func(data string) store.Header {
			require.NoError(t, s.PutBlocks(ctx, "d", []store.Block{block(monday.Only(), data)}))
			return must(s.Headers(ctx, "d"))[0]
		}
		old, current := put("old"), put("new")
		assert.Equal(t, 4, current.Spent, "what was spent adds up")
		assert.Equal(t, "new", string(must(s.BlockData(ctx, "d", old))))

		old.FetchedAt = noon.Add(time.Hour)
		require.NoError(t, s.RedateBlocks(ctx, "d", []store.Header{old}))
		require.NoError(t, s.DropBlock(ctx, "d", old))
		assert.Equal(t, []store.Header{current}, must(s.Headers(ctx, "d")))

		current.FetchedAt, current.AsOf = noon.Add(2*time.Hour), noon
		require.NoError(t, s.RedateBlocks(ctx, "d", []store.Header{current}))
		assert.Equal(t, []store.Header{current}, must(s.Headers(ctx, "d")))
		require.NoError(t, s.DropBlock(ctx, "d", current))
		assert.Empty(t, must(s.Headers(ctx, "d")))
	})
}

func TestContractAFetchIsStoredWholeOrNotAtAll(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		withoutData := store.Block{Header: block(monday.Week(), "").Header}
		require.Error(t, s.PutBlocks(t.Context(), "d", []store.Block{block(monday.Only(), "a"), withoutData}))
		assert.Empty(t, must(s.Headers(t.Context(), "d")))
	})
}

func TestContractAResponseReplacesTheOneBefore(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		require.ErrorIs(t, errOf(s.Response(t.Context(), "r")), store.ErrNotFound)
		for _, r := range []store.Response{{FetchedAt: noon, ETag: `"1"`, Data: []byte("\x00\xff")}, {Data: []byte("later")}} {
			require.NoError(t, s.PutResponse(t.Context(), "r", r))
			assert.Equal(t, r, must(s.Response(t.Context(), "r")))
		}
	})
}

func TestContractNoLedgerUpdateIsLost(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		race(t, location, func(s *store.Store) (_ bool, err error) {
			for range 10 {
				err = errors.Join(err, s.UpdateLedger(t.Context(), "count", func(e store.LedgerState) ([]byte, error) { return append(e.State, '+'), nil }))
			}
			return true, err
		})
		s, failure := storetest.Open(t, location), errors.New("no")
		require.ErrorIs(t, s.UpdateLedger(t.Context(), "count", func(store.LedgerState) ([]byte, error) { return []byte("x"), failure }), failure)
		entry := must(s.Ledger(t.Context(), "count"))
		assert.Len(t, entry.State, racers*10)
		assert.WithinDuration(t, must(s.Now(t.Context())), entry.Now, time.Hour)
		assert.Empty(t, must(s.Ledger(t.Context(), "unwritten")).State)
	})
}

func TestContractAPreviewIsSentByOneProcessAndSettledOnce(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		ctx, s := t.Context(), storetest.Open(t, location)
		w := store.BudgetWrite{ID: "id", Owner: "team", PreviewedAt: noon, Data: []byte("preview")}
		require.NoError(t, s.AddPreview(ctx, w))
		assert.Equal(t, w, must(s.BudgetWrite(ctx, "id")))
		require.ErrorIs(t, errOf(s.BudgetWrite(ctx, "another id")), store.ErrNotFound)
		assert.Empty(t, must(s.BudgetWrites(ctx, "team", false)), "a preview is no write")

		w.SentAt, w.Data = noon.Add(time.Minute), []byte("sent")
		assert.Equal(t, 1, race(t, location, func(s *store.Store) (bool, error) { return s.MarkSent(ctx, w) }))
		assert.Equal(t, []store.BudgetWrite{w}, must(s.BudgetWrites(ctx, "team", true)))

		late := w
		w.Settled, w.Data = true, []byte("applied")
		require.NoError(t, s.RecordOutcome(ctx, w))
		require.NoError(t, s.RecordOutcome(ctx, late))
		assert.Equal(t, []store.BudgetWrite{w}, must(s.BudgetWrites(ctx, "team", false)))
		assert.Empty(t, must(s.BudgetWrites(ctx, "team", true)))
	})
}

func TestContractWritesAreListedAsSentWhateverTheClockSaid(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		var newestFirst []store.BudgetWrite
		for i, id := range []string{"b", "c", "a"} {
			w := store.BudgetWrite{ID: id, Owner: "team", PreviewedAt: noon, SentAt: noon.Add(-time.Duration(i) * time.Hour), Data: []byte(id)}
			require.NoError(t, s.AddPreview(t.Context(), w))
			require.True(t, must(s.MarkSent(t.Context(), w)))
			newestFirst = append([]store.BudgetWrite{w}, newestFirst...)
		}
		assert.Equal(t, newestFirst, must(s.BudgetWrites(t.Context(), "team", false)))
		assert.Empty(t, must(s.BudgetWrites(t.Context(), "another team", false)))
	})
}

func TestContractAnIDThatNoStoreCouldHoldIsJustNotFound(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		for _, id := range []string{"a\x00b", "\xff"} {
			assert.ErrorIs(t, errOf(s.BudgetWrite(t.Context(), id)), store.ErrNotFound)
		}
	})
}

func TestContractTokensAreFoundByHashUntilDeleted(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		ctx := t.Context()
		ci := store.Token{Name: "ci", Hash: "h1", Role: "reader", CreatedAt: noon, ExpiresAt: noon.Add(time.Hour)}
		admin := store.Token{Name: "admin", Hash: "h2", Role: "admin", CreatedAt: noon}
		assert.True(t, must(s.AddToken(ctx, ci)))
		assert.True(t, must(s.AddToken(ctx, admin)))
		assert.False(t, must(s.AddToken(ctx, store.Token{Name: "ci", Hash: "h3", Role: "admin"})))

		ci.LastUsedAt = noon.Add(time.Minute)
		require.NoError(t, s.MarkTokenUsed(ctx, "h1", ci.LastUsedAt))
		assert.Equal(t, ci, must(s.TokenByHash(ctx, "h1")))
		assert.Equal(t, []store.Token{admin, ci}, must(s.Tokens(ctx)))

		assert.True(t, must(s.DeleteToken(ctx, "ci")))
		assert.False(t, must(s.DeleteToken(ctx, "ci")))
		assert.ErrorIs(t, errOf(s.TokenByHash(ctx, "h1")), store.ErrNotFound)
	})
}

func TestContractPruneRemovesOnlyWhatIsOldAndReplaceable(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		ctx, data := t.Context(), []byte("x")
		now := must(s.Now(ctx))
		old := now.AddDate(0, 0, -36)
		for name, at := range map[string]time.Time{"old": old, "recent": now.AddDate(0, 0, -6), "sent": old} {
			require.NoError(t, s.PutResponse(ctx, name, store.Response{FetchedAt: at, Data: data}))
			require.NoError(t, s.AddPreview(ctx, store.BudgetWrite{ID: name, PreviewedAt: at, Data: data}))
			must(s.Writer().Exec(`INSERT INTO analytics_ledger VALUES ($1, $2, $3)`, name, at.UnixMilli(), data))
			must(s.Writer().Exec(`INSERT INTO analytics_leases VALUES ($1, 'h', $2)`, name, at.UnixMilli()))
		}
		must(s.MarkSent(ctx, store.BudgetWrite{ID: "sent", SentAt: old, Data: data}))
		require.NoError(t, s.PutBlocks(ctx, "d", []store.Block{{Header: store.Header{FetchedAt: old}, Data: data}}))

		require.NoError(t, s.Prune(ctx))
		for _, table := range []string{"responses", "ledger", "leases"} {
			assert.Equal(t, "1 recent", query(t, s, `SELECT COUNT(*) || ' ' || MIN(name) FROM analytics_`+table), table)
		}
		assert.Equal(t, "2 recent", query(t, s, `SELECT COUNT(*) || ' ' || MIN(id) FROM analytics_budget_writes`))
		assert.Len(t, must(s.Headers(ctx, "d")), 1)
	})
}

func TestContractPruneKeepsTheNewestTenThousandResponses(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		now := must(s.Now(t.Context())).UnixMilli()
		must(s.Writer().Exec(fmt.Sprintf(`WITH RECURSIVE ages (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM ages WHERE n < 10005)
			INSERT INTO analytics_responses SELECT 'r' || n, %d - n, '', '' FROM ages`, now)))
		require.NoError(t, s.Prune(t.Context()))
		assert.Equal(t, fmt.Sprint(10_000, now-10_000), query(t, s, `SELECT COUNT(*) || ' ' || MIN(fetched_at) FROM analytics_responses`))
	})
}

// query returns one value from behind an open store.
func query(t *testing.T, s *store.Store, statement string) (value string) {
	t.Helper()
	require.NoError(t, s.Writer().QueryRow(statement).Scan(&value))
	return value
}
