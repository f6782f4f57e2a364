package alert

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// A mark is one thing that is told once: the name of its entry and, for a limit, the amount.
// The entry's data lists the amounts that have been told.
type mark struct{ name, amount string }

// record is a store's entries of what has been told, during one check.
type record struct {
	store   *store.Store
	entries map[string]store.Entry
	// held has the names of the entries that are about something that is true now.
	held map[string]bool
}

func loadRecord(ctx context.Context, db *store.Store) (record, error) {
	entries, err := db.Entries(ctx, entryPrefix)
	record := record{store: db, entries: map[string]store.Entry{}, held: map[string]bool{}}
	for _, n := range entries {
		record.entries[n.Name] = n
	}
	return record, err
}

func (r record) has(mark mark) bool {
	entry, ok := r.entries[mark.name]
	return ok && (mark.amount == "" || slices.Contains(strings.Fields(string(entry.Data)), mark.amount))
}

// add stores the marks that the record lacks. What has been told must be recorded even if the process is asked to stop.
func (r record) add(ctx context.Context, marks ...mark) error {
	for _, mark := range marks {
		if r.has(mark) {
			continue
		}
		entry := store.Entry{Name: mark.name, At: time.Now(), Data: []byte(strings.TrimSpace(string(r.entries[mark.name].Data) + " " + mark.amount))}
		if err := r.store.PutEntry(context.WithoutCancel(ctx), entry); err != nil {
			return fmt.Errorf("the alerts may be told again, as they could not be recorded: %w", err)
		}
		r.entries[mark.name] = entry
	}
	return nil
}

// addTold records some alerts as told.
func (r record) addTold(ctx context.Context, alerts []alert) error {
	for _, alert := range alerts {
		if err := r.add(ctx, alert.marks...); err != nil {
			return err
		}
	}
	return nil
}

// fillInAmounts takes an entry that has no amount, as earlier releases wrote them, for one of the present amount.
func (r record) fillInAmounts(ctx context.Context, marks []mark) error {
	return r.add(ctx, slices.DeleteFunc(marks, func(mark mark) bool {
		entry, ok := r.entries[mark.name]
		return !ok || len(entry.Data) > 0
	})...)
}

// since records that something is true now, and returns since when it has been.
func (r record) since(ctx context.Context, name string) (time.Time, error) {
	r.held[name] = true
	err := r.add(ctx, mark{name: name})
	return r.entries[name].At, err
}

// isNew holds an alert's entries, and reports whether any of its marks is yet to be told.
func (r record) isNew(alert alert) (isNew bool) {
	for _, mark := range alert.marks {
		r.held[mark.name] = true
		isNew = isNew || !r.has(mark)
	}
	return isNew
}

// prune clears the old entries that are not held, and those of gaps that have closed.
func (r record) prune(ctx context.Context) error {
	for name, entry := range r.entries {
		if r.held[name] || time.Since(entry.At) < keepEntries && !strings.HasPrefix(name, gapPrefix) {
			continue
		}
		if err := r.store.DeleteEntry(ctx, name); err != nil {
			return err
		}
	}
	return nil
}
