package store

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"time"
)

// LedgerState is one line of the quota ledger, with the time on the clock that all users of the store share.
type LedgerState struct {
	Now time.Time
	// State is empty for a name that was never written.
	State []byte
}

// Ledger reads a line of the ledger.
func (s *Store) Ledger(ctx context.Context, name string) (line LedgerState, err error) {
	err = s.read(ctx, func(ctx context.Context, q querier) error {
		line, err = s.readLedger(ctx, q, name)
		return err
	})
	return line, err
}

// UpdateLedger replaces a line's state with what change returns. No other process can come between the two.
func (s *Store) UpdateLedger(ctx context.Context, name string, change func(LedgerState) ([]byte, error)) error {
	return s.write(ctx, name, func(ctx context.Context, tx *sql.Tx) error {
		line, err := s.readLedger(ctx, tx, name)
		if err != nil {
			return err
		}
		state, err := change(line)
		if err != nil || bytes.Equal(state, line.State) {
			return err
		}
		_, err = tx.ExecContext(ctx, `
			INSERT INTO analytics_ledger (name, updated_at, state) VALUES ($1, $2, $3)
			ON CONFLICT (name) DO UPDATE SET updated_at = excluded.updated_at, state = excluded.state`, name, millis(line.Now), state)
		return err
	})
}

func (s *Store) readLedger(ctx context.Context, q querier, name string) (line LedgerState, err error) {
	err = q.QueryRowContext(ctx, `SELECT state FROM analytics_ledger WHERE name = $1`, name).Scan(&line.State)
	if err == nil || errors.Is(err, sql.ErrNoRows) {
		line.Now, err = s.dialect.now(ctx, q)
	}
	return line, err
}

// Now reads the clock that all users of the store share.
func (s *Store) Now(ctx context.Context) (now time.Time, err error) {
	err = s.read(ctx, func(ctx context.Context, q querier) error {
		now, err = s.dialect.now(ctx, q)
		return err
	})
	return now, err
}
