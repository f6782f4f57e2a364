package store

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"time"
)

// Entry is one line of the quota ledger, with the time on the clock that all users of the store share.
type Entry struct {
	Now time.Time
	// State is empty for a name that was never written.
	State []byte
}

// Entry reads a line of the ledger.
func (s *Store) Entry(ctx context.Context, name string) (entry Entry, err error) {
	err = s.read(ctx, func(ctx context.Context, q querier) error {
		entry, err = s.entry(ctx, q, name)
		return err
	})
	return entry, err
}

// UpdateEntry replaces a line's state with what change returns. No other process can come between the two.
func (s *Store) UpdateEntry(ctx context.Context, name string, change func(Entry) ([]byte, error)) error {
	return s.write(ctx, name, func(ctx context.Context, tx *sql.Tx) error {
		entry, err := s.entry(ctx, tx, name)
		if err != nil {
			return err
		}
		state, err := change(entry)
		if err != nil || bytes.Equal(state, entry.State) {
			return err
		}
		_, err = tx.ExecContext(ctx, `
			INSERT INTO analytics_ledger (name, updated_at, state) VALUES ($1, $2, $3)
			ON CONFLICT (name) DO UPDATE SET updated_at = excluded.updated_at, state = excluded.state`, name, millis(entry.Now), state)
		return err
	})
}

func (s *Store) entry(ctx context.Context, q querier, name string) (entry Entry, err error) {
	err = q.QueryRowContext(ctx, `SELECT state FROM analytics_ledger WHERE name = $1`, name).Scan(&entry.State)
	if err == nil || errors.Is(err, sql.ErrNoRows) {
		entry.Now, err = s.dialect.now(ctx, q)
	}
	return entry, err
}

// Now reads the clock that all users of the store share.
func (s *Store) Now(ctx context.Context) (now time.Time, err error) {
	err = s.read(ctx, func(ctx context.Context, q querier) error {
		now, err = s.dialect.now(ctx, q)
		return err
	})
	return now, err
}
