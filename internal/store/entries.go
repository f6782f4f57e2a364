package store

import (
	"context"
	"slices"
	"strings"
	"time"
)

// Entry is a small named record that is never pruned. Its name begins with its kind, as in "alert/".
// One that is about a person spells out their address, in its name or its data, so that forgetting them finds it.
// One that is about an account is named "kind/account", so that it is adopted with the facts.
type Entry struct {
	Name string
	At   time.Time
	Data []byte
}

const selectEntries = `SELECT name, noted_at, data FROM analytics_notes `

func entryFields(n *Entry) []any { return []any{&n.Name, timeIn{&n.At}, &n.Data} }

// Entry returns the entry of that name, or ErrNotFound.
func (s *Store) Entry(ctx context.Context, name string) (Entry, error) {
	return one(ctx, s, entryFields, selectEntries+`WHERE name = $1`, name)
}

// Entries lists the entries whose names begin with prefix, by name.
func (s *Store) Entries(ctx context.Context, prefix string) ([]Entry, error) {
	entries, err := list(ctx, s, entryFields, selectEntries+`WHERE substr(name, 1, length(CAST($1 AS TEXT))) = $1`, prefix)
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) }) // the databases collate differently
	return entries, err
}

// PutEntry stores an entry in place of any other of its name.
func (s *Store) PutEntry(ctx context.Context, n Entry) error {
	_, err := s.insertEntry(ctx, n, `DO UPDATE SET noted_at = excluded.noted_at, data = excluded.data`)
	return err
}

// AddEntry stores an entry, or returns false if its name is taken.
func (s *Store) AddEntry(ctx context.Context, n Entry) (added bool, err error) {
	return s.insertEntry(ctx, n, `DO NOTHING`)
}

func (s *Store) insertEntry(ctx context.Context, n Entry, onConflict string) (bool, error) {
	return s.exec(ctx, "notes", `INSERT INTO analytics_notes (name, noted_at, data) VALUES ($1, $2, $3) ON CONFLICT (name) `+onConflict,
		n.Name, millis(n.At), append([]byte{}, n.Data...))
}

// DeleteEntry removes an entry, if there is one.
func (s *Store) DeleteEntry(ctx context.Context, name string) error {
	_, err := s.exec(ctx, "notes", `DELETE FROM analytics_notes WHERE name = $1`, name)
	return err
}
