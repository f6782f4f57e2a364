package maintenance

import (
	"context"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
)

// Restored is what a restore added, and from when.
type Restored struct {
	store.Restored
	MadeAt time.Time
}

// Restore adds a backup to the store, having first read all of it. Whoever is forgotten in either stays out of both.
func (k Keeper) Restore(ctx context.Context, path string, withTokens bool) (Restored, error) {
	backup, err := openBackup(path)
	if err != nil {
		return Restored{}, err
	}
	defer func() { _ = backup.file.Close() }() // it was only read
	forgottenHashes, err := k.check(ctx, backup)
	if err != nil {
		return Restored{}, fmt.Errorf("nothing was changed: %w", err)
	}
	restored, err := k.restore(ctx, backup, forgottenHashes, withTokens)
	return Restored{Restored: restored, MadeAt: backup.MadeAt}, k.announce(ctx, err)
}

// check reads a backup through, and returns its list of the forgotten. It does not touch the store, which is not even
// created for a bad backup.
func (k Keeper) check(ctx context.Context, backup *backupFile) (forgottenHashes []string, err error) {
	blocks := 0
	err = backup.each(func(record store.Record) error {
		if record.Forgotten != "" {
			forgottenHashes = append(forgottenHashes, record.Forgotten)
		}
		if record.Block == nil {
			return nil
		}
		if err := damageIn(record.Block); err != nil {
			return backup.damaged(err)
		}
		blocks++
		return k.advance(ctx, "Checking", blocks, backup.Blocks)
	})
	return forgottenHashes, err
}

func (k Keeper) restore(ctx context.Context, backup *backupFile, forgottenHashes []string, withTokens bool) (store.Restored, error) {
	forgotten, err := erase.Load(ctx, k.Store)
	if err != nil {
		return store.Restored{}, err
	}
	known := forgotten.Len()
	for _, hash := range forgottenHashes {
		forgotten.AddHash(hash)
	}
	if err := forgotten.Save(ctx, k.Store); err != nil {
		return store.Restored{}, err
	}
	restorer := store.Restorer{
		Store: k.Store, Forgotten: forgotten, WithTokens: withTokens, MergeLedger: quota.NewLedger(k.Store, 1).Merge,
		Progress: k.advance, TotalBlocks: backup.Blocks,
	}
	restorer.Restored.Forgotten = forgotten.Len() - known
	if err := backup.each(func(record store.Record) error { return restorer.Add(ctx, record) }); err != nil {
		return restorer.Restored, err
	}
	return restorer.Restored, k.eraseAgain(ctx)
}

// eraseAgain reaches what the store held before a restore, ids that were learned late, and anyone forgotten meanwhile.
func (k Keeper) eraseAgain(ctx context.Context) error {
	forgotten, err := erase.Load(ctx, k.Store)
	if err != nil || forgotten.Len() == 0 {
		return err
	}
	_, err = k.Store.Erase(ctx, forgotten, k.advance)
	return err
}
