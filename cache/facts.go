package cache

import (
	"context"
	"errors"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Facts is what could be had for a need.
type Facts struct {
	coverage.Coverage
	Rows int
	// Units, Notes and NoUnit gather what the blocks say of themselves.
	Units, Notes []string
	NoUnit       string
	// Caveat is the one among Notes, if any, that the dataset gives about its figures.
	Caveat string

	cache *Cache
	key   Key
	// held is all of the dataset's blocks, and blocks those that meet the need.
	held   []store.Header
	blocks []*store.Header
	// generation and renames are the store's and the histories' at the lookup.
	generation string
	renames    int64
}

// Unchanged reports whether the same lookup would find the same blocks now, none of them due. That counts as a hit.
func (f *Facts) Unchanged() bool {
	if f.cache == nil {
		return true
	}
	view := f.cache.holdings.LastView(f.key)
	sameList := len(f.held) > 0 && len(view.Held) == len(f.held) && &view.Held[0] == &f.held[0]
	if !sameList || !view.NoneDue(f.blocks) {
		return false
	}
	if !f.cache.holdings.StillGeneration(f.generation) || f.cache.histories.renames.Load() != f.renames {
		return false
	}
	f.cache.options.Observer.CacheLookup(f.key.Account.Vendor.Name, true)
	return true
}

// Each visits the blocks in order. No two of them share a day, and each lies within one of the need's buckets.
// They pass through memory one by one, so a question may be larger than its bound.
func (f *Facts) Each(ctx context.Context, visit func(period.Range, *fact.Block) error) error {
	for i, header := range f.blocks {
		block, err := f.cache.holdings.Block(ctx, f.key, header)
		if errors.Is(err, fact.ErrDamaged) {
			// Reading drops the other damaged blocks too, so that one fetch replaces them all.
			for _, later := range f.blocks[i+1:] {
				_, _ = f.cache.holdings.Block(ctx, f.key, later)
			}
		}
		if err != nil {
			return err
		}
		if err := visit(header.Days, block); err != nil {
			return err
		}
	}
	return nil
}

// findings is what blocks say of themselves that bears on a lookup's coverage.
type findings struct {
	// unrecorded is the days on which the vendor has no figures for the metric. Their blocks count for nothing else.
	unrecorded period.Set
	omitted    omissions
	// partial means that some block is of only a part of the organization.
	partial bool
}

// summarize gathers what the blocks say of themselves, and what their dataset says of them.
func (f *Facts) summarize(ctx context.Context, read fact.Metric) (found findings, err error) {
	account, dataset := f.key.Account, f.key.Dataset
	sums := map[fact.Metric]float64{}
	counted := 0
	err = f.Each(context.WithoutCancel(ctx), func(days period.Range, block *fact.Block) error {
		if slices.Contains(block.Lacks, read) {
			found.unrecorded = found.unrecorded.With(days)
			return nil
		}
		counted++
		f.add(block)
		found.omitted.add(days, block, read)
		if account.Visibility != nil && account.Visibility.IsPartial(block.About) {
			found.partial = true
		}
		for metric := range block.Values {
			sums[metric] += metric.Number(block.Magnitude(metric)).Float()
		}
		return nil
	})
	if err != nil || counted == 0 {
		return found, err
	}
	if f.Units == nil {
		f.Units = []string{account.UnitOf(&fact.Block{})}
	}
	if dataset.Caveat != nil {
		f.Caveat = dataset.Caveat(account, vendors.Summary{Metric: read, Units: f.Units, Sums: sums})
	}
	if f.Caveat != "" {
		f.Notes = append(f.Notes, f.Caveat)
	}
	return found, nil
}

func (f *Facts) add(block *fact.Block) {
	f.Rows += block.Rows
	// A block with neither rows nor a unit says nothing of the unit.
	if block.Rows > 0 || block.Unit != "" {
		f.Units = appendNew(f.Units, f.key.Account.UnitOf(block))
	}
	if block.Note != "" {
		f.Notes = appendNew(f.Notes, block.Note)
	}
	if block.NoUnit != "" {
		f.NoUnit = block.NoUnit
	}
}

func appendNew(list []string, text string) []string {
	if slices.Contains(list, text) {
		return list
	}
	return append(list, text)
}
