// Package store owns everything that outlives a process: facts, responses, the quota ledger, leases, budget writes,
// access tokens, named entries and the list of the forgotten. It runs on SQLite or PostgreSQL with the same SQL; a dialect holds
// what differs. tables.go lists the tables, and what backing up, restoring, adopting, pruning and forgetting do with each.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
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

// refusal is a state of the database that has its own way out.
type refusal struct{ why, advice string }

func (r *refusal) Error() string { return r.why }

// Store is safe for concurrent use, and for many processes to share.
type Store struct {
	// Log is told when the store fails and when it is back. It may be replaced before the first use.
	Log *slog.Logger

	dialect dialect
	// Each operation holds one of users. Whoever holds them all may change pools and closed.
	users  *semaphore.Weighted
	pools  *pools
	closed bool
	// stale means that the connections must be made again.
	stale atomic.Bool

	health  health
	watcher watcher
	flusher flusher
}

const allUsers = 1 << 30

// New returns the store at a SQLite path or a postgres:// URL. It is opened, created and migrated on first use,
// and again on the next use if that failed or the database has changed under it.
func New(location string) *Store {
	db := &Store{Log: slog.New(slog.DiscardHandler), dialect: &sqlite{path: location}, users: semaphore.NewWeighted(allUsers)}
	if IsURL(location) {
		db.dialect = postgres{url: location}
	}
	return db
}

// IsURL reports whether a location names a database server rather than a file.
func IsURL(location string) bool { return strings.Contains(location, "://") }

// Name says which store this is, without any password.
func (s *Store) Name() string { return s.dialect.name() }

// Close waits for the operations under way, and releases the connections.
func (s *Store) Close() error {
	_ = s.users.Acquire(context.Background(), allUsers) // fails only if its context ends
	defer s.users.Release(allUsers)
	s.closed = true
	return s.disconnect()
}

func (s *Store) disconnect() error {
	pools := s.pools
	if pools == nil {
		return nil
	}
	s.pools = nil
	if s.flusher.cancel() {
		_ = s.dialect.flush(context.Background(), *pools) // what it cannot move is still in the journal
	}
	return pools.close()
}

func (s *Store) connected() bool { return s.pools != nil && !s.stale.Load() && !s.dialect.changed() }

// open runs alone, since SQLite's locks are lost if a process has an old and a new file open at one path.
func (s *Store) open(ctx context.Context) error {
	if err := s.users.Acquire(ctx, allUsers); err != nil {
		return err
	}
	defer s.users.Release(allUsers)
	if s.closed {
		return errors.New("it is closed")
	}
	if s.connected() {
		return nil
	}
	_ = s.disconnect() // they are of no more use either way
	s.stale.Store(false)
	pools, err := s.dialect.connect()
	if err != nil {
		return err
	}
	if err := migrate(ctx, s.dialect, pools, migrations); err != nil {
		return errors.Join(err, pools.close())
	}
	s.pools = &pools
	if s.dialect.opened(ctx, pools) {
		s.Log.Warn("the store's file was replaced, and the new one is in use; check its tokens and budget history", "store", s.Name())
	}
	return nil
}

func (s *Store) withPools(ctx context.Context, work func(context.Context, *pools) error) error {
	for opened := false; ; opened = true {
		if err := s.users.Acquire(ctx, 1); err != nil {
			return err
		}
		if s.connected() || opened && s.pools != nil {
			defer s.users.Release(1)
			return work(ctx, s.pools)
		}
		s.users.Release(1)
		if err := s.open(ctx); err != nil {
			return err
		}
	}
}

// use runs one operation, within the dialect's bound on its time.
func (s *Store) use(ctx context.Context, work func(context.Context, *pools) error) error {
	bounded, cancel := s.dialect.bound(ctx)
	defer cancel()
	return s.explain(ctx, s.withPools(bounded, work))
}

// explain turns the outcome of an operation into this package's errors, and takes note of a failure.
func (s *Store) explain(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sql.ErrNoRows):
		return ErrNotFound
	}
	failure := &Error{store: s.Name(), advice: s.dialect.advice(err), cause: err}
	if known, ok := errors.AsType[*refusal](err); ok {
		failure.advice = known.advice
	}
	if ctx.Err() == nil {
		s.failed(failure)
	}
	return failure
}

func (s *Store) read(ctx context.Context, work func(context.Context, querier) error) error {
	if _, err := s.Generation(); err != nil {
		return err
	}
	return s.use(ctx, func(ctx context.Context, p *pools) error { return work(ctx, p.reader) })
}

// write runs work in a transaction that excludes other writers of key.
func (s *Store) write(ctx context.Context, key string, work func(context.Context, *sql.Tx) error) error {
	return s.use(ctx, func(ctx context.Context, pools *pools) error {
		defer s.flushSoon()
		if err := s.checkRoom(ctx, pools); err != nil {
			return err
		}
		err := transact(ctx, s.dialect, pools.writer, key, func(tx *sql.Tx) error {
			// A newer release may have migrated the store since this process opened it.
			if err := checkFormat(ctx, tx); err != nil {
				return err
			}
			return work(ctx, tx)
		})
		if err == nil {
			s.wrote()
		}
		return err
	})
}
