package store

import (
	"context"
	"database/sql"
	"time"
)

const (
	keepResponses = 35 * 24 * time.Hour
	maxResponses  = 10_000
	// No window, hold, lease or preview lasts more than a day.
	keepTransient = 7 * 24 * time.Hour
)

// Prune removes old responses, ledger lines, leases and unconfirmed previews. Facts and budget writes are kept.
func (s *Store) Prune(ctx context.Context) error {
	return s.write(ctx, "prune", func(ctx context.Context, tx *sql.Tx) error {
		now, err := s.dialect.now(ctx, tx)
		if err != nil {
			return err
		}
		old := millis(now.Add(-keepTransient))
		for _, step := range []struct {
			statement string
			bound     int64
		}{
			{`DELETE FROM analytics_responses WHERE fetched_at < $1`, millis(now.Add(-keepResponses))},
			{`DELETE FROM analytics_responses WHERE fetched_at <= (
				SELECT fetched_at FROM analytics_responses ORDER BY fetched_at DESC LIMIT 1 OFFSET $1)`, maxResponses},
			{`DELETE FROM analytics_ledger WHERE updated_at < $1`, old},
			{`DELETE FROM analytics_leases WHERE expires_at < $1`, old},
			{`DELETE FROM analytics_budget_writes WHERE sent_at = 0 AND previewed_at < $1`, old},
		} {
			if _, err := tx.ExecContext(ctx, step.statement, step.bound); err != nil {
				return err
			}
		}
		return nil
	})
}
