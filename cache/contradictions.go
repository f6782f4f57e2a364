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

// One cause often fails several checks, and the first few say enough.
const maxContradictionNotes = 2

// Contradiction is an assumption about an account that its own data has contradicted.
type Contradiction struct {
	// Note goes with every answer from the Datasets, or from any of the account's if none is named.
	Note     string   `json:"note"`
	Datasets []string `json:"datasets,omitempty"`
}

func (c Contradiction) concerns(datasets []*vendors.Dataset) bool {
	if len(c.Datasets) == 0 || len(datasets) == 0 {
		return true
	}
	return slices.ContainsFunc(datasets, func(dataset *vendors.Dataset) bool { return slices.Contains(c.Datasets, dataset.Name) })
}

// Contradictions returns the notes for an answer that rests on any of those datasets, or with none, on anything of the account's.
// A store that cannot be read gives none, and fails the answer by itself.
func (c *Cache) Contradictions(ctx context.Context, account *vendors.Account, datasets ...*vendors.Dataset) (notes []string) {
	byCheck := c.contradictions.of(ctx, c.options.Store, account)
	for _, check := range slices.Sorted(maps.Keys(byCheck)) {
		if byCheck[check].concerns(datasets) && len(notes) < maxContradictionNotes {
			notes = append(notes, byCheck[check].Note)
		}
	}
	return notes
}

// UpdateContradictions replaces an account's contradictions, which are keyed by check, in every process.
func (c *Cache) UpdateContradictions(ctx context.Context, account *vendors.Account, revise func(earlier map[string]Contradiction) map[string]Contradiction) error {
	db := c.options.Store
	earlier, err := readContradictions(ctx, db, account)
	if err != nil {
		return err
	}
	revised := revise(earlier)
	if len(earlier)+len(revised) == 0 {
		return nil
	}
	data, _ := json.Marshal(revised) // strings always marshal
	if err := db.PutEntry(ctx, store.Entry{Name: contradictionsName(account), At: now(), Data: data}); err != nil {
		return err
	}
	return db.Announce(ctx)
}

// contradictionsMemo holds each account's contradictions for one generation of the store.
type contradictionsMemo struct {
	mu         sync.Mutex
	generation string
	byDataKey  map[string]map[string]Contradiction
}

func (m *contradictionsMemo) of(ctx context.Context, db *store.Store, account *vendors.Account) map[string]Contradiction {
	generation, _ := db.Generation()
	dataKey := account.DataKey()
	m.mu.Lock()
	if m.byDataKey == nil || m.generation != generation {
		m.generation = generation
		m.byDataKey = map[string]map[string]Contradiction{}
	}
	ofGeneration := m.byDataKey
	byCheck, read := ofGeneration[dataKey]
	m.mu.Unlock()
	if read {
		return byCheck
	}
	byCheck, err := readContradictions(context.WithoutCancel(ctx), db, account)
	if err == nil {
		m.mu.Lock()
		ofGeneration[dataKey] = byCheck
		m.mu.Unlock()
	}
	return byCheck
}

func contradictionsName(account *vendors.Account) string {
	return store.VerifyEntry + account.DataKey()
}

func readContradictions(ctx context.Context, db *store.Store, account *vendors.Account) (byCheck map[string]Contradiction, err error) {
	entry, err := db.Entry(ctx, contradictionsName(account))
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	err = json.Unmarshal(entry.Data, &byCheck)
	return byCheck, err
}
