// Package holdings owns one process's knowledge of the facts in the store: a list of each dataset's blocks, the blocks that
// were last used, and each dataset's size. It fetches nothing.
package holdings

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// Holdings is safe for concurrent use.
type Holdings struct {
	store   *store.Store
	memory  *memory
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
	turn      chan struct{}
	rowCounts rowCounts
}

// New returns holdings that keep up to maxBytes of facts in memory.
func New(db *store.Store, maxBytes int) *Holdings {
	return &Holdings{store: db, memory: newMemory(db, maxBytes), indexes: map[string]*index{}}
}

func (h *Holdings) index(key Key) *index {
	name := key.Name()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.indexes[name] == nil {
		h.indexes[name] = &index{name: name, turn: make(chan struct{}, 1)}
	}
	return h.indexes[name]
}

// LastView returns what the store held when it was last read.
func (h *Holdings) LastView(key Key) planner.View {
	index := h.index(key)
	// The wall clock alone: the monotonic one stops while a laptop sleeps, which would make old copies look fresh.
	now := time.Now().UTC().Truncate(time.Millisecond)
	view := planner.View{Dataset: key.Dataset, Now: now, Size: index.rowCounts.people()}
	if headers := index.headers.Load(); headers != nil {
		view.Held = *headers
	}
	return view
}

// ReadView reads what the store holds now. If it cannot, it returns the last view with the error.
func (h *Holdings) ReadView(ctx context.Context, key Key) (planner.View, error) {
	index := h.index(key)
	select {
	case index.turn <- struct{}{}:
		defer func() { <-index.turn }()
	case <-ctx.Done():
		return h.LastView(key), ctx.Err()
	}
	generation, _ := h.store.Generation() // Headers would fail alike
	h.memory.keepTo(generation)
	headers, err := h.store.Headers(ctx, index.name)
	if err != nil {
		return h.LastView(key), err
	}
	// An unchanged list keeps its identity, by which Facts.Unchanged knows it.
	if !slices.Equal(headers, h.LastView(key).Held) {
		h.changes.Add(1)
		index.headers.Store(&headers)
	}
	index.generation.Store(&generation)
	return h.LastView(key), nil
}

// ValidView is LastView, unless the store's generation has changed since that was read. Fresh blocks stay right whatever
// other processes have fetched, so a hit need not read the store; but not once they are erased, or the store is another.
func (h *Holdings) ValidView(ctx context.Context, key Key) (view planner.View, generation string, err error) {
	generation, err = h.store.Generation()
	if err != nil {
		return view, "", err
	}
	if read := h.index(key).generation.Load(); read != nil && *read != generation {
		view, err = h.ReadView(ctx, key)
		return view, generation, err
	}
	return h.LastView(key), generation, nil
}

// DiscardView makes the next lookup read the store.
func (h *Holdings) DiscardView(key Key) { h.index(key).headers.Store(nil) }

// StillGeneration reports whether the store can be read, and is of that generation.
func (h *Holdings) StillGeneration(generation string) bool {
	current, err := h.store.Generation()
	return err == nil && current == generation
}

// Block returns a header's facts, or fact.ErrDamaged if they must be fetched again.
func (h *Holdings) Block(ctx context.Context, key Key, header *store.Header) (*fact.Block, error) {
	return h.memory.block(ctx, key, header)
}

// Changes counts those that this process has seen to any dataset's list.
func (h *Holdings) Changes() int64 { return h.changes.Load() }

// RecordRows takes in how many rows the vendor says that a query has. It returns ErrOversized if the query had better be split.
func (h *Holdings) RecordRows(key Key, query planner.Fetch, rows int) error {
	return h.index(key).rowCounts.record(query, rows)
}
