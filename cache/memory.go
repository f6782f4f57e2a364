package cache

import (
	"context"
	"errors"
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// memory holds decoded blocks up to a number of bytes, dropping the least recently used.
type memory struct {
	store *store.Store
	limit int

	mu         sync.Mutex
	blocks     *simplelru.LRU[blockName, *fact.Block]
	size       int
	names      *fact.Names
	generation string
}

type blockName struct {
	key    Key
	feed   string
	days   period.Range
	digest int64
}

func newMemory(s *store.Store, limit int) *memory {
	m := &memory{store: s, limit: limit, names: &fact.Names{}}
	// The only error is for a size below 1.
	m.blocks, _ = simplelru.NewLRU(math.MaxInt, func(_ blockName, b *fact.Block) { m.size -= b.Size() })
	return m
}

// keepTo drops the blocks and names of any other generation of the store, as they may be of someone who has been forgotten.
func (m *memory) keepTo(generation string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if generation != m.generation {
		m.blocks.Purge()
		m.names, m.generation = &fact.Names{}, generation
	}
}

// block returns a header's facts. A damaged block is dropped from the store, so that its days are fetched again.
func (m *memory) block(ctx context.Context, key Key, h *store.Header) (*fact.Block, error) {
	name := blockName{key, h.Feed, h.Days, h.Digest}
	m.mu.Lock()
	b, held := m.blocks.Get(name)
	names := m.names
	m.mu.Unlock()
	if held {
		return b, nil
	}

	data, err := m.store.BlockData(ctx, key.name(), *h)
	if errors.Is(err, store.ErrNotFound) {
		return nil, fact.ErrDamaged
	} else if err != nil {
		return nil, err
	}
	if b, err = fact.Decode(data, names); err != nil {
		return nil, errors.Join(err, m.store.DropBlock(ctx, key.name(), *h))
	}
	if key.Dataset.Adjust != nil {
		key.Dataset.Adjust(key.Account, b)
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	if names == m.names && !m.blocks.Contains(name) {
		m.blocks.Add(name, b)
		for m.size += b.Size(); m.size > m.limit; {
			m.blocks.RemoveOldest()
		}
	}
	return b, nil
}
