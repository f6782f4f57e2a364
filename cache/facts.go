package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Facts is what could be had for a need.
type Facts struct {
	Coverage coverage.Coverage
	// Source, Missing, Short and Due repeat what Coverage says.
	answer.Source
	Missing, Short period.Set
	Due            bool
	Rows           int
	// Units, Notes and NoUnit gather what the blocks say of themselves.
	Units, Notes []string
	NoUnit       string
	// Caveat is the one among Notes, if any, that the dataset gives about its figures.
	Caveat string

	cache      *Cache
	key        Key
	held       []store.Header
	blocks     []*store.Header
	generation string
	renames    int64
}

// Unchanged reports whether the same lookup would find the same blocks now, none of them due. That counts as a hit.
func (f *Facts) Unchanged() bool {
	if f.cache == nil {
		return true
	}
	view := f.cache.lastView(f.key)
	same := len(f.held) > 0 && len(view.Held) == len(f.held) && &view.Held[0] == &f.held[0] && view.NoneDue(f.blocks) &&
		f.cache.stillGeneration(f.generation) && f.cache.histories.renames.Load() == f.renames
	if same {
		f.cache.options.Observer.CacheLookup(f.key.Account.Name, true)
	}
	return same
}

// Each visits the blocks in order. No two of them share a day, and each lies within one of the need's buckets.
// They pass through memory one by one, so a question may be larger than the cap.
func (f *Facts) Each(ctx context.Context, visit func(period.Range, *fact.Block) error) error {
	for i, h := range f.blocks {
		b, err := f.cache.memory.block(ctx, f.key, h)
		if errors.Is(err, fact.ErrDamaged) {
			// Reading drops the other damaged blocks too, so that one fetch replaces them all.
			for _, h := range f.blocks[i+1:] {
				_, _ = f.cache.memory.block(ctx, f.key, h)
			}
		}
		if err == nil {
			err = visit(h.Days, b)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Effort is how much a lookup fetches of what is not held.
type Effort int

const (
	// FetchLacking fetches whatever is lacking.
	FetchLacking Effort = iota
	// FetchIfQuick fetches nothing if that would take more requests than the quota allows at once.
	FetchIfQuick
	// FetchNothing makes do with what is held.
	FetchNothing
)

// Facts meets a need from what is held, fetching the rest until ctx ends. The fetch then goes on without the caller.
// Whatever goes wrong is told in the result's Coverage.
func (c *Cache) Facts(ctx context.Context, key Key, need planner.Need) *Facts {
	return c.FactsWith(ctx, key, need, FetchLacking)
}

// FactsWith is Facts, with a bound on what is fetched.
func (c *Cache) FactsWith(ctx context.Context, key Key, need planner.Need, effort Effort) *Facts {
	f, err := c.facts(ctx, key, need, effort)
	// Each feed may hold a damaged copy of the same days.
	for tries := len(key.Dataset.Stored()); tries > 0 && errors.Is(err, fact.ErrDamaged); tries-- {
		c.index(key).held.Store(nil)
		f, err = c.facts(ctx, key, need, effort)
	}
	if err != nil {
		f = &Facts{Coverage: failed(ctx, key.Account, err)}
	} else {
		f.Notes = append(f.Notes, c.Doubts(ctx, key.Account, key.Dataset)...)
	}
	f.Source, f.Due = answer.SourceOf(f.Coverage), f.Coverage.Due
	f.Missing, f.Short = period.Set{need.Days()}.Without(f.Coverage.Known), f.Coverage.Days(coverage.Short)
	return f
}

func (c *Cache) facts(ctx context.Context, key Key, need planner.Need, effort Effort) (*Facts, error) {
	if key.Account.Problem != nil {
		return nil, key.Account.Problem
	}
	view, generation, err := c.currentView(ctx, key)
	if err != nil {
		return nil, err
	}
	held := view.Cover(need)
	c.options.Observer.CacheLookup(key.Account.Name, !held.Due)
	var why error
	if held.Due {
		why = c.heldUp(ctx, key.Account, c.fill(ctx, key, need, effort), key.limits(need)...)
		view = c.lastView(key)
		held = view.Cover(need)
	}
	if held.Recheck && !held.Due && c.recheckFacts(ctx, key, need) {
		view = c.lastView(key)
		held = view.Cover(need)
	}
	// The wait for the next request says little when many more must follow it.
	if delayed, ok := errors.AsType[*Delayed](why); errors.Is(why, errLoading) || ok && (delayed.ourShare || delayed.RetryAfter < shortWait) {
		if rest := view.Cheapest(need); !ok || c.duration(rest) > time.Minute {
			why = c.loading(ctx, key, rest)
		}
	}

	unknown, err := c.dropUnknown(ctx, key, need.Metric, &held)
	if err != nil {
		return nil, err
	}
	f := &Facts{
		Coverage: describe(ctx, key, view, need, held, unknown, why),
		cache:    c, key: key, held: view.Held, blocks: held.Blocks, generation: generation, renames: c.histories.renames.Load(),
	}
	c.pointToOrphans(ctx, f)
	if err := f.summarize(ctx, need.Metric); err != nil {
		return nil, err
	}
	return f, c.checkReach(ctx, f)
}

// summarize gathers what the blocks say of themselves, and what their dataset says of them.
func (f *Facts) summarize(ctx context.Context, read fact.Metric) error {
	key, sums := f.key, map[fact.Metric]float64{}
	var omitted omissions
	err := f.Each(context.WithoutCancel(ctx), func(days period.Range, b *fact.Block) error {
		f.Rows += b.Rows
		omitted.add(days, b, read)
		for m := range b.Values {
			sums[m] += m.Number(b.Magnitude(m)).Float()
		}
		// A block with neither rows nor a unit says nothing of the unit.
		if unit := key.Account.UnitOf(b); (b.Rows > 0 || b.Unit != "") && !slices.Contains(f.Units, unit) {
			f.Units = append(f.Units, unit)
		}
		if b.Note != "" && !slices.Contains(f.Notes, b.Note) {
			f.Notes = append(f.Notes, b.Note)
		}
		if b.NoUnit != "" {
			f.NoUnit = b.NoUnit
		}
		return nil
	})
	f.Coverage = omitted.qualify(key.Account, f.Coverage)
	if f.Units == nil && len(f.blocks) > 0 {
		f.Units = []string{key.Account.UnitOf(&fact.Block{})}
	}
	if key.Dataset.Caveat != nil && len(f.blocks) > 0 {
		if caveat := key.Dataset.Caveat(key.Account, vendors.Summary{Metric: read, Units: f.Units, Sums: sums}); caveat != "" {
			f.Notes, f.Caveat = append(f.Notes, caveat), caveat
		}
	}
	return err
}

// dropUnknown moves the days on which the vendor has no figures for a metric from a coverage's blocks to its missing days.
func (c *Cache) dropUnknown(ctx context.Context, key Key, m fact.Metric, held *planner.Coverage) (unknown period.Set, err error) {
	all := Facts{cache: c, key: key, blocks: held.Blocks}
	err = all.Each(context.WithoutCancel(ctx), func(days period.Range, b *fact.Block) error {
		if slices.Contains(b.Lacks, m) {
			unknown = unknown.With(days)
		}
		return nil
	})
	held.Drop(unknown)
	return unknown, err
}

// fill fetches what a need lacks, and returns why it could not.
func (c *Cache) fill(ctx context.Context, key Key, need planner.Need, effort Effort) error {
	if effort == FetchNothing {
		_, err := c.view(context.WithoutCancel(ctx), key) // another process may have fetched it
		return cmp.Or(err, errLoading)
	}
	if effort == FetchIfQuick && !c.options.Unmetered {
		if cost, err := c.Cost(ctx, key, need); err != nil {
			return err
		} else if cost > c.options.Ledger.Allowed(key.Dataset.Finest().Endpoint.RateLimit) {
			return fmt.Errorf("%s would need about %d requests for this detail, so it was not fetched; %s", key.Account.Title, cost, SyncAdvice)
		}
	}
	return c.jobs.await(ctx, fmt.Sprint(key.name(), need), foreground, func(ctx context.Context, j *job) error {
		return (&loader{Cache: c, Key: key, job: j}).fill(ctx, need)
	})
}

// Prefetch fetches what a need lacks on spare quota, and waits for that until ctx ends. The fetch then goes on without the caller.
// A later lookup shows how far it has come.
func (c *Cache) Prefetch(ctx context.Context, key Key, need planner.Need) {
	if key.Account.Problem != nil || !c.lastView(key).Cover(need).Due {
		return
	}
	_ = c.jobs.await(ctx, fmt.Sprint("prefetch/", key.name(), need), spare, func(ctx context.Context, j *job) error {
		return (&loader{Cache: c, Key: key, job: j}).fill(ctx, need)
	})
}

// Cost estimates how many requests a need would take now.
func (c *Cache) Cost(ctx context.Context, key Key, need planner.Need) (int, error) {
	if !c.lastView(key).Cover(need).Due {
		return 0, nil
	}
	view, err := c.view(ctx, key)
	return planner.Cost(view.Cheapest(need)), err
}
