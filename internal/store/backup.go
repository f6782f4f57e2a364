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

// backupRule is how a table's rows become records, and come back.
type backupRule struct {
	query string
	// fields fills in the table's part of an empty record, and returns where to scan a row of query.
	fields func(*Record) []any
	// owns reports whether a record is one of the table's.
	owns func(Record) bool
	// count and restore may be nil.
	count   func(*Counts, Record)
	restore func(*Restorer, context.Context, Record) error
}

// ruleOf returns the rule of a record's table, or the zero rule for an empty record.
func ruleOf(record Record) backupRule {
	for _, table := range tables {
		if table.backup != nil && table.backup.owns(record) {
			return *table.backup
		}
	}
	return backupRule{}
}

// Counts is how much of each kind was copied or changed.
type Counts struct {
	Blocks, BudgetWrites, Entries, Forgotten int
	// Tokens has their names.
	Tokens []string
	// Damaged counts the blocks that could not be read, and were left out or removed.
	Damaged int
}

// Add counts one record.
func (c *Counts) Add(record Record) {
	if count := ruleOf(record).count; count != nil {
		count(c, record)
	}
}

// Progress is told how many blocks of a step are done. Its error stops the work.
type Progress func(ctx context.Context, step string, done, total int) error

// Dump visits the records as they were at one moment, the forgotten first, while others go on writing. Replies, leases
// and previews are left out, as they are short-lived. begin is told how many blocks will come. Neither may use the store.
func (s *Store) Dump(ctx context.Context, begin func(blocks int) error, visit func(Record) error) error {
	// An error of the caller's is no failure of the store's.
	var callersErr error
	err := s.withPools(ctx, func(ctx context.Context, pools *pools) error {
		tx, err := pools.reader.BeginTx(ctx, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead})
		if err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }() // nothing was written
		if err := checkFormat(ctx, tx); err != nil {
			return err
		}
		var blocks int
		if err := tx.QueryRowContext(ctx, `SELECT COUNT(*) FROM analytics_blocks`).Scan(&blocks); err != nil {
			return err
		}
		callersErr = begin(blocks)
		if callersErr != nil {
			return nil
		}
		return dump(ctx, tx, func(record Record) error {
			callersErr = visit(record)
			return callersErr
		})
	})
	if callersErr != nil {
		return callersErr
	}
	return s.explain(ctx, err)
}

func dump(ctx context.Context, db querier, visit func(Record) error) error {
	for _, table := range tables {
		if table.backup == nil {
			continue
		}
		if err := each(ctx, db, table.backup.fields, visit, table.backup.query); err != nil {
			return err
		}
	}
	return nil
}

// Restorer adds a backup's records to a store, without the forgotten.
type Restorer struct {
	Store     *Store
	Forgotten Eraser
	// WithTokens has the access tokens added too.
	WithTokens bool
	// MergeLedger adds what a line has spent, which only the ledger can read.
	MergeLedger func(context.Context, LedgerLine) error
	// Progress counts up to TotalBlocks.
	Progress    Progress
	TotalBlocks int

	Restored Restored
}

// Restored is what a restore added.
type Restored struct {
	Counts
	// Kept counts the blocks of which the store had a copy as late, and TokensLeft the tokens that were not added.
	Kept, TokensLeft int
}

// Add restores one record. Adding it again changes nothing.
func (r *Restorer) Add(ctx context.Context, record Record) error {
	if restore := ruleOf(record).restore; restore != nil {
		return restore(r, ctx, record)
	}
	return nil
}

func unlessNotFound(err error) error {
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}
