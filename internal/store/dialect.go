package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// dialect is what differs between the databases.
type dialect interface {
	// name is safe to show.
	name() string
	// advice is the next step after an error.
	advice(err error) string
	blobType() string
	// compaction is the statement that writes at least these tables anew.
	compaction(tables []string) string

	// connect must not change the database, as it may turn out not to be ours.
	connect() (pools, error)
	// tables lists the tables that show whose database it is.
	tables(ctx context.Context, q querier) ([]string, error)
	// prepare readies a database that is empty or ours, and place a transaction that will make tables.
	prepare(ctx context.Context, p pools) error
	place(ctx context.Context, tx *sql.Tx) error

	// lock keeps other writers of key out until the transaction ends.
	lock(ctx context.Context, tx *sql.Tx, key string) error
	// now reads the clock that all users of the store share.
	now(ctx context.Context, q querier) (time.Time, error)
	// bound limits how long one operation may take.
	bound(ctx context.Context) (context.Context, context.CancelFunc)
	fault(err error) fault

	// changed reports whether the database's files have been touched since opened or wrote was last called.
	changed() bool
	opened(ctx context.Context, p pools) (replaced bool)
	wrote()
	// flush moves what is in the journal into the database's own file, or returns errJournalInUse.
	flush(ctx context.Context, p pools) error
}

// fault is what an error means for later operations.
type fault int

const (
	passing fault = iota
	// noRoom stops all writes until there is room again.
	noRoom
	// wrongDatabase means that the connections lead to something other than the store that was opened.
	wrongDatabase
)

var errJournalInUse = errors.New("another process is still reading the journal")

type pools struct{ reader, writer *sql.DB }

func (p pools) close() error { return errors.Join(p.reader.Close(), p.writer.Close()) }

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}
