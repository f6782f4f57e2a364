package maintenance

import (
	"context"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
)

// Restored is what a restore added.
type Restored struct {
	Counts
	MadeAt time.Time
	// Kept counts the blocks of which the store had a copy as late, and TokensLeft the tokens that were not added.
	Kept, TokensLeft int
}

// Restore adds a backup to the store, having first read all of it. Whoever is forgotten in either stays out of both.
func (k Keeper) Restore(ctx context.Context, path string, withTokens bool) (Restored, error) {
	b, err := openBackup(path)
	if err != nil {
		return Restored{}, err
	}
	defer func() { _ = b.file.Close() }() // it was only read
	r := &restorer{Keeper: k, backup: b, withTokens: withTokens, result: Restored{MadeAt: b.MadeAt}}
	if err := r.check(ctx); err != nil {
		return Restored{}, fmt.Errorf("nothing was changed: %w", err)
	}
	err = k.announce(ctx, r.restore(ctx))
	return r.result, err
}

type restorer struct {
	Keeper
	backup     *backup
	withTokens bool
	// listed is the backup's own list of the forgotten, and forgotten is that with the store's.
	listed    []string
	forgotten *erase.List
	result    Restored
}

// check does not touch the store, which is not even created for a bad backup.
func (r *restorer) check(ctx context.Context) error {
	done := 0
	return r.backup.each(func(record store.Record) error {
		if record.Forgotten != "" {
			r.listed = append(r.listed, record.Forgotten)
		}
		if record.Block == nil {
			return nil
		}
		if _, err := fact.Decode(record.Block.Data, &fact.Names{}); err != nil {
			return r.backup.damaged(err)
		}
		done++
		return r.advance(ctx, "Checking", done, r.backup.Blocks)
	})
}

func (r *restorer) restore(ctx context.Context) (err error) {
	if r.forgotten, err = erase.Load(ctx, r.Store); err != nil {
		return err
	}
	before := r.forgotten.Len()
	for _, hash := range r.listed {
		r.forgotten.AddHash(hash)
	}
	r.result.Forgotten = r.forgotten.Len() - before
	if err := r.forgotten.Save(ctx, r.Store); err != nil {
		return err
	}
	if err := r.backup.each(func(record store.Record) error { return r.add(ctx, record) }); err != nil {
		return err
	}
	// The sweep reaches what the store held before, ids that were learned late, and anyone forgotten meanwhile.
	if r.forgotten, err = erase.Load(ctx, r.Store); err == nil && r.forgotten.Len() > 0 {
		_, err = r.sweep(ctx, r.forgotten)
	}
	return err
}

func (r *restorer) add(ctx context.Context, record store.Record) error {
	switch {
	case record.Block != nil:
		return r.addBlock(ctx, record.Dataset, *record.Block)
	case record.BudgetWrite != nil:
		w := *record.BudgetWrite
		w.Data = r.forgotten.JSON(erase.VendorOf(w.Team), w.Data)
		added, err := r.Store.RestoreBudgetWrite(ctx, w)
		return count(&r.result.BudgetWrites, added, err)
	case record.Token != nil:
		return r.addToken(ctx, *record.Token)
	case record.Entry != nil && !entryNames(r.forgotten, *record.Entry):
		added, err := r.Store.AddEntry(ctx, *record.Entry)
		return count(&r.result.Entries, added, err)
	case record.Ledger != nil:
		return quota.NewLedger(r.Store, 1).Merge(ctx, *record.Ledger)
	}
	return nil
}

func (r *restorer) addBlock(ctx context.Context, dataset string, b store.Block) (err error) {
	if b.Data, _, err = r.forgotten.Block(erase.VendorOf(dataset), b.Data); err != nil {
		return err
	}
	// This block may have been the only one that tied an id to an address.
	if err := r.forgotten.Save(ctx, r.Store); err != nil {
		return err
	}
	added, err := r.Store.RestoreBlock(ctx, dataset, b)
	if err == nil && !added {
		added, err = r.replaceIfDamaged(ctx, dataset, b)
	}
	switch {
	case err != nil:
		return err
	case added:
		r.result.Blocks++
	default:
		r.result.Kept++
	}
	return r.advance(ctx, "Restoring", r.result.Blocks+r.result.Kept, r.backup.Blocks)
}

// replaceIfDamaged puts b in place of a copy that cannot be read, however late that was fetched.
func (r *restorer) replaceIfDamaged(ctx context.Context, dataset string, b store.Block) (replaced bool, err error) {
	held, err := r.Store.BlockData(ctx, dataset, b.Header)
	if err != nil || !isDamaged(held) {
		return false, ignore(store.ErrNotFound, err)
	}
	return true, r.Store.PutBlocks(ctx, dataset, []store.Block{b})
}

func (r *restorer) addToken(ctx context.Context, t store.Token) (err error) {
	added := false
	if r.withTokens && !tokenNames(r.forgotten, t) {
		added, err = r.Store.AddToken(ctx, t)
	}
	if added {
		r.result.Tokens = append(r.result.Tokens, t.Name)
	} else {
		r.result.TokensLeft++
	}
	return err
}
