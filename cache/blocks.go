package cache

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// fetchAndStore stores a query's blocks once every page has arrived, and nothing otherwise.
func (l *loader) fetchAndStore(ctx context.Context, session *fetch.Session, query planner.Fetch) error {
	held := l.cache.holdings
	renewable := held.LastView(l.key).Renewable(query)
	session.ETag = ""
	if renewable != nil && l.key.Dataset.FetchAll == nil && !l.refreshing() {
		session.ETag = renewable[0].ETag
	}
	session.Counted = func(request wire.Request) error {
		if request.RateLimit != query.RateLimit() || request.Days != query.Days {
			return nil
		}
		return held.RecordRows(l.key, query, request.Rows)
	}
	listed, err := l.members(ctx)
	if err != nil {
		return err
	}

	started := now()
	fetched, err := l.cache.visibilities.fetchMarked(ctx, session, l.key, query, l.policy.Since)
	err = session.Finish(ctx, err)
	switch {
	case errors.Is(err, wire.ErrNotModified):
		err = l.renew(ctx, session, renewable, started)
	case err == nil:
		err = l.storeFacts(ctx, session, fetched, listed, started)
		err = session.Stored(ctx, err)
	}
	if err != nil {
		return err
	}
	_, err = held.ReadView(ctx, l.key)
	return err
}

// renew dates blocks that the vendor has said are unchanged. AsOf stays: a 304 does not say how far the vendor's data has got.
func (l *loader) renew(ctx context.Context, session *fetch.Session, headers []store.Header, at time.Time) error {
	for i := range headers {
		headers[i].FetchedAt = at
	}
	return l.cache.options.Store.RedateBlocks(ctx, l.key.NameUnder(session.DataKey()), headers)
}

func (l *loader) storeFacts(ctx context.Context, session *fetch.Session, fetched []vendors.Facts, listed members, started time.Time) error {
	var blocks []store.Block
	for _, facts := range fetched {
		provisional := listed.resolve(facts.Builder)
		ofFeed := blocksOf(facts, started, session)
		if provisional {
			keepOpen(ofFeed)
		}
		blocks = append(blocks, ofFeed...)
	}
	if err := l.cache.histories.record(ctx, session, l.key.Dataset, blocks, listed); err != nil {
		return err
	}
	if l.key.IsSeatList() && len(l.cache.holdings.LastView(l.key).Held) == 0 {
		blocks = append(blocks, asFirstList(blocks[0]))
	}
	return putBlocks(ctx, l.cache.options.Store, session, l.key.NameUnder(session.DataKey()), blocks)
}

func blocksOf(facts vendors.Facts, started time.Time, session *fetch.Session) []store.Block {
	common := store.Header{Feed: facts.Feed.Name, FetchedAt: started, AsOf: started, People: facts.People(), ETag: session.ETag}
	if !facts.AsOf.IsZero() && facts.AsOf.Before(started) {
		common.AsOf = facts.AsOf
	}
	encoded := facts.Finish()
	blocks := make([]store.Block, len(encoded))
	for i, part := range encoded {
		header := common
		header.Days = part.Days
		// The requests are shared out among the blocks.
		header.Spent = session.Requests()*(i+1)/len(encoded) - session.Requests()*i/len(encoded)
		if part.Pending {
			header.AsOf = time.Time{}
		}
		blocks[i] = store.Block{Header: header, Data: part.Data}
	}
	return blocks
}

// keepOpen dates blocks as of their days' end at the latest, so that they are fetched again at the vendor's cadence.
func keepOpen(blocks []store.Block) {
	for i := range blocks {
		block := &blocks[i]
		block.ETag = ""
		if end := block.Days.End.End(); block.AsOf.After(end) {
			block.AsOf = end
		}
	}
}
