// Package maintenance owns looking after a store: backing it up, restoring it, adopting an earlier secret's facts, and
// forgetting a person. All four work beside running servers, hold one block in memory at a time, and may be
// interrupted and run again.
package maintenance

import (
	"context"
	"errors"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// Keeper works on one store.
type Keeper struct {
	Store *store.Store
	// Progress, if set, is told how many blocks of a step are done.
	Progress func(step string, done, total int)
}

// advance reports progress, and returns an error once the work should stop.
func (k Keeper) advance(ctx context.Context, step string, done, total int) error {
	if k.Progress != nil {
		k.Progress(step, done, total)
	}
	return ctx.Err()
}

// announce has running servers see what was changed, even by work that then failed.
func (k Keeper) announce(ctx context.Context, err error) error {
	if announceErr := k.Store.Announce(context.WithoutCancel(ctx)); err == nil {
		return announceErr
	}
	return err
}

// Counts is how much of each kind was copied or changed.
type Counts struct {
	Blocks, BudgetWrites, Entries, Forgotten int
	// Tokens has their names.
	Tokens []string
	// Damaged counts the blocks that could not be read, and were left out or removed.
	Damaged int
}

func count(n *int, happened bool, err error) error {
	if happened && err == nil {
		*n++
	}
	return err
}

func ignore(expected, err error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}
