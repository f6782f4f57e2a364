package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

const selectForgotten = `SELECT hash FROM analytics_forgotten`

// A backup's forgotten join the store's list before a Restorer begins, so they have no restore of their own.
var forgottenBackup = backupRule{
	query:  selectForgotten,
	fields: func(r *Record) []any { return []any{&r.Forgotten} },
	owns:   func(r Record) bool { return r.Forgotten != "" },
	count:  func(c *Counts, _ Record) { c.Forgotten++ },
}

// Forgotten lists the hashes of the addresses and ids that may not be stored. The list only grows.
func (s *Store) Forgotten(ctx context.Context) ([]string, error) {
	return list(ctx, s, itself[string], selectForgotten)
}

// AddForgotten adds to the list of the forgotten. It shuts out releases of format 1, which would store them again.
func (s *Store) AddForgotten(ctx context.Context, hashes []string) error {
	if len(hashes) == 0 {
		return nil
	}
	return s.write(ctx, "forgotten", func(ctx context.Context, tx *sql.Tx) error {
		for _, hash := range hashes {
			if _, err := tx.ExecContext(ctx, `INSERT INTO analytics_forgotten (hash) VALUES ($1) ON CONFLICT DO NOTHING`, hash); err != nil {
				return err
			}
		}
		return requireFormat(ctx, tx, 2)
	})
}

// Eraser knows the forgotten, and takes them out of data. It is an *erase.List, which has the contracts.
type Eraser interface {
	Len() int
	Has(vendor, label string) bool
	Text(text string) string
	JSON(vendor string, document []byte) []byte
	Block(vendor string, data []byte) (erased []byte, rows int, err error)
	Learn(vendor string, block []byte) error
	Save(ctx context.Context, s *Store) error
}

// Erased is what forgetting changed or removed. Forgotten counts the vendors' ids that were found.
type Erased struct {
	Counts
	Rows, Replies int
}

// sweep is one pass over a store to erase the forgotten.
type sweep struct {
	store     *Store
	forgotten Eraser
	progress  Progress
	erased    Erased
}

// Erase takes the forgotten out of every table, and then out of the database's files.
func (s *Store) Erase(ctx context.Context, forgotten Eraser, progress Progress) (Erased, error) {
	sweep := &sweep{store: s, forgotten: forgotten, progress: progress}
	err := sweep.run(ctx)
	return sweep.erased, err
}

// run learns every id before it erases any, as the block that ties an id to an address can be read only once.
func (s *sweep) run(ctx context.Context) error {
	known := s.forgotten.Len()
	if err := s.search(ctx); err != nil {
		return err
	}
	s.erased.Forgotten = s.forgotten.Len() - known

	var personal []string
	for _, table := range tables {
		if table.erase == nil {
			continue
		}
		if err := table.erase(s, ctx); err != nil {
			return err
		}
		personal = append(personal, table.name)
	}
	if err := s.progress(ctx, "Compacting", 0, 0); err != nil {
		return err
	}
	return s.store.compact(ctx, personal)
}

// search goes on until it learns nothing more. An address leads to a login, that to an id, and the id to former names,
// each perhaps in a block that was already read.
func (s *sweep) search(ctx context.Context) error {
	for {
		known := s.forgotten.Len()
		for _, table := range tables {
			if table.search == nil {
				continue
			}
			if err := table.search(s, ctx); err != nil {
				return err
			}
		}
		if s.forgotten.Len() == known {
			return s.forgotten.Save(ctx, s.store)
		}
	}
}

// compact writes some tables anew, so that nothing that was removed stays in the files. Other writers wait meanwhile.
func (s *Store) compact(ctx context.Context, tables []string) error {
	return s.explain(ctx, s.withPools(ctx, func(ctx context.Context, pools *pools) error {
		if _, err := pools.writer.ExecContext(ctx, s.dialect.compaction(tables)); err != nil {
			return err
		}
		deadline := time.Now().Add(time.Minute)
		for {
			err := s.dialect.flush(ctx, *pools)
			if !errors.Is(err, errJournalInUse) || time.Now().After(deadline) {
				return err
			}
			time.Sleep(50 * time.Millisecond)
		}
	}))
}
