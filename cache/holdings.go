package cache

import (
	"context"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// holdings is this process's knowledge of the facts in the store: a list of each dataset's blocks, and the blocks that
// were last used. It fetches nothing.
type holdings struct {
	store  *store.Store
	memory *memory
	// changes counts those that this process has seen to any dataset.
	changes atomic.Int64

	mu      sync.Mutex
	indexes map[string]*index
}

// index is the list of a dataset's blocks, as it was last read from the store.
type index struct {
	name    string
	headers atomic.Pointer[[]store.Header]
	// generation is the store's, from just before headers were read.
	generation atomic.Pointer[string]
	// Readers of the store take turns, so that an older list never replaces a newer.
	turn chan struct{}
	// lastKeep is set once this process has tried to keep the dataset.
	lastKeep  atomic.Pointer[fetch.Outcome]
	rowCounts rowCounts
}

func newHoldings(db *store.Store, maxBytes int) *holdings {
	return &holdings{store: db, memory: newMemory(db, maxBytes), indexes: map[string]*index{}}
}

func (h *holdings) index(key Key) *index {
	name := key.name()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.indexes[name] == nil {
		h.indexes[name] = &index{name: name, turn: make(chan struct{}, 1)}
	}
	return h.indexes[name]
}

// lastView returns what the store held when it was last read.
func (h *holdings) lastView(key Key) planner.View {
	index := h.index(key)
	view := planner.View{Dataset: key.Dataset, Now: now(), Size: index.rowCounts.people()}
	if headers := index.headers.Load(); headers != nil {
		view.Held = *headers
	}
	return view
}

// readView reads what the store holds now. If it cannot, it returns the last view with the error.
func (h *holdings) readView(ctx context.Context, key Key) (planner.View, error) {
	index := h.index(key)
	select {
	case index.turn <- struct{}{}:
		defer func() { <-index.turn }()
	case <-ctx.Done():
		return h.lastView(key), ctx.Err()
	}
	generation, _ := h.store.Generation() // Headers would fail alike
	h.memory.keepTo(generation)
	headers, err := h.store.Headers(ctx, index.name)
	if err != nil {
		return h.lastView(key), err
	}
	// An unchanged list keeps its identity, by which Facts.Unchanged knows it.
	if !slices.Equal(headers, h.lastView(key).Held) {
		h.changes.Add(1)
		index.headers.Store(&headers)
	}
	index.generation.Store(&generation)
	return h.lastView(key), nil
}

// validView is lastView, unless the store's generation has changed since that was read. Fresh blocks stay right whatever
// other processes have fetched, so a hit need not read the store; but not once they are erased, or the store is another.
func (h *holdings) validView(ctx context.Context, key Key) (view planner.View, generation string, err error) {
	generation, err = h.store.Generation()
	if err != nil {
		return view, "", err
	}
	if read := h.index(key).generation.Load(); read != nil && *read != generation {
		view, err = h.readView(ctx, key)
		return view, generation, err
	}
	return h.lastView(key), generation, nil
}

// discardView makes the next lookup read the store.
func (h *holdings) discardView(key Key) { h.index(key).headers.Store(nil) }

func (h *holdings) stillGeneration(generation string) bool {
	current, err := h.store.Generation()
	return err == nil && current == generation
}

// block returns a header's facts, or fact.ErrDamaged if they must be fetched again.
func (h *holdings) block(ctx context.Context, key Key, header *store.Header) (*fact.Block, error) {
	return h.memory.block(ctx, key, header)
}

// Held returns the days of a dataset that are held at the finest grain, and those held at any.
func (c *Cache) Held(ctx context.Context, key Key) (finest, some period.Set, err error) {
	view, err := c.holdings.readView(ctx, key)
	for _, header := range view.Held {
		if header.AsOf.IsZero() {
			continue // the vendor has not published these days
		}
		some = some.With(header.Days)
		if key.Dataset.Finest().StoredAs(header.Feed) && header.Days.Len() == 1 {
			finest = finest.With(header.Days)
		}
	}
	return finest, some, err
}

// HeldBlocks yields the held blocks that end on one of those days, latest first, of any feed and age. It fetches nothing.
func (c *Cache) HeldBlocks(ctx context.Context, key Key, days period.Range) iter.Seq2[period.Range, *fact.Block] {
	return func(yield func(period.Range, *fact.Block) bool) {
		for _, header := range slices.Backward(c.holdings.lastView(key).Held) {
			if !days.Has(header.Days.End) {
				continue
			}
			block, err := c.holdings.block(ctx, key, &header)
			if err == nil && !yield(header.Days, block) {
				return
			}
		}
	}
}
