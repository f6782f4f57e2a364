package maintenance_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/maintenance"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const ana, bo = "ana@example.com", "bo@example.com"

var (
	monday  = period.Date(2026, 11, 16)
	noon    = monday.Start().Add(12 * time.Hour)
	century = &wire.RateLimit{Name: "queries", Requests: 10, Per: 100 * 365 * 24 * time.Hour}
)

// must returns a call's value, and ends the test run at an error.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// kept is a store under test.
type kept struct {
	maintenance.Keeper
	location string
	t        *testing.T
}

func keep(t *testing.T, location string) kept {
	return kept{maintenance.Keeper{Store: storetest.Open(t, location)}, location, t}
}

// contract runs a test on an empty store of each kind.
func contract(t *testing.T, test func(*testing.T, kept)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, location string) { test(t, keep(t, location)) })
}

// put stores a day whose rows are each a user and an id. It counts as not published if at is zero.
func (k kept) put(dataset string, day period.Day, at time.Time, rows ...string) {
	out := fact.NewBuilder(fact.Shape{Dimensions: []fact.Dimension{fact.User, "user_id"}, Metrics: []fact.Metric{fact.Requests}}, day.Only())
	for _, row := range rows {
		require.NoError(k.t, out.Add(0, strings.Fields(row), fact.Whole(5)))
	}
	header := store.Header{Feed: "user", Days: day.Only(), FetchedAt: at, AsOf: at, People: len(rows), Spent: 1, ETag: "e"}
	if at.IsZero() {
		header.FetchedAt = noon.AddDate(1, 0, 0)
	}
	require.NoError(k.t, k.Store.PutBlocks(k.t.Context(), dataset, []store.Block{{Header: header, Data: out.Finish()[0].Data}}))
}

// users returns those of each of a dataset's days.
func (k kept) users(dataset string) (days []string) {
	for _, h := range must(k.Store.Headers(k.t.Context(), dataset)) {
		b := must(fact.Decode(must(k.Store.BlockData(k.t.Context(), dataset, h)), &fact.Names{}))
		var users []string
		for _, number := range b.Labels[fact.User] {
			users = append(users, b.Names.Of(fact.User)[number])
		}
		days = append(days, strings.Join(users, " "))
	}
	return days
}

func (k kept) write(id, user string, at time.Time) {
	w := store.BudgetWrite{ID: id, Owner: "acme:0", PreviewedAt: at, SentAt: at, Data: []byte(`{"changes":[{"user_email":"` + user + `","new":"7"}]}`)}
	require.NoError(k.t, k.Store.AddPreview(k.t.Context(), w))
	must(k.Store.MarkSent(k.t.Context(), w))
	require.NoError(k.t, k.Store.RecordReply(k.t.Context(), w))
}

func (k kept) spend() {
	_, _, err := quota.NewLedger(k.Store, 1).Take(k.t.Context(), "acme:0", century, quota.Claim{})
	require.NoError(k.t, err)
}

func (k kept) spent() int {
	return must(quota.NewLedger(k.Store, 1).Balance(k.t.Context(), "acme:0", century)).Used
}

// fill puts Ana and Bo into every part of a store. Only the member list ties Bo's id to him.
func (k kept) fill() kept {
	ctx := k.t.Context()
	k.put("acme:1/activity", monday, noon, ana+" id-ana", "id-bo id-bo")
	k.put("acme:1/activity", monday+1, noon, bo+" N/D")
	k.put("acme:1/members", monday, noon, ana+" id-ana", bo+" id-bo")
	for i, user := range []string{ana, bo} {
		k.write("w"+user[:1], user, noon.Add(time.Duration(2*i)*time.Hour))
		must(k.Store.AddToken(ctx, store.Token{Name: user[:1], Hash: user[:1], Role: "member", User: user, CreatedAt: noon}))
		require.NoError(k.t, k.Store.PutEntry(ctx, store.Entry{Name: "alert/" + user + "/80", At: noon}))
		require.NoError(k.t, k.Store.PutResponse(ctx, user[:1], store.Response{FetchedAt: noon, Data: []byte(user)}))
	}
	k.spend()
	return k
}

func (k kept) backup() string {
	path := filepath.Join(k.t.TempDir(), "backup")
	must(k.Backup(k.t.Context(), path))
	return path
}

