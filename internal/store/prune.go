package store

import (
	"context"
	"database/sql"
	"time"
)

// expiry is the SQL condition that a table's rows are pruned by, and the value of its $1.
type expiry struct {
	condition string
	bound     func(now time.Time) int64
}

func olderThan(age time.Duration) func(time.Time) int64 {
	return func(now time.Time) int64 { return millis(now.Add(-age)) }
}

func always(bound int64) func(time.Time) int64 {
	return func(time.Time) int64 { return bound }
}

// Prune removes old responses, ledger lines, leases and unconfirmed previews. Facts and budget writes are kept.
func (s *Store) Prune(ctx context.Context) error {
	return s.write(ctx, "prune", func(ctx context.Context, tx *sql.Tx) error {
		now, err := s.dialect.now(ctx, tx)
		if err != nil {
			return err
		}
		for _, table := range tables {
			for _, expiry := range table.expiry {
				if _, err := tx.ExecContext(ctx, `DELETE FROM `+table.name+` WHERE `+expiry.condition, expiry.bound(now)); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
