// Package store owns everything that outlives a process: facts, responses, the quota ledger, leases, budget writes
// and access tokens. It runs on SQLite or PostgreSQL with the same SQL; a dialect holds what differs.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
)

// ErrNotFound means that the store has no such thing.
var ErrNotFound = errors.New("not in the store")

// Error is a failure of the store itself.
type Error struct {
	store, advice string
	cause         error
}

func (e *Error) Error() string {
	return fmt.Sprintf("the store %s cannot be used: %v; %s", e.store, e.cause, e.advice)
}

func (e *Error) Unwrap() error { return e.cause }

// dialect is what differs between the databases.
type dialect interface {
	// name is safe to show.
	name() string
	advice() string
	// connect must not change the database, as it may turn out not to be ours.
	connect() (pools, error)
	// prepare readies a database that is empty or ours.
	prepare(ctx context.Context, p pools) error
	// tables counts the tables that are, and that are not, named like ours.
	tables(ctx context.Context, q querier) (ours, others int, err error)
	// lock keeps other writers of key out until the transaction ends.
	lock(ctx context.Context, tx *sql.Tx, key string) error
	// now reads the clock that all users of the store share.
	now(ctx context.Context, q querier) (time.Time, error)
	// bound limits how long one operation may take.
	bound(ctx context.Context) (context.Context, context.CancelFunc)
	blobType() string
}

type pools struct{ reader, writer *sql.DB }

func (p pools) close() error { return errors.Join(p.reader.Close(), p.writer.Close()) }

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// Store is safe for concurrent use, and for many processes to share.
type Store struct {
	dialect dialect
	opening chan struct{}
	pools   atomic.Pointer[pools]
}

// New returns the store at a SQLite path or a postgres:// URL. It is opened, created and migrated on first use,
// and again on the next use if that failed.
func New(location string) *Store {
	s := &Store{dialect: sqlite{path: location}, opening: make(chan struct{}, 1)}
	if IsURL(location) {
		s.dialect = postgres{url: location}
	}
	return s
}

// IsURL reports whether a location names a database server rather than a file.
func IsURL(location string) bool { return strings.Contains(location, "://") }

// Name says which store this is, without any password.
func (s *Store) Name() string { return s.dialect.name() }

// Check reports whether the store can be used.
func (s *Store) Check(ctx context.Context) error {
	return s.read(ctx, checkFormat)
}

// Close releases the connections.
func (s *Store) Close() error {
	if p := s.pools.Load(); p != nil {
		return p.close()
	}
	return nil
}

func (s *Store) open(ctx context.Context) (*pools, error) {
	if p := s.pools.Load(); p != nil {
		return p, nil
	}
	select {
	case s.opening <- struct{}{}:
		defer func() { <-s.opening }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if p := s.pools.Load(); p != nil {
		return p, nil
	}
	p, err := s.dialect.connect()
	if err != nil {
		return nil, err
	}
	if err := migrate(ctx, s.dialect, p, migrations); err != nil {
		return nil, errors.Join(err, p.close())
	}
	s.pools.Store(&p)
	return &p, nil
}

func (s *Store) use(ctx context.Context, work func(context.Context, *pools) error) error {
	ctx, cancel := s.dialect.bound(ctx)
	defer cancel()
	p, err := s.open(ctx)
	if err == nil {
		err = work(ctx, p)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sql.ErrNoRows):
		return ErrNotFound
	}
	failure := &Error{store: s.Name(), advice: s.dialect.advice(), cause: err}
	if errors.Is(err, errNewer) {
		failure.advice = "upgrade analytics-mcp, or point --store elsewhere. Nothing in it was changed"
	}
	return failure
}

func (s *Store) read(ctx context.Context, work func(context.Context, querier) error) error {
	return s.use(ctx, func(ctx context.Context, p *pools) error { return work(ctx, p.reader) })
}

// write runs work in a transaction that excludes other writers of key.
func (s *Store) write(ctx context.Context, key string, work func(context.Context, *sql.Tx) error) error {
	return s.use(ctx, func(ctx context.Context, p *pools) error {
		return transact(ctx, s.dialect, p.writer, key, func(tx *sql.Tx) error {
			// A newer release may have migrated the store since this process opened it.
			if err := checkFormat(ctx, tx); err != nil {
				return err
			}
			return work(ctx, tx)
		})
	})
}

// exec runs one statement as a write, and reports whether it changed any row.
func (s *Store) exec(ctx context.Context, key, statement string, args ...any) (changed bool, err error) {
	err = s.write(ctx, key, func(ctx context.Context, tx *sql.Tx) (err error) {
		changed, err = affected(tx.ExecContext(ctx, statement, args...))
		return err
	})
	return changed, err
}

func affected(result sql.Result, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

func transact(ctx context.Context, d dialect, db *sql.DB, key string, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err := d.lock(ctx, tx, key); err != nil {
		return err
	}
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// list runs a query, and scans each row into the fields that fieldsOf gives.
func list[T any](ctx context.Context, s *Store, fieldsOf func(*T) []any, query string, args ...any) (items []T, err error) {
	err = s.read(ctx, func(ctx context.Context, q querier) (err error) {
		items, err = scan(ctx, q, fieldsOf, query, args...)
		return err
	})
	return items, err
}

func scan[T any](ctx context.Context, q querier, fieldsOf func(*T) []any, query string, args ...any) (items []T, err error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }() // rows.Err reports what went wrong
	for rows.Next() {
		var item T
		if err := rows.Scan(fieldsOf(&item)...); err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, rows.Err()
}

// one is list for a query that finds one row, or else ErrNotFound.
func one[T any](ctx context.Context, s *Store, fieldsOf func(*T) []any, query string, args ...any) (item T, err error) {
	err = s.read(ctx, func(ctx context.Context, q querier) error {
		return q.QueryRowContext(ctx, query, args...).Scan(fieldsOf(&item)...)
	})
	return item, err
}