// records returns all that a backup would hold, apart from the ledger.
func (k kept) records() (records []store.Record) {
	require.NoError(k.t, k.Store.Dump(k.t.Context(), func(int) error { return nil }, func(r store.Record) error {
		if r.Ledger == nil {
			records = append(records, r)
		}
		return nil
	}))
	return records
}

func (k kept) assertBoIsGone() {
	ctx := k.t.Context()
	assert.Equal(k.t, []string{ana + " N/D", "N/D"}, k.users("acme:1/activity"))
	assert.Equal(k.t, []string{ana + " N/D"}, k.users("acme:1/members"))
	assert.JSONEq(k.t, `{"changes":[{"user_email":"N/D","new":"7"}]}`, string(must(k.Store.BudgetWrite(ctx, "wb")).Data))
	assert.Len(k.t, must(k.Store.Tokens(ctx)), 1)
	assert.Len(k.t, must(k.Store.Entries(ctx, "")), 1)
	if !store.IsURL(k.Store.Name()) {
		for _, file := range must(filepath.Glob(k.Store.Name() + "*")) {
			for _, name := range []string{bo, "id-bo"} {
				assert.False(k.t, bytes.Contains(must(os.ReadFile(file)), []byte(name)), "%s has %s", file, name)
			}
		}
	}
}

func TestContractABackupGoesWholeIntoTheOtherKindOfStoreAndBack(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		first, last := keep(t, storetest.SQLite(t)).fill(), keep(t, storetest.SQLite(t))
		path := first.backup()
		assert.Equal(t, store.Counts{Blocks: 3, BudgetWrites: 2, Entries: 2, Tokens: []string{"a", "b"}}, must(k.Restore(t.Context(), path, true)).Counts)
		assert.Zero(t, must(k.Restore(t.Context(), path, true)).Counts, "a second restore adds nothing")
		must(last.Restore(t.Context(), k.backup(), true))
		assert.ElementsMatch(t, first.records(), last.records())
		assert.Equal(t, 1, last.spent())
	})
}

func TestContractARestoreAddsToWhatIsThereAndRevivesNoToken(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		k.put("acme:1/activity", monday, noon.Add(time.Hour), "later 1")
		k.put("acme:1/activity", monday+1, time.Time{})
		k.write("between", ana, noon.Add(time.Hour))
		k.spend()
		k.spend()
		must(k.Restore(t.Context(), keep(t, storetest.SQLite(t)).fill().backup(), false))

		assert.Equal(t, []string{"later", bo}, k.users("acme:1/activity"))
		var history []string
		for _, w := range must(k.Store.BudgetWrites(t.Context(), "acme:0", false)) {
			history = append(history, w.ID)
		}
		assert.Equal(t, []string{"wb", "between", "wa"}, history)
		assert.Equal(t, 3, k.spent())
		assert.Empty(t, must(k.Store.Tokens(t.Context())))
	})
}

func TestContractAForgottenPersonIsNowhereEvenAfterARestore(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		earlier := k.fill().backup()
		assert.Equal(t, store.Erased{Rows: 3, Replies: 2, Counts: store.Counts{Blocks: 3, BudgetWrites: 1, Entries: 1, Forgotten: 1, Tokens: []string{"b"}}},
			must(k.Forget(t.Context(), []string{bo})))
		k.assertBoIsGone()
		assert.Zero(t, must(k.Forget(t.Context(), []string{bo})))
		must(k.Restore(t.Context(), earlier, true))
		k.assertBoIsGone()
	})
}

func TestContractForgettingMeetsTheFactsInEitherOrder(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		empty := keep(t, storetest.SQLite(t))
		must(empty.Forget(t.Context(), []string{bo}))
		onlyTheList, onlyTheFacts := empty.backup(), k.fill().backup()
		must(k.Restore(t.Context(), onlyTheList, false))
		k.assertBoIsGone()
		must(empty.Restore(t.Context(), onlyTheFacts, true))
		empty.assertBoIsGone()
	})
}

