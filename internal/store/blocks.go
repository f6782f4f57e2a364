package store

import (
	"context"
	"database/sql"
	"hash/fnv"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Header describes a stored block of facts.
type Header struct {
	Feed string
	Days period.Range
	// FetchedAt is when the fetch began. AsOf is the time that the vendor's data had reached, and is no later.
	FetchedAt, AsOf time.Time
	// People is how many users the fetch named, and Spent how many requests have gone into this block and those it replaced.
	People, Spent int
	ETag          string
	// Digest identifies the block's data. PutBlocks sets it.
	Digest int64
}

// Block is a header and its encoded facts.
type Block struct {
	Header
	Data []byte
}

const headerColumns = `feed, first_day, last_day, fetched_at, as_of, people, spent, etag, digest`

func headerFields(h *Header) []any {
	return []any{&h.Feed, &h.Days.Start, &h.Days.End, timeIn{&h.FetchedAt}, timeIn{&h.AsOf}, &h.People, &h.Spent, &h.ETag, &h.Digest}
}

// Headers describes all the blocks of a dataset, in order of their first day.
func (s *Store) Headers(ctx context.Context, dataset string) ([]Header, error) {
	return list(ctx, s, headerFields, `SELECT `+headerColumns+` FROM analytics_blocks WHERE dataset = $1 ORDER BY first_day, last_day, feed`, dataset)
}

const whereBlock = ` WHERE dataset = $1 AND feed = $2 AND first_day = $3 AND last_day = $4 AND digest = $5`

func blockKey(dataset string, h Header) []any {
	return []any{dataset, h.Feed, int(h.Days.Start), int(h.Days.End), h.Digest}
}

// BlockData returns the facts that a header describes, or a newer copy of them.
func (s *Store) BlockData(ctx context.Context, dataset string, header Header) ([]byte, error) {
	return one(ctx, s, func(data *[]byte) []any { return []any{data} },
		`SELECT data FROM analytics_blocks WHERE dataset = $1 AND feed = $2 AND first_day = $3 AND last_day = $4`,
		dataset, header.Feed, int(header.Days.Start), int(header.Days.End))
}

const upsertBlock = `
	INSERT INTO analytics_blocks (dataset, feed, first_day, last_day, digest, fetched_at, as_of, people, spent, etag, data)
	VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
	ON CONFLICT (dataset, feed, first_day, last_day) DO UPDATE SET
		digest = excluded.digest, fetched_at = excluded.fetched_at, as_of = excluded.as_of, people = excluded.people,
		spent = analytics_blocks.spent + excluded.spent, etag = excluded.etag, data = excluded.data`

func blockValues(dataset string, block Block) []any {
	block.Digest = digestOf(block.Data)
	return append(blockKey(dataset, block.Header), millis(block.FetchedAt), millis(block.AsOf), block.People, block.Spent, block.ETag, block.Data)
}

func digestOf(data []byte) int64 {
	digest := fnv.New64a()
	_, _ = digest.Write(data) // a hash never fails
	return int64(digest.Sum64())
}

// PutBlocks stores all the blocks of a fetch or none. Each replaces the block of the same feed and days.
func (s *Store) PutBlocks(ctx context.Context, dataset string, blocks []Block) error {
	return s.write(ctx, dataset, func(ctx context.Context, tx *sql.Tx) error {
		for _, block := range blocks {
			if _, err := tx.ExecContext(ctx, upsertBlock, blockValues(dataset, block)...); err != nil {
				return err
			}
		}
		return nil
	})
}

// RedateBlocks stores the times in these headers, for blocks that the vendor says are unchanged.
func (s *Store) RedateBlocks(ctx context.Context, dataset string, headers []Header) error {
	return s.write(ctx, dataset, func(ctx context.Context, tx *sql.Tx) error {
		for _, header := range headers {
			if _, err := tx.ExecContext(ctx, `UPDATE analytics_blocks SET fetched_at = $6, as_of = $7`+whereBlock,
				append(blockKey(dataset, header), millis(header.FetchedAt), millis(header.AsOf))...); err != nil {
				return err
			}
		}
		return nil
	})
}

// DropBlock removes a damaged block, so that its days are fetched again.
func (s *Store) DropBlock(ctx context.Context, dataset string, header Header) error {
	_, err := s.exec(ctx, dataset, `DELETE FROM analytics_blocks`+whereBlock, blockKey(dataset, header)...)
	return err
}
