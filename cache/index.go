package cache

import (
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// index is the list of a dataset's blocks, as it was last read from the store.
type index struct {
	name string
	held atomic.Pointer[[]store.Header]
	// generation is the store's, from just before held was read.
	generation atomic.Pointer[string]
	// Readers of the store take turns, so that an older list never replaces a newer.
	turn chan struct{}
	// lastKeep is set once this process has tried to keep the dataset.
	lastKeep atomic.Pointer[keepOutcome]
	volume   volume
}

func (c *Cache) index(key Key) *index {
	name := key.name()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.indexes[name] == nil {
		c.indexes[name] = &index{name: name, turn: make(chan struct{}, 1)}
	}
	return c.indexes[name]
}

func (c *Cache) lastView(key Key) planner.View {
	index := c.index(key)
	view := planner.View{Dataset: key.Dataset, Now: now(), Size: index.volume.people()}
	if held := index.held.Load(); held != nil {
		view.Held = *held
	}
	return view
}

// view reads what the store holds now. If it cannot, it returns the last view with the error.
func (c *Cache) view(ctx context.Context, key Key) (planner.View, error) {
	index := c.index(key)
	select {
	case index.turn <- struct{}{}:
		defer func() { <-index.turn }()
	case <-ctx.Done():
		return c.lastView(key), ctx.Err()
	}
	generation, _ := c.options.Store.Generation() // Headers would fail alike
	c.memory.keepTo(generation)
	held, err := c.options.Store.Headers(ctx, index.name)
	if err != nil {
		return c.lastView(key), err
	}
	// An unchanged list keeps its identity, by which Facts.Unchanged knows it.
	if !slices.Equal(held, c.lastView(key).Held) {
		c.histories.views.Add(1)
		index.held.Store(&held)
	}
	index.generation.Store(&generation)
	return c.lastView(key), nil
}

// currentView is lastView, unless the store's generation has changed since that was read. Fresh blocks stay right whatever
// other processes have fetched, so a hit need not read the store; but not once they are erased, or the store is another.
func (c *Cache) currentView(ctx context.Context, key Key) (view planner.View, generation string, err error) {
	if generation, err = c.options.Store.Generation(); err != nil {
		return view, "", err
	}
	if read := c.index(key).generation.Load(); read != nil && *read != generation {
		view, err = c.view(ctx, key)
		return view, generation, err
	}
	return c.lastView(key), generation, nil
}

func (c *Cache) stillGeneration(generation string) bool {
	current, err := c.options.Store.Generation()
	return err == nil && current == generation
}

// Held returns the days of a dataset that are held at the finest grain, and those held at any.
func (c *Cache) Held(ctx context.Context, key Key) (finest, some period.Set, err error) {
	view, err := c.view(ctx, key)
	for _, h := range view.Held {
		if h.AsOf.IsZero() {
			continue // the vendor has not published these days
		}
		some = some.With(h.Days)
		if key.Dataset.Finest().StoredAs(h.Feed) && h.Days.Len() == 1 {
			finest = finest.With(h.Days)
		}
	}
	return finest, some, err
}

// HeldBlocks yields the held blocks that end on one of those days, latest first, of any feed and age. It fetches nothing.
func (c *Cache) HeldBlocks(ctx context.Context, key Key, days period.Range) iter.Seq2[period.Range, *fact.Block] {
	return func(yield func(period.Range, *fact.Block) bool) {
		for _, h := range slices.Backward(c.lastView(key).Held) {
			if !days.Has(h.Days.End) {
				continue
			}
			if b, err := c.memory.block(ctx, key, &h); err == nil && !yield(h.Days, b) {
				return
			}
		}
	}
}
