package store

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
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
// One that the store has stays with its present owner, whoever owned it when the backup was made.
func (r *Restorer) addBudgetWrite(ctx context.Context, record Record) error {
	write := *record.BudgetWrite
	write.Data = r.Forgotten.JSON(vendorOf(write.Owner), write.Data)
	added := false
	err := r.Store.write(ctx, budgetWritesKey, func(ctx context.Context, tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `SELECT team FROM analytics_budget_writes WHERE id = $1 AND sent_at <> 0`, write.ID).Scan(&write.Owner)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return err
		}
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

func insertAtItsTime(ctx context.Context, tx *sql.Tx, write BudgetWrite) (added bool, err error) {
	var position int64
	if err := tx.QueryRowContext(ctx,
		`SELECT COALESCE(MAX(position), 0) + 1 FROM analytics_budget_writes WHERE sent_at <= $1`, millis(write.SentAt)).Scan(&position); err != nil {
		return false, err
	}
	added, err = affected(tx.ExecContext(ctx, `
		INSERT INTO analytics_budget_writes (id, team, previewed_at, position, sent_at, settled, data) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT DO NOTHING`, write.ID, write.Owner, millis(write.PreviewedAt), position, millis(write.SentAt), write.Settled, write.Data))
	if added {
		_, err = tx.ExecContext(ctx, `UPDATE analytics_budget_writes SET position = position + 1 WHERE position >= $1 AND id <> $2`, position, write.ID)
	}
	return added, err
}

var budgetWritesAdoption = adoptionRule{
	survey: (*Store).surveyBudgetWrites,
	move: func(s *Store, ctx context.Context, from, to string, _ Progress) error {
		return s.MoveBudgetWrites(ctx, from, to)
	},
}

// AdoptableBudgetWrites counts the confirmed writes that are held under the other secrets of an account's vendor.
func (s *Store) AdoptableBudgetWrites(ctx context.Context, account string) (writes int, err error) {
	found := holdings{}
	err = s.surveyBudgetWrites(ctx, account, found)
	for _, holding := range found {
		writes += holding.BudgetWrites
	}
	return writes, err
}

func (s *Store) surveyBudgetWrites(ctx context.Context, account string, found holdings) error {
	owners, err := list(ctx, s, func(h *Holding) []any { return []any{&h.Account, &h.BudgetWrites, timeIn{&h.UsedAt}} },
		`SELECT team, COUNT(*), MAX(sent_at) FROM analytics_budget_writes WHERE sent_at <> 0 GROUP BY team`)
	for _, owner := range owners {
		if owner.Account != account && vendorOf(owner.Account) == vendorOf(account) {
			holding := found.of(owner.Account)
			holding.BudgetWrites = owner.BudgetWrites
			holding.usedAt(owner.UsedAt)
		}
	}
	return err
}

func (s *sweep) eraseBudgetWrites(ctx context.Context) error {
	ids, err := list(ctx, s.store, itself[string], `SELECT id FROM analytics_budget_writes`)
	if err != nil {
		return err
	}
	for _, id := range ids {
		err := s.store.write(ctx, budgetWritesKey, func(ctx context.Context, tx *sql.Tx) error { return s.eraseBudgetWrite(ctx, tx, id) })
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
	data := s.forgotten.JSON(vendorOf(write.Owner), write.Data)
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
