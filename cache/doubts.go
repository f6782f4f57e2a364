package cache

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Doubt is an assumption about an account that its own data has contradicted.
type Doubt struct {
	// Note goes with every answer from the Datasets, or from any of the account's if none is named.
	Note     string   `json:"note"`
	Datasets []string `json:"datasets,omitempty"`
}

// doubtsMemo holds each account's doubts for one generation of the store.
type doubtsMemo struct {
	mu         sync.Mutex
	generation string
	byAccount  map[string]map[string]Doubt
}

func doubtsName(a *vendors.Account) string { return store.VerifyEntry + a.DataKey() }

// Doubts returns the notes for an answer that rests on any of those datasets, or with none, on anything of the account's.
// A store that cannot be read gives none, and fails the answer by itself.
func (c *Cache) Doubts(ctx context.Context, a *vendors.Account, datasets ...*vendors.Dataset) (notes []string) {
	generation, _ := c.options.Store.Generation()
	m := &c.doubts
	m.mu.Lock()
	if m.byAccount == nil || m.generation != generation {
		m.generation, m.byAccount = generation, map[string]map[string]Doubt{}
	}
	known, key := m.byAccount, a.DataKey()
	doubts, read := known[key]
	m.mu.Unlock()
	if !read {
		var err error
		if doubts, err = c.storedDoubts(context.WithoutCancel(ctx), a); err == nil {
			m.mu.Lock()
			known[key] = doubts
			m.mu.Unlock()
		}
	}
	for _, check := range slices.Sorted(maps.Keys(doubts)) {
		doubt := doubts[check]
		if len(doubt.Datasets) == 0 || len(datasets) == 0 ||
			slices.ContainsFunc(datasets, func(d *vendors.Dataset) bool { return slices.Contains(doubt.Datasets, d.Name) }) {
			notes = append(notes, doubt.Note)
		}
	}
	// One cause often fails several checks, and the first says enough.
	return notes[:min(len(notes), 2)]
}

func (c *Cache) storedDoubts(ctx context.Context, a *vendors.Account) (doubts map[string]Doubt, err error) {
	note, err := c.options.Store.Entry(ctx, doubtsName(a))
	if err == nil {
		err = json.Unmarshal(note.Data, &doubts)
	}
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return doubts, err
}

// UpdateDoubts replaces an account's doubts, which are keyed by check, in every process.
func (c *Cache) UpdateDoubts(ctx context.Context, a *vendors.Account, revise func(earlier map[string]Doubt) map[string]Doubt) error {
	earlier, err := c.storedDoubts(ctx, a)
	doubts := revise(earlier)
	if err != nil || len(earlier)+len(doubts) == 0 {
		return err
	}
	data, _ := json.Marshal(doubts) // strings always marshal
	if err := c.options.Store.PutEntry(ctx, store.Entry{Name: doubtsName(a), At: now(), Data: data}); err != nil {
		return err
	}
	return c.options.Store.Announce(ctx)
}
