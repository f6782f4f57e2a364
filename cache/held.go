package cache

import (
	"context"
	"iter"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Held returns the days of a dataset that are held at the finest grain, and those held at any.
func (c *Cache) Held(ctx context.Context, key Key) (finest, some period.Set, err error) {
	view, err := c.holdings.ReadView(ctx, key)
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
		for _, header := range slices.Backward(c.holdings.LastView(key).Held) {
			if !days.Has(header.Days.End) {
				continue
			}
			block, err := c.holdings.Block(ctx, key, &header)
			if err == nil && !yield(header.Days, block) {
				return
			}
		}
	}
}
