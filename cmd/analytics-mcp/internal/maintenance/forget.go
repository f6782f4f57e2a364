package maintenance

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
)

// Erased is what forgetting changed or removed. Forgotten counts the vendors' ids that were found.
type Erased struct {
	Counts
	Rows, Replies int
}

// Forget takes a person's address and aliases out of the store for good, with the ids that stand beside them.
func (k Keeper) Forget(ctx context.Context, accounts []string) (Erased, error) {
	forgotten, err := erase.Load(ctx, k.Store)
	if err != nil {
		return Erased{}, err
	}
	for _, account := range accounts {
		forgotten.Add(account)
	}
	// From here on, no process stores them again.
	if err := forgotten.Save(ctx, k.Store); err != nil {
		return Erased{}, err
	}
	erased, err := k.sweep(ctx, forgotten)
	return erased, k.announce(ctx, err)
}

// sweep learns every id before it erases any, as the block that ties an id to an address can be read only once.
func (k Keeper) sweep(ctx context.Context, forgotten *erase.List) (e Erased, err error) {
	known := forgotten.Len()
	// An address leads to a login, that to an id, and the id to former names, each perhaps in a block that was already read.
	for searched := -1; searched < forgotten.Len() && err == nil; {
		searched = forgotten.Len()
		err = k.eachBlock(ctx, "Searching", &e, func(dataset string, b store.Block) error { return forgotten.Learn(erase.VendorOf(dataset), b.Data) })
	}
	if err == nil {
		err = forgotten.Save(ctx, k.Store)
	}
	if e.Forgotten = forgotten.Len() - known; err != nil {
		return e, err
	}
	for _, step := range []func(context.Context, *erase.List, *Erased) error{
		k.sweepBlocks, k.sweepBudgetWrites, k.sweepTokens, k.sweepEntries, k.sweepLedger, k.dropReplies,
	} {
		if err := step(ctx, forgotten, &e); err != nil {
			return e, err
		}
	}
	if err := k.advance(ctx, "Compacting", 0, 0); err != nil {
		return e, err
	}
	return e, k.Store.Compact(ctx)
}

// eachBlock removes the blocks that visit finds damaged, since nobody can say whom they name.
func (k Keeper) eachBlock(ctx context.Context, step string, e *Erased, visit func(dataset string, b store.Block) error) error {
	datasets, err := k.Store.Datasets(ctx)
	if err != nil {
		return err
	}
	headers, done, total := map[string][]store.Header{}, 0, 0
	for _, dataset := range datasets {
		if headers[dataset], err = k.Store.Headers(ctx, dataset); err != nil {
			return err
		}
		total += len(headers[dataset])
	}
	for _, dataset := range datasets {
		for _, h := range headers[dataset] {
			data, err := k.Store.BlockData(ctx, dataset, h)
			if err == nil {
				err = visit(dataset, store.Block{Header: h, Data: data})
			}
			if errors.Is(err, fact.ErrDamaged) {
				err = count(&e.Damaged, true, k.Store.DropBlock(ctx, dataset, h))
			}
			done++
			if err := errors.Join(ignore(store.ErrNotFound, err), k.advance(ctx, step, done, total)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k Keeper) sweepBlocks(ctx context.Context, forgotten *erase.List, e *Erased) error {
	return k.eachBlock(ctx, "Erasing", e, func(dataset string, b store.Block) error {
		data, rows, err := forgotten.Block(erase.VendorOf(dataset), b.Data)
		if rows == 0 {
			return err
		}
		e.Rows += rows
		return count(&e.Blocks, true, k.Store.RewriteBlock(ctx, dataset, b.Header, data))
	})
}

func (k Keeper) sweepBudgetWrites(ctx context.Context, forgotten *erase.List, e *Erased) (err error) {
	e.BudgetWrites, err = k.Store.RewriteBudgetWrites(ctx, func(w store.BudgetWrite) []byte { return forgotten.JSON(erase.VendorOf(w.Team), w.Data) })
	return err
}

func (k Keeper) sweepTokens(ctx context.Context, forgotten *erase.List, e *Erased) error {
	tokens, err := k.Store.Tokens(ctx)
	for _, t := range tokens {
		if err == nil && tokenNames(forgotten, t) {
			e.Tokens = append(e.Tokens, t.Name)
			_, err = k.Store.DeleteToken(ctx, t.Name)
		}
	}
	return err
}

func tokenNames(forgotten *erase.List, t store.Token) bool {
	return forgotten.Has("", t.User) || forgotten.Has("", t.Name) || forgotten.Text(t.Name) != t.Name
}

func (k Keeper) sweepEntries(ctx context.Context, forgotten *erase.List, e *Erased) error {
	entries, err := k.Store.Entries(ctx, "")
	for _, n := range entries {
		if err == nil && entryNames(forgotten, n) {
			err = count(&e.Entries, true, k.Store.DeleteEntry(ctx, n.Name))
		}
	}
	return err
}

// entryNames tries each part of an entry's name as a person, and as the vendor whose id another part may be.
func entryNames(forgotten *erase.List, n store.Entry) bool {
	parts := strings.Split(n.Name, "/")
	return forgotten.Text(n.Name) != n.Name || slices.ContainsFunc(parts, func(part string) bool {
		vendor := erase.VendorOf(part)
		return !bytes.Equal(forgotten.JSON(vendor, n.Data), n.Data) ||
			slices.ContainsFunc(parts, func(label string) bool { return forgotten.Has(vendor, label) })
	})
}

// sweepLedger reaches the vendors' error messages that the ledger keeps as reasons to wait.
func (k Keeper) sweepLedger(ctx context.Context, forgotten *erase.List, _ *Erased) error {
	lines, err := k.Store.LedgerLines(ctx)
	for _, line := range lines {
		if err == nil && !bytes.Equal(forgotten.JSON("", line.State), line.State) {
			err = k.Store.UpdateLedger(ctx, line.Name, func(entry store.LedgerState) ([]byte, error) { return forgotten.JSON("", entry.State), nil })
		}
	}
	return err
}

// dropReplies takes them all, since a reply to a question about one person need not name them.
func (k Keeper) dropReplies(ctx context.Context, _ *erase.List, e *Erased) (err error) {
	e.Replies, err = k.Store.DropResponses(ctx, "", time.Time{})
	return err
}
