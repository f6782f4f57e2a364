package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// files is how the database and its journal were when this process last wrote or opened them. Either may be nil.
type files struct{ database, journal fs.FileInfo }

func (d *sqlite) stat() *files {
	var files files
	files.database, _ = os.Stat(d.path)
	files.journal, _ = os.Stat(d.path + "-wal")
	// On Windows, a file's identity is not read until it is first compared.
	_ = os.SameFile(files.database, files.database)
	_ = os.SameFile(files.journal, files.journal)
	return &files
}

func (d *sqlite) opened(ctx context.Context, pools pools) (replaced bool) {
	now := d.stat()
	before := d.files.Swap(now)
	flushes, err := flushesOf(ctx, pools.reader)
	wentBack := err == nil && d.flushes.Swap(flushes) > flushes
	return wentBack || before != nil && !os.SameFile(before.database, now.database)
}

// changed is also true when another process has flushed, as that cannot be told from a copy made over the file,
// after which the pages that the connections remember are wrong.
func (d *sqlite) changed() bool {
	before := d.files.Load()
	now := d.stat()
	return !before.same(now) || !before.database.ModTime().Equal(now.database.ModTime())
}

func (f *files) same(other *files) bool {
	return os.SameFile(f.database, other.database) && (f.journal == nil || os.SameFile(f.journal, other.journal))
}

func (d *sqlite) wrote() {
	if now := d.stat(); d.files.Load().same(now) {
		d.files.Store(now)
	}
}

// flush does not wait for readers, as every writer would wait with it.
func (d *sqlite) flush(ctx context.Context, pools pools) error {
	conn, err := pools.writer.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }() // it only goes back to the pool
	if _, err := conn.ExecContext(ctx, `PRAGMA busy_timeout(0)`); err != nil {
		return err
	}
	d.countFlush(ctx, conn)
	var busy, frames, moved int
	if err = conn.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &frames, &moved); err == nil && busy != 0 {
		err = errJournalInUse
	}
	_, resetErr := conn.ExecContext(ctx, `PRAGMA `+waitForLock)
	return errors.Join(err, resetErr)
}

// countFlush keeps the count in the file's user_version. If another process is writing, the counting is left to that one.
func (d *sqlite) countFlush(ctx context.Context, conn *sql.Conn) {
	if journal := d.stat().journal; journal == nil || journal.Size() == 0 {
		return
	}
	tx, err := conn.BeginTx(ctx, nil)
	if err != nil {
		return
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	flushes, err := flushesOf(ctx, tx)
	if err == nil {
		_, err = tx.ExecContext(ctx, fmt.Sprintf(`PRAGMA user_version = %d`, flushes+1))
	}
	if err == nil && tx.Commit() == nil {
		d.flushes.Store(flushes + 1)
	}
}

func flushesOf(ctx context.Context, db querier) (flushes int32, err error) {
	err = db.QueryRowContext(ctx, `PRAGMA user_version`).Scan(&flushes)
	return flushes, err
}
