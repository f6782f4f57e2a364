// Package maintenance owns looking after a store: backing it up, restoring it, adopting what an earlier secret held, and
// forgetting a person. All four work beside running servers, hold one block in memory at a time, and may be
// interrupted and run again. What each does with each table is in the store's own list of tables.
package maintenance

import (
	"context"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
)

// Keeper works on one store.
type Keeper struct {
	Store *store.Store
	// Progress, if set, is told how many blocks of a step are done.
	Progress func(step string, done, total int)
}

// Adopt hands a holding to an account. What the account has fetched or found out itself is kept.
func (k Keeper) Adopt(ctx context.Context, account string, holding store.Holding) error {
	err := k.Store.Adopt(ctx, holding.Account, account, k.advance)
	return k.announce(ctx, err)
}

// Forget takes a person's address and aliases out of the store for good, with the ids that stand beside them.
func (k Keeper) Forget(ctx context.Context, names []string) (store.Erased, error) {
	forgotten, err := erase.Load(ctx, k.Store)
	if err != nil {
		return store.Erased{}, err
	}
	for _, name := range names {
		forgotten.Add(name)
	}
	// From here on, no process stores them again.
	if err := forgotten.Save(ctx, k.Store); err != nil {
		return store.Erased{}, err
	}
	erased, err := k.Store.Erase(ctx, forgotten, k.advance)
	return erased, k.announce(ctx, err)
}

// advance reports progress, and returns an error once the work should stop.
func (k Keeper) advance(ctx context.Context, step string, done, total int) error {
	if k.Progress != nil {
		k.Progress(step, done, total)
	}
	return ctx.Err()
}

// announce has running servers see what was changed, even by work that ended in workErr.
func (k Keeper) announce(ctx context.Context, workErr error) error {
	err := k.Store.Announce(context.WithoutCancel(ctx))
	if workErr != nil {
		return workErr
	}
	return err
}