func TestForgettingFinishesWhereverItWasInterrupted(t *testing.T) {
	t.Parallel()
	for _, steps := range []int{1, 3, 5, 7} {
		k := keep(t, storetest.SQLite(t)).fill()
		ctx, cancel := context.WithCancel(t.Context())
		k.Progress = func(string, int, int) {
			if steps--; steps == 0 {
				cancel()
			}
		}
		_, err := k.Forget(ctx, []string{bo})
		require.ErrorIs(t, err, context.Canceled)
		must(k.Forget(t.Context(), []string{bo}))
		k.assertBoIsGone()
		cancel()
	}
}

func TestContractAdoptingTakesOneSecretsDaysAndKeepsThePresentOnes(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		for day := range period.Day(3) {
			k.put("acme:1/activity", monday+day, noon, "first 1")
		}
		k.put("acme:2/activity", monday+3, noon.Add(time.Hour), "second 1")
		k.put("acme:3/activity", monday, noon, "present 1")
		k.put("acme:3/activity", monday+1, time.Time{})
		k.put("other:4/activity", monday+4, noon, "other 1")

		holdings := must(k.Store.Holdings(t.Context(), "acme:3"))
		require.Len(t, holdings, 2)
		assert.Equal(t, period.Set{{Start: monday + 1, End: monday + 2}}, holdings[1].Days)
		for range 2 {
			require.NoError(t, k.Adopt(t.Context(), "acme:3", holdings[1]))
		}
		assert.Equal(t, []string{"present", "first", "first"}, k.users("acme:3/activity"))
		assert.Equal(t, holdings[:1], must(k.Store.Holdings(t.Context(), "acme:3")))
	})
}

func TestContractHistoryIsAdoptedWithoutFactsAndStaysAdoptedAfterARestore(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		ctx := t.Context()
		k.write("settled", ana, noon)
		pending := store.BudgetWrite{ID: "pending", Owner: "acme:0", PreviewedAt: noon, SentAt: noon.Add(time.Hour), Data: []byte("{}")}
		require.NoError(t, k.Store.AddPreview(ctx, pending))
		require.NoError(t, k.Store.AddPreview(ctx, store.BudgetWrite{ID: "preview", Owner: "acme:0", Data: []byte("{}")}))
		must(k.Store.MarkSent(ctx, pending))
		// The backup knows more of one write than the store does.
		other := keep(t, storetest.SQLite(t))
		must(other.Restore(ctx, k.backup(), false))
		require.NoError(t, other.Store.RecordReply(ctx, pending))
		backup := other.backup()

		assert.Empty(t, must(k.Store.Holdings(ctx, "other:1")))
		holdings := must(k.Store.Holdings(ctx, "acme:1"))
		require.Equal(t, []store.Holding{{Account: "acme:0", BudgetWrites: 2, UsedAt: pending.SentAt}}, holdings)
		require.NoError(t, k.Adopt(ctx, "acme:1", holdings[0]))
		assert.Equal(t, 1, must(k.Restore(ctx, backup, false)).BudgetWrites)
		assert.Zero(t, must(k.Restore(ctx, backup, false)).BudgetWrites)
		assert.Len(t, must(k.Store.BudgetWrites(ctx, "acme:1", false)), 2)
		assert.Empty(t, must(k.Store.BudgetWrites(ctx, "acme:1", true)))
		assert.Empty(t, must(k.Store.Holdings(ctx, "acme:1")))
	})
}

func TestABadBackupIsRefusedBeforeTheStoreIsTouched(t *testing.T) {
	source := keep(t, storetest.SQLite(t)).fill()
	good, path, target := must(os.ReadFile(source.backup())), filepath.Join(t.TempDir(), "bad"), storetest.SQLite(t)
	refused := func(data []byte, why string) {
		require.NoError(t, os.WriteFile(path, data, 0o600))
		_, err := keep(t, target).Restore(t.Context(), path, true)
		require.ErrorContains(t, err, why)
		require.NoFileExists(t, target)
	}
	const gzipHeader = 10 // whose time and flags mean nothing
	for at := gzipHeader; at < len(good); at += 23 {
		flipped := bytes.Clone(good)
		flipped[at] ^= 0xff
		refused(flipped, "damaged")
		refused(good[:at], "cut short")
	}
	refused(good[:len(good)-1], "cut short")
	refused(nil, "not a backup")
	refused(must(os.ReadFile(source.Store.Name())), "store backup NEW-FILE --store")

	var newer bytes.Buffer
	zipped := gzip.NewWriter(&newer)
	must(zipped.Write([]byte(`{"analytics_mcp_backup":99}` + "\n")))
	require.NoError(t, zipped.Close())
	refused(newer.Bytes(), "newer release")
}

