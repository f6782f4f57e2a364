package store

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Entry is a small named value. Its name begins with its kind, such as AlertEntry.
// One that is about a person spells out their address, in its name or its data, so that forgetting them finds it.
type Entry struct {
	Name string
	At   time.Time
	Data []byte
}

const selectEntries = `SELECT name, noted_at, data FROM analytics_notes `

func entryFields(e *Entry) []any { return []any{&e.Name, timeIn{&e.At}, &e.Data} }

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
func (s *Store) PutEntry(ctx context.Context, entry Entry) error {
	if !slices.ContainsFunc(entryKinds, func(kind entryKind) bool { return strings.HasPrefix(entry.Name, kind.prefix) }) {
		return fmt.Errorf("the entry %q is of no known kind; add its kind to entryKinds", entry.Name)
	}
	_, err := s.insertEntry(ctx, entry, `DO UPDATE SET noted_at = excluded.noted_at, data = excluded.data`)
	return err
}

// addEntry stores an entry, or returns false if its name is taken. It takes any kind, as a later release's backup may have more.
func (s *Store) addEntry(ctx context.Context, entry Entry) (added bool, err error) {
	return s.insertEntry(ctx, entry, `DO NOTHING`)
}

func (s *Store) insertEntry(ctx context.Context, entry Entry, onConflict string) (bool, error) {
	data := entry.Data
	if data == nil {
		data = []byte{} // nil would be NULL
	}
	return s.exec(ctx, "notes", `INSERT INTO analytics_notes (name, noted_at, data) VALUES ($1, $2, $3) ON CONFLICT (name) `+onConflict,
		entry.Name, millis(entry.At), data)
}

// DeleteEntry removes an entry, if there is one.
func (s *Store) DeleteEntry(ctx context.Context, name string) error {
	_, err := s.exec(ctx, "notes", `DELETE FROM analytics_notes WHERE name = $1`, name)
	return err
}

var entriesBackup = backupRule{
	query: selectEntries,
	fields: func(r *Record) []any {
		r.Entry = &Entry{}
		return entryFields(r.Entry)
	},
	owns:    func(r Record) bool { return r.Entry != nil },
	count:   func(c *Counts, _ Record) { c.Entries++ },
	restore: (*Restorer).addEntry,
}

func (r *Restorer) addEntry(ctx context.Context, record Record) error {
	if record.Entry.names(r.Forgotten) {
		return nil
	}
	added, err := r.Store.addEntry(ctx, *record.Entry)
	if added && err == nil {
		r.Restored.Entries++
	}
	return err
}

var entriesAdoption = adoptionRule{move: (*Store).copyEntries}

// copyEntries has what is known of the facts, such as an assumption that verify contradicted, go with them.
// The copies have no time, so that none passes for a recent finding about the present secret.
func (s *Store) copyEntries(ctx context.Context, from, to string, _ Progress) error {
	for _, kind := range entryKinds {
		if !kind.ofAccount {
			continue
		}
		entry, err := s.Entry(ctx, kind.prefix+from)
		if err == nil {
			_, err = s.addEntry(ctx, Entry{Name: kind.prefix + to, Data: entry.Data})
		}
		if err := unlessNotFound(err); err != nil {
			return err
		}
	}
	return nil
}

func (s *sweep) eraseEntries(ctx context.Context) error {
	entries, err := s.store.Entries(ctx, "")
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if !entry.names(s.forgotten) {
			continue
		}
		if err := s.store.DeleteEntry(ctx, entry.Name); err != nil {
			return err
		}
		s.erased.Entries++
	}
	return nil
}

// names tries each part of the entry's name as a person, and as the vendor whose id another part may be.
func (e Entry) names(forgotten Eraser) bool {
	if forgotten.Text(e.Name) != e.Name {
		return true
	}
	parts := strings.Split(e.Name, "/")
	for _, part := range parts {
		vendor := vendorOf(part)
		inData := !bytes.Equal(forgotten.JSON(vendor, e.Data), e.Data)
		inName := slices.ContainsFunc(parts, func(label string) bool { return forgotten.Has(vendor, label) })
		if inData || inName {
			return true
		}
	}
	return false
}
