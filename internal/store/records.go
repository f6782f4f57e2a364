package store

import (
	"context"
	"database/sql"
	"errors"
)

// Record is one thing that is worth keeping in a backup. Exactly one field is set, apart from Dataset, which goes with Block.
// Its JSON, down to the names of its parts' fields, is the format of a backup.
type Record struct {
	Forgotten   string       `json:",omitempty"`
	Dataset     string       `json:",omitempty"`
	Block       *Block       `json:",omitempty"`
	BudgetWrite *BudgetWrite `json:",omitempty"`
	Token       *Token       `json:",omitempty"`
	Entry       *Entry       `json:"Note,omitempty"`
	Ledger      *LedgerLine  `json:",omitempty"`
}

// LedgerLine is a line of the quota ledger, with its name.
type LedgerLine struct {
	Name  string
	State []byte
}

// Dump visits the records as they were at one moment, the forgotten first, while others go on writing. Replies, leases
// and previews are left out, as they are short-lived. begin is told how many blocks will come. Neither may use the store.
func (s *Store) Dump(ctx context.Context, begin func(blocks int) error, visit func(Record) error) error {
	var callersErr error
	err := s.withPools(ctx, func(ctx context.Context, p *pools) error {
		tx, err := p.reader.BeginTx(ctx, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead})
		if err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }() // nothing was written
		var blocks int
		if err := errors.Join(checkFormat(ctx, tx), tx.QueryRowContext(ctx, `SELECT COUNT(*) FROM analytics_blocks`).Scan(&blocks)); err != nil {
			return err
		}
		if callersErr = begin(blocks); callersErr != nil {
			return nil
		}
		return dump(ctx, tx, func(r Record) error {
			callersErr = visit(r)
			return callersErr
		})
	})
	if callersErr != nil {
		return callersErr
	}
	return s.explain(ctx, err)
}

func dump(ctx context.Context, q querier, visit func(Record) error) error {
	for _, table := range []struct {
		query  string
		fields func(*Record) []any
	}{
		{selectForgotten, func(r *Record) []any { return []any{&r.Forgotten} }},
		{selectTokens, func(r *Record) []any { r.Token = &Token{}; return tokenFields(r.Token) }},
		{selectEntries, func(r *Record) []any { r.Entry = &Entry{}; return entryFields(r.Entry) }},
		{selectLedger, func(r *Record) []any { r.Ledger = &LedgerLine{}; return ledgerFields(r.Ledger) }},
		{selectBudgetWrites + `WHERE sent_at <> 0 ORDER BY position`, func(r *Record) []any {
			r.BudgetWrite = &BudgetWrite{}
			return budgetWriteFields(r.BudgetWrite)
		}},
		{`SELECT ` + headerColumns + `, dataset, data FROM analytics_blocks`, func(r *Record) []any {
			r.Block = &Block{}
			return append(headerFields(&r.Block.Header), &r.Dataset, &r.Block.Data)
		}},
	} {
		if err := each(ctx, q, table.fields, visit, table.query); err != nil {
			return err
		}
	}
	return nil
}

const selectLedger = `SELECT name, state FROM analytics_ledger`

func ledgerFields(l *LedgerLine) []any { return []any{&l.Name, &l.State} }

// RestoreBlock stores a block as it was, unless a copy is held that was fetched no earlier.
// A block of days that were not published yet gives way to any other.
func (s *Store) RestoreBlock(ctx context.Context, dataset string, b Block) (added bool, err error) {
	return s.exec(ctx, dataset, upsertBlock+`
		WHERE (analytics_blocks.as_of <> 0, analytics_blocks.fetched_at) < (excluded.as_of <> 0, excluded.fetched_at)`, blockValues(dataset, b)...)
}

// RestoreBudgetWrite puts a write into the history at its time, unless as much is known of it already.
func (s *Store) RestoreBudgetWrite(ctx context.Context, w BudgetWrite) (added bool, err error) {
	err = s.write(ctx, w.Team, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx,
			`DELETE FROM analytics_budget_writes WHERE id = $1 AND (sent_at = 0 OR $2 AND NOT settled)`, w.ID, w.Settled); err != nil {
			return err
		}
		var position int64
		if err := tx.QueryRowContext(ctx,
			`SELECT COALESCE(MAX(position), 0) + 1 FROM analytics_budget_writes WHERE sent_at <= $1`, millis(w.SentAt)).Scan(&position); err != nil {
			return err
		}
		added, err = affected(tx.ExecContext(ctx, `
			INSERT INTO analytics_budget_writes (id, team, previewed_at, position, sent_at, settled, data) VALUES ($1, $2, $3, $4, $5, $6, $7)
			ON CONFLICT DO NOTHING`, w.ID, w.Team, millis(w.PreviewedAt), position, millis(w.SentAt), w.Settled, w.Data))
		if added {
			_, err = tx.ExecContext(ctx, `UPDATE analytics_budget_writes SET position = position + 1 WHERE position >= $1 AND id <> $2`, position, w.ID)
		}
		return err
	})
	return added, err
}
