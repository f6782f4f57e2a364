package holdings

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
	store    *store.Store
	maxBytes int

	mu         sync.Mutex
	blocks     *simplelru.LRU[blockName, *fact.Block]
	bytes      int
	names      *fact.Names
	generation string
}

type blockName struct {
	key    Key
	feed   string
	days   period.Range
	digest int64
}

func newMemory(db *store.Store, maxBytes int) *memory {
	m := &memory{store: db, maxBytes: maxBytes, names: &fact.Names{}}
	// The only error is for a size below 1.
	m.blocks, _ = simplelru.NewLRU(math.MaxInt, func(_ blockName, dropped *fact.Block) { m.bytes -= dropped.Size() })
	return m
}

// keepTo drops the blocks and names of any other generation of the store, as they may be of someone who has been forgotten.
func (m *memory) keepTo(generation string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if generation != m.generation {
		m.blocks.Purge()
		m.names = &fact.Names{}
		m.generation = generation
	}
}

// block returns a header's facts. A damaged block is dropped from the store, so that its days are fetched again.
func (m *memory) block(ctx context.Context, key Key, header *store.Header) (*fact.Block, error) {
	name := blockName{key, header.Feed, header.Days, header.Digest}
	m.mu.Lock()
	block, held := m.blocks.Get(name)
	names := m.names
	m.mu.Unlock()
	if held {
		return block, nil
	}

	data, err := m.store.BlockData(ctx, key.Name(), *header)
	if errors.Is(err, store.ErrNotFound) {
		return nil, fact.ErrDamaged
	} else if err != nil {
		return nil, err
	}
	block, err = fact.Decode(data, names)
	if err != nil {
		dropErr := m.store.DropBlock(ctx, key.Name(), *header)
		return nil, errors.Join(err, dropErr)
	}
	if key.Dataset.Adjust != nil {
		key.Dataset.Adjust(key.Account, block)
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	if names == m.names && !m.blocks.Contains(name) {
		m.blocks.Add(name, block)
		m.bytes += block.Size()
		for m.bytes > m.maxBytes {
			m.blocks.RemoveOldest()
		}
	}
	return block, nil
}