func TestABackupReplacesOnlyABackupAndOnlyWithAWholeOne(t *testing.T) {
	k := keep(t, storetest.SQLite(t)).fill()
	_, err := k.Backup(t.Context(), k.Store.Name())
	require.ErrorContains(t, err, "left alone")

	path := k.backup()
	before := must(os.ReadFile(path))
	require.NoError(t, os.Chmod(path, 0o644))
	ctx, cancel := context.WithCancel(t.Context())
	k.Progress = func(string, int, int) { cancel() }
	_, err = k.Backup(ctx, path)
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, before, must(os.ReadFile(path)))
	assert.Len(t, must(os.ReadDir(filepath.Dir(path))), 1)

	must(k.Backup(t.Context(), path))
	if runtime.GOOS != "windows" {
		assert.EqualValues(t, 0o600, must(os.Stat(path)).Mode().Perm())
	}
}

func TestContractAnEmptiedStoreDoesNotReplaceItsBackup(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		path := keep(t, storetest.SQLite(t)).fill().backup()
		before := must(os.ReadFile(path))
		k.put("acme:1/activity", monday, noon, "fetched since")
		_, err := k.Backup(t.Context(), path)
		require.ErrorContains(t, err, "has 3 blocks of facts")
		assert.Equal(t, before, must(os.ReadFile(path)))

		must(k.Restore(t.Context(), path, false))
		assert.Equal(t, 3, must(k.Backup(t.Context(), path)).Blocks)
	})
}

// The file is a backup of fill's store, in which cy@example.com was forgotten. It is never made again.
func TestABackupOfFormatOneRestoresWhole(t *testing.T) {
	k, want := keep(t, storetest.SQLite(t)), keep(t, storetest.SQLite(t)).fill()
	must(want.Forget(t.Context(), []string{"cy@example.com"}))
	must(k.Restore(t.Context(), "testdata/format-1.backup", true))
	assert.ElementsMatch(t, want.records(), k.records())
	assert.Equal(t, 1, k.spent())
}

func TestContractADamagedStoreDoesNotReplaceItsBackupAndIsMendedByIt(t *testing.T) {
	contract(t, func(t *testing.T, k kept) {
		k.put("acme:1/activity", monday, noon, "first 1")
		k.put("acme:1/activity", monday+1, noon, "second 2")
		path := k.backup()
		before := must(os.ReadFile(path))
		header := must(k.Store.Headers(t.Context(), "acme:1/activity"))[0]
		require.NoError(t, k.Store.PutBlocks(t.Context(), "acme:1/activity", []store.Block{{Header: header, Data: make([]byte, 40)}}))

		_, err := k.Backup(t.Context(), path)
		require.ErrorContains(t, err, "has 1 damaged block")
		require.ErrorContains(t, err, "back up to a new name")
		assert.Equal(t, before, must(os.ReadFile(path)))
		rest := must(k.Backup(t.Context(), path+".rest"))
		assert.Equal(t, []int{1, 1}, []int{rest.Blocks, rest.Damaged})

		assert.Equal(t, 1, must(k.Restore(t.Context(), path, false)).Blocks)
		assert.Equal(t, []string{"first", "second"}, k.users("acme:1/activity"))
		assert.Equal(t, 2, must(k.Backup(t.Context(), path)).Blocks)
	})
}

func TestAStoreWithALostPageDoesNotReplaceItsBackup(t *testing.T) {
	k := keep(t, storetest.SQLite(t))
	k.put("acme:1/activity", monday, noon, "findable 1")
	path := k.backup()
	before := must(os.ReadFile(path))
	require.NoError(t, k.Store.Close())
	const pageBytes = 4096
	file := must(os.ReadFile(k.location))
	page := bytes.Index(file, []byte("findable")) / pageBytes * pageBytes
	require.Positive(t, page)
	clear(file[page : page+pageBytes])
	require.NoError(t, os.WriteFile(k.location, file, 0o600))

	_, err := keep(t, k.location).Backup(t.Context(), path)
	require.ErrorContains(t, err, ".recover")
	assert.Equal(t, before, must(os.ReadFile(path)))
}
