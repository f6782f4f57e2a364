package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

var blocksBackup = backupRule{
	query: `SELECT ` + headerColumns + `, dataset, data FROM analytics_blocks`,
	fields: func(r *Record) []any {
		r.Block = &Block{}
		return append(headerFields(&r.Block.Header), &r.Dataset, &r.Block.Data)
	},
	owns:    func(r Record) bool { return r.Block != nil },
	count:   func(c *Counts, _ Record) { c.Blocks++ },
	restore: (*Restorer).addBlock,
}

// addBlock stores a block as it was, unless a copy is held that was fetched no earlier.
// A block of days that were not published yet gives way to any other.
func (r *Restorer) addBlock(ctx context.Context, record Record) error {
	data, _, err := r.Forgotten.Block(vendorOf(record.Dataset), record.Block.Data)
	if err != nil {
		return err
	}
	// This block may have been the only one that tied an id to an address.
	if err := r.Forgotten.Save(ctx, r.Store); err != nil {
		return err
	}
	block := Block{Header: record.Block.Header, Data: data}
	added, err := r.Store.exec(ctx, record.Dataset, upsertBlock+`
		WHERE (analytics_blocks.as_of <> 0, analytics_blocks.fetched_at) < (excluded.as_of <> 0, excluded.fetched_at)`,
		blockValues(record.Dataset, block)...)
	if err == nil && !added {
		added, err = r.Store.replaceIfDamaged(ctx, record.Dataset, block)
	}
	if err != nil {
		return err
	}
	if added {
		r.Restored.Blocks++
	} else {
		r.Restored.Kept++
	}
	return r.Progress(ctx, "Restoring", r.Restored.Blocks+r.Restored.Kept, r.TotalBlocks)
}

// replaceIfDamaged puts a block in place of a copy that cannot be read, however late that was fetched.
func (s *Store) replaceIfDamaged(ctx context.Context, dataset string, block Block) (replaced bool, err error) {
	held, err := s.BlockData(ctx, dataset, block.Header)
	if err != nil {
		return false, unlessNotFound(err)
	}
	if _, err := fact.Decode(held, &fact.Names{}); err == nil {
		return false, nil
	}
	return true, s.PutBlocks(ctx, dataset, []Block{block})
}

var blocksAdoption = adoptionRule{survey: (*Store).surveyBlocks, move: (*Store).moveBlocks}

// AdoptableBlock is a block that one account of a vendor holds and another lacks, as after a change of secret.
type AdoptableBlock struct {
	// Account is the holder's data key, and Name the dataset's own name.
	Account, Name, Feed string
	Days                period.Range
	FetchedAt           time.Time
}

// AdoptableBlocks lists the blocks that an account could adopt, in order of their first day.
func (s *Store) AdoptableBlocks(ctx context.Context, account string) ([]AdoptableBlock, error) {
	vendorPrefix := vendorOf(account) + ":"
	accountPrefix := account + "/"
	blocks, err := list(ctx, s, func(b *AdoptableBlock) []any {
		return []any{&b.Account, &b.Feed, &b.Days.Start, &b.Days.End, timeIn{&b.FetchedAt}}
	}, `SELECT dataset, feed, first_day, last_day, fetched_at FROM analytics_blocks theirs
		WHERE substr(dataset, 1, $2) = $1 AND substr(dataset, 1, $4) <> $3 AND as_of <> 0 AND NOT EXISTS (
			SELECT 1 FROM analytics_blocks WHERE dataset = $3 || substr(theirs.dataset, $4 + 1)
			AND feed = theirs.feed AND first_day = theirs.first_day AND last_day = theirs.last_day AND as_of <> 0)
		ORDER BY first_day`, vendorPrefix, len(vendorPrefix), accountPrefix, len(accountPrefix))
	for i, block := range blocks {
		blocks[i].Account, blocks[i].Name, _ = strings.Cut(block.Account, "/")
	}
	return blocks, err
}

