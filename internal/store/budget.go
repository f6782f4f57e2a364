package store

import (
	"context"
	"strings"
	"time"
	"unicode/utf8"
)

// BudgetWrite is a preview and, once it is confirmed, the record of its write.
type BudgetWrite struct {
	ID string
	// Owner is the data key of the account whose history it is in. Earlier releases put the key of its quota here.
	Owner string `json:"Team"`
	// SentAt is zero until the preview is confirmed.
	PreviewedAt, SentAt time.Time
	// Settled means that the outcome of every change is known. A preview that is settled unsent was declined.
	Settled bool
	Data    []byte
}

// budgetWritesKey is one lock for all owners, as a write may change hands.
const budgetWritesKey = "budget writes"

const selectBudgetWrites = `SELECT id, team, previewed_at, sent_at, settled, data FROM analytics_budget_writes `

func budgetWriteFields(w *BudgetWrite) []any {
	return []any{&w.ID, &w.Owner, timeIn{&w.PreviewedAt}, timeIn{&w.SentAt}, &w.Settled, &w.Data}
}

// AddPreview stores a write that is not yet confirmed.
func (s *Store) AddPreview(ctx context.Context, write BudgetWrite) error {
	_, err := s.exec(ctx, budgetWritesKey, `
		INSERT INTO analytics_budget_writes (id, team, previewed_at, position, sent_at, settled, data) VALUES ($1, $2, $3, 0, 0, FALSE, $4)`,
		write.ID, write.Owner, millis(write.PreviewedAt), write.Data)
	return err
}

// BudgetWrite returns a preview or write, whoever owns it, or ErrNotFound.
func (s *Store) BudgetWrite(ctx context.Context, id string) (BudgetWrite, error) {
	// The id comes from a caller, and PostgreSQL fails on text that it could not hold.
	if !utf8.ValidString(id) || strings.ContainsRune(id, 0) {
		return BudgetWrite{}, ErrNotFound
	}
	return one(ctx, s, budgetWriteFields, selectBudgetWrites+`WHERE id = $1`, id)
}

// MarkSent turns a preview into a write. It returns true to only one caller, ever, and to none once it is declined.
func (s *Store) MarkSent(ctx context.Context, write BudgetWrite) (bool, error) {
	return s.exec(ctx, budgetWritesKey, `
		UPDATE analytics_budget_writes SET sent_at = $2, data = $3, team = $4, position = (SELECT MAX(position) + 1 FROM analytics_budget_writes)
		WHERE id = $1 AND sent_at = 0 AND NOT settled`, write.ID, millis(write.SentAt), write.Data, write.Owner)
}

// Decline settles a preview for good, unless it has been sent.
func (s *Store) Decline(ctx context.Context, write BudgetWrite) error {
	_, err := s.exec(ctx, budgetWritesKey, `UPDATE analytics_budget_writes SET settled = TRUE WHERE id = $1 AND sent_at = 0`, write.ID)
	return err
}

// RecordReply settles a write with what the vendor said of it, which outranks anything recorded before.
func (s *Store) RecordReply(ctx context.Context, write BudgetWrite) error {
	_, err := s.exec(ctx, budgetWritesKey, `UPDATE analytics_budget_writes SET settled = TRUE, data = $2 WHERE id = $1`, write.ID, write.Data)
	return err
}

// RecordOutcome stores what was learned of a write in some other way, unless it is already settled.
func (s *Store) RecordOutcome(ctx context.Context, write BudgetWrite) error {
	_, err := s.exec(ctx, budgetWritesKey, `UPDATE analytics_budget_writes SET settled = $2, data = $3 WHERE id = $1 AND NOT settled`,
		write.ID, write.Settled, write.Data)
	return err
}

// BudgetWrites returns an owner's confirmed writes, newest first: all of them, or only those not yet settled.
func (s *Store) BudgetWrites(ctx context.Context, owner string, unsettled bool) ([]BudgetWrite, error) {
	return list(ctx, s, budgetWriteFields,
		selectBudgetWrites+`WHERE team = $1 AND sent_at <> 0 AND NOT (settled AND $2) ORDER BY position DESC`, owner, unsettled)
}

// MoveBudgetWrites hands one owner's confirmed writes to another. Of several that try at once, one gets them all.
func (s *Store) MoveBudgetWrites(ctx context.Context, from, to string) error {
	const owned = ` WHERE team = $1 AND sent_at <> 0`
	// There are hardly ever any, and looking needs no lock and no room on the disk.
	_, err := one(ctx, s, itself[string], `SELECT id FROM analytics_budget_writes`+owned+` LIMIT 1`, from)
	if err != nil {
		return unlessNotFound(err)
	}
	_, err = s.exec(ctx, budgetWritesKey, `UPDATE analytics_budget_writes SET team = $2`+owned, from, to)
	return err
}
