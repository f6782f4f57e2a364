package cache

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

func (l *loader) session() *session {
	s := l.newSession(l.Account, l.job)
	s.topic, s.subject, s.sent = l.Dataset.Name, l.Dataset.Name, l.sent
	s.force, s.addsFacts = !l.policy.Since.IsZero(), true
	s.ofList = slices.Contains(l.Account.Lists(), l.Dataset)
	return s
}

// fetch stores a query's blocks once every page has arrived, and nothing otherwise.
func (l *loader) fetch(ctx context.Context, s *session, fetch planner.Fetch) error {
	copies := l.lastView(l.Key).Renewable(fetch)
	if s.etag = ""; copies != nil && l.Dataset.FetchAll == nil && !s.force {
		s.etag = copies[0].ETag
	}

	members, err := l.members(ctx)
	if err != nil {
		return err
	}

	s.counted = func(r wire.Request) error {
		if r.RateLimit != fetch.Feed.Endpoint.RateLimit || r.Days != fetch.Days {
			return nil
		}
		return l.index(l.Key).volume.record(fetch, r.Rows)
	}
	started := now()
	facts, err := l.fetchWithinReach(ctx, s, fetch)
	err = s.finish(ctx, err)
	switch {
	case errors.Is(err, wire.ErrNotModified):
		for i := range copies {
			copies[i].FetchedAt = started // AsOf stays: a 304 does not say how far the vendor's data has got
		}
		err = l.options.Store.RedateBlocks(ctx, l.nameUnder(s.key), copies)
	case err == nil:
		var blocks []store.Block
		for _, out := range facts {
			provisional := members.resolve(out.Builder)
			fetched := blocksOf(out, started, s)
			if provisional {
				keepOpen(fetched)
			}
			blocks = append(blocks, fetched...)
		}
		if err = l.recordNames(ctx, s, blocks, members); err == nil {
			err = s.putBlocks(ctx, l.nameUnder(s.key), l.withFirstList(blocks))
		}
		err = s.stored(ctx, err)
	}
	if err == nil {
		_, err = l.view(ctx, l.Key)
	}
	return err
}

func blocksOf(out vendors.Facts, started time.Time, s *session) []store.Block {
	header := store.Header{Feed: out.Feed.Name, FetchedAt: started, AsOf: started, People: out.People(), ETag: s.etag}
	if !out.AsOf.IsZero() && out.AsOf.Before(started) {
		header.AsOf = out.AsOf
	}
	encoded := out.Finish()
	blocks := make([]store.Block, len(encoded))
	for i, e := range encoded {
		header.Days = e.Days
		// The requests are shared out among the blocks.
		header.Spent = s.requests*(i+1)/len(encoded) - s.requests*i/len(encoded)
		if blocks[i] = (store.Block{Header: header, Data: e.Data}); e.Pending {
			blocks[i].AsOf = time.Time{}
		}
	}
	return blocks
}