func (s *Store) surveyBlocks(ctx context.Context, account string, found holdings) error {
	blocks, err := s.AdoptableBlocks(ctx, account)
	for _, block := range blocks {
		if block.Name == identity.Dataset {
			continue // the names go with the days, and are nothing to adopt by themselves
		}
		holding := found.of(block.Account)
		holding.Days = holding.Days.With(block.Days)
		holding.usedAt(block.FetchedAt)
		if !slices.Contains(holding.Datasets, block.Name) {
			holding.Datasets = append(holding.Datasets, block.Name)
		}
	}
	return err
}

func (s *Store) moveBlocks(ctx context.Context, from, to string, progress Progress) error {
	blocks, err := s.AdoptableBlocks(ctx, to)
	if err != nil {
		return err
	}
	blocks = slices.DeleteFunc(blocks, func(b AdoptableBlock) bool { return b.Account != from })
	for i, block := range blocks {
		if err := s.moveBlock(ctx, block, to); err != nil {
			return err
		}
		if err := progress(ctx, "Adopting", i+1, len(blocks)); err != nil {
			return err
		}
	}
	return nil
}

// moveBlock does nothing if the account has fetched its own meanwhile. The ETag was given to the other secret, and is dropped.
func (s *Store) moveBlock(ctx context.Context, block AdoptableBlock, account string) error {
	const sameBlock = ` feed = $2 AND first_day = $3 AND last_day = $4`
	dataset := account + "/" + block.Name
	args := []any{dataset, block.Feed, int(block.Days.Start), int(block.Days.End)}
	return s.write(ctx, dataset, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `DELETE FROM analytics_blocks WHERE dataset = $1 AND as_of = 0 AND`+sameBlock, args...); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, `UPDATE analytics_blocks SET dataset = $1, etag = '' WHERE dataset = $5 AND`+sameBlock+`
			AND NOT EXISTS (SELECT 1 FROM analytics_blocks WHERE dataset = $1 AND`+sameBlock+`)`, append(args, block.Account+"/"+block.Name)...)
		return err
	})
}

func (s *sweep) searchBlocks(ctx context.Context) error {
	return s.eachBlock(ctx, "Searching", func(dataset string, block Block) error { return s.forgotten.Learn(vendorOf(dataset), block.Data) })
}

// eraseBlocks leaves a block that a fetch has replaced meanwhile, as that fetch knew of the forgotten.
func (s *sweep) eraseBlocks(ctx context.Context) error {
	return s.eachBlock(ctx, "Erasing", func(dataset string, block Block) error {
		data, rows, err := s.forgotten.Block(vendorOf(dataset), block.Data)
		if rows == 0 {
			return err
		}
		args := append(blockKey(dataset, block.Header), digestOf(data), data)
		if _, err := s.store.exec(ctx, dataset, `UPDATE analytics_blocks SET digest = $6, data = $7`+whereBlock, args...); err != nil {
			return err
		}
		s.erased.Rows += rows
		s.erased.Blocks++
		return nil
	})
}

// eachBlock holds one block in memory at a time. It removes those that visit finds damaged, since nobody can say whom they name.
func (s *sweep) eachBlock(ctx context.Context, step string, visit func(dataset string, block Block) error) error {
	type located struct {
		Header
		dataset string
	}
	all, err := list(ctx, s.store, func(l *located) []any { return append(headerFields(&l.Header), &l.dataset) },
		`SELECT `+headerColumns+`, dataset FROM analytics_blocks ORDER BY dataset, first_day, last_day, feed`)
	if err != nil {
		return err
	}
	for i, block := range all {
		data, err := s.store.BlockData(ctx, block.dataset, block.Header)
		if err == nil {
			err = visit(block.dataset, Block{Header: block.Header, Data: data})
		}
		if errors.Is(err, fact.ErrDamaged) {
			s.erased.Damaged++
			err = s.store.DropBlock(ctx, block.dataset, block.Header)
		}
		if err := unlessNotFound(err); err != nil {
			return err
		}
		if err := s.progress(ctx, step, i+1, len(all)); err != nil {
			return err
		}
	}
	return nil
}
