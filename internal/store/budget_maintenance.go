package store

import (
	"bytes"
	"context"
	"database/sql"
)

var budgetWritesBackup = backupRule{
	query: selectBudgetWrites + `WHERE sent_at <> 0 ORDER BY position`,
	fields: func(r *Record) []any {
		r.BudgetWrite = &BudgetWrite{}
		return budgetWriteFields(r.BudgetWrite)
	},
	owns:    func(r Record) bool { return r.BudgetWrite != nil },
	count:   func(c *Counts, _ Record) { c.BudgetWrites++ },
	restore: (*Restorer).addBudgetWrite,
}

// addBudgetWrite puts a write into the history at its time, unless as much is known of it already.
func (r *Restorer) addBudgetWrite(ctx context.Context, record Record) error {
	write := *record.BudgetWrite
	write.Data = r.Forgotten.JSON(vendorOf(write.Team), write.Data)
	added := false
	err := r.Store.write(ctx, write.Team, func(ctx context.Context, tx *sql.Tx) (err error) {
		if _, err := tx.ExecContext(ctx,
			`DELETE FROM analytics_budget_writes WHERE id = $1 AND (sent_at = 0 OR $2 AND NOT settled)`, write.ID, write.Settled); err != nil {
			return err
		}
		added, err = insertAtItsTime(ctx, tx, write)
		return err
	})
	if added && err == nil {
		r.Restored.BudgetWrites++
	}
	return err
}

func insertAtItsTime(ctx context.Context, tx *sql.Tx, w BudgetWrite) (added bool, err error) {
	var position int64
	if err := tx.QueryRowContext(ctx,
		`SELECT COALESCE(MAX(position), 0) + 1 FROM analytics_budget_writes WHERE sent_at <= $1`, millis(w.SentAt)).Scan(&position); err != nil {
		return false, err
	}
	added, err = affected(tx.ExecContext(ctx, `
		INSERT INTO analytics_budget_writes (id, team, previewed_at, position, sent_at, settled, data) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT DO NOTHING`, w.ID, w.Team, millis(w.PreviewedAt), position, millis(w.SentAt), w.Settled, w.Data))
	if added {
		_, err = tx.ExecContext(ctx, `UPDATE analytics_budget_writes SET position = position + 1 WHERE position >= $1 AND id <> $2`, position, w.ID)
	}
	return added, err
}

func (s *sweep) eraseBudgetWrites(ctx context.Context) error {
	keys, err := list(ctx, s.store, func(w *BudgetWrite) []any { return []any{&w.ID, &w.Team} }, `SELECT id, team FROM analytics_budget_writes`)
	if err != nil {
		return err
	}
	for _, key := range keys {
		err := s.store.write(ctx, key.Team, func(ctx context.Context, tx *sql.Tx) error { return s.eraseBudgetWrite(ctx, tx, key.ID) })
		if err := unlessNotFound(err); err != nil {
			return err
		}
	}
	return nil
}

// eraseBudgetWrite removes a preview that names one of the forgotten, as it would no longer be what was shown.
func (s *sweep) eraseBudgetWrite(ctx context.Context, tx *sql.Tx, id string) error {
	var write BudgetWrite
	if err := tx.QueryRowContext(ctx, selectBudgetWrites+`WHERE id = $1`, id).Scan(budgetWriteFields(&write)...); err != nil {
		return err
	}
	data := s.forgotten.JSON(vendorOf(write.Team), write.Data)
	if bytes.Equal(data, write.Data) {
		return nil
	}
	if write.SentAt.IsZero() {
		_, err := tx.ExecContext(ctx, `DELETE FROM analytics_budget_writes WHERE id = $1`, id)
		return err
	}
	s.erased.BudgetWrites++
	_, err := tx.ExecContext(ctx, `UPDATE analytics_budget_writes SET data = $2 WHERE id = $1`, id, data)
	return err
}
