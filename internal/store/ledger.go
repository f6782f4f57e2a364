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
	err = s.read(ctx, func(ctx context.Context, db querier) error {
		line, err = s.readLedger(ctx, db, name)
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

func (s *Store) readLedger(ctx context.Context, db querier, name string) (line LedgerState, err error) {
	err = db.QueryRowContext(ctx, `SELECT state FROM analytics_ledger WHERE name = $1`, name).Scan(&line.State)
	if err == nil || errors.Is(err, sql.ErrNoRows) {
		line.Now, err = s.dialect.now(ctx, db)
	}
	return line, err
}

// Now reads the clock that all users of the store share.
func (s *Store) Now(ctx context.Context) (now time.Time, err error) {
	err = s.read(ctx, func(ctx context.Context, db querier) error {
		now, err = s.dialect.now(ctx, db)
		return err
	})
	return now, err
}

// LedgerLine is a line of the quota ledger, with its name.
type LedgerLine struct {
	Name  string
	State []byte
}

const selectLedger = `SELECT name, state FROM analytics_ledger`

func ledgerFields(l *LedgerLine) []any { return []any{&l.Name, &l.State} }

var ledgerBackup = backupRule{
	query: selectLedger,
	fields: func(r *Record) []any {
		r.Ledger = &LedgerLine{}
		return ledgerFields(r.Ledger)
	},
	owns:    func(r Record) bool { return r.Ledger != nil },
	restore: func(r *Restorer, ctx context.Context, record Record) error { return r.MergeLedger(ctx, *record.Ledger) },
}

// eraseLedger reaches the vendors' error messages that the ledger keeps as reasons to wait.
func (s *sweep) eraseLedger(ctx context.Context) error {
	lines, err := list(ctx, s.store, ledgerFields, selectLedger)
	if err != nil {
		return err
	}
	erase := func(line LedgerState) ([]byte, error) { return s.forgotten.JSON("", line.State), nil }
	for _, line := range lines {
		if bytes.Equal(s.forgotten.JSON("", line.State), line.State) {
			continue
		}
		if err := s.store.UpdateLedger(ctx, line.Name, erase); err != nil {
			return err
		}
	}
	return nil
}
