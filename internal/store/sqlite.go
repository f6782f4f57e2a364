package store

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/analyticsmcp/analytics-mcp/internal/store/prepared"
)

const waitForLock = "busy_timeout(20000)"

var errRemoved = &refusal{"its file was removed while in use",
	"put it back, or make another with `analytics-mcp store restore` or `analytics-mcp status`. Until then no vendor is asked"}

type sqlite struct {
	path string
	// files is nil until the store has been open.
	files atomic.Pointer[files]
	// flushes is the file's count of them, as last seen. It goes down only if an earlier copy is written over the file.
	flushes atomic.Int32
}

func (*sqlite) fault(err error) fault {
	switch resultCode(err) {
	case codes.SQLITE_FULL, codes.SQLITE_IOERR:
		return noRoom
	case codes.SQLITE_CORRUPT, codes.SQLITE_NOTADB, codes.SQLITE_READONLY, codes.SQLITE_CANTOPEN:
		return wrongDatabase
	}
	return passing
}

func resultCode(err error) int {
	if failure, ok := errors.AsType[*driver.Error](err); ok {
		return failure.Code() & 0xff
	}
	return codes.SQLITE_OK
}

func (d *sqlite) name() string { return d.path }

func (*sqlite) advice(err error) string {
	if resultCode(err) == codes.SQLITE_CORRUPT {
		return "its file is damaged. Keep it, and restore your last backup to a new --store. " +
			"To save what can still be read: sqlite3 DAMAGED.db .recover | sqlite3 NEW.db"
	}
	return "check that it is this program's file and that its disk is writable and not full, or point --store elsewhere"
}

func (*sqlite) blobType() string { return "BLOB" }

func (*sqlite) compaction([]string) string { return "VACUUM" }

func (d *sqlite) connect() (pools, error) {
	// An empty store in its place would have forgotten the quota that is spent.
	if _, err := os.Stat(d.path); errors.Is(err, fs.ErrNotExist) && d.files.Load() != nil {
		return pools{}, errRemoved
	}
	if err := os.MkdirAll(filepath.Dir(d.path), 0o700); err != nil {
		return pools{}, err
	}
	// SQLite would take a device such as /dev/null for an empty database, and prepare would then change its mode.
	if info, err := os.Stat(d.path); err == nil && !info.Mode().IsRegular() {
		return pools{}, errors.New("it is not a regular file")
	}
	// SQLite would create the file readable by all. Its journal files take their mode from this one.
	file, err := os.OpenFile(d.path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err == nil {
		err = file.Close()
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return pools{}, err
	}
	path, err := filepath.Abs(d.path)
	if err != nil {
		return pools{}, err
	}
	source := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: "_txlock=immediate&_pragma=" + waitForLock + "&_pragma=cache_size(-512)&_pragma=secure_delete(on)",
	}
	connector, err := driver.NewConnector(source.String())
	if err != nil {
		return pools{}, err
	}
	preparing := prepared.Connector{Connector: connector}
	pools := pools{reader: sql.OpenDB(preparing), writer: sql.OpenDB(preparing)}
	// With one writer, this process's writes queue in Go rather than poll SQLite's lock.
	pools.writer.SetMaxOpenConns(1)
	pools.reader.SetMaxOpenConns(4)
	pools.reader.SetMaxIdleConns(4)
	return pools, nil
}

func (d *sqlite) prepare(ctx context.Context, pools pools) error {
	if info, err := os.Stat(d.path); err == nil && info.Mode().Perm()&0o077 != 0 {
		if err := os.Chmod(d.path, 0o600); err != nil {
			return err
		}
	}
	// Changing the journal mode does not wait for other processes as every other statement does.
	for tries := 1; ; tries++ {
		_, err := pools.writer.ExecContext(ctx, `PRAGMA journal_mode = WAL`)
		if resultCode(err) != codes.SQLITE_BUSY || tries == 200 {
			return err
		}
		time.Sleep(rand.N(50 * time.Millisecond))
	}
}

func (*sqlite) tables(ctx context.Context, q querier) ([]string, error) {
	return scan(ctx, q, itself[string], `SELECT name FROM sqlite_schema`)
}

func (*sqlite) place(context.Context, *sql.Tx) error { return nil }

// Every transaction begins by locking the whole file.
func (*sqlite) lock(context.Context, *sql.Tx, string) error { return nil }

func (*sqlite) now(context.Context, querier) (time.Time, error) { return time.Now().Round(0), nil }

// The busy timeout is the bound. Cancelling would not end a wait for the lock, and would discard the connection.
func (*sqlite) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithoutCancel(ctx), func() {}
}
