package cache

import (
	"context"
	"encoding/json"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendors go on sending the people whom the store has forgotten. They are taken out here, before anything is stored or shown.

func (s *session) putBlocks(ctx context.Context, name string, blocks []store.Block) error {
	db := s.options.Store
	return erase.Guard(ctx, db, func(forgotten *erase.List) (err error) {
		known := forgotten.Len()
		for i := range blocks {
			if blocks[i].Data, _, err = forgotten.Block(s.account.Name, blocks[i].Data); err != nil {
				return err
			}
		}
		// The erased blocks no longer say whose an id is, so it is saved first. Earlier replies may name them by it alone.
		if forgotten.Len() > known {
			if err := forgotten.Save(ctx, db); err != nil {
				return err
			}
			if _, err := db.DropResponses(ctx, responsePrefix(s.key), time.Time{}); err != nil {
				return err
			}
		}
		return db.PutBlocks(ctx, name, blocks)
	})
}

// learnForgottenIDs holds today's member list if anyone is forgotten, since a reply may name people only by login or id.
// If the list cannot be had now, putBlocks drops the reply when it comes.
func (c *Cache) learnForgottenIDs(ctx context.Context, a *vendors.Account) {
	if a.Members == nil {
		return
	}
	if forgotten, err := erase.Load(ctx, c.options.Store); err == nil && forgotten.Len() > 0 {
		c.Facts(ctx, Key{a, a.Members}, planner.Everything(a.Members, period.DayOf(now()).Only()))
	}
}

func (s *session) putResponse(ctx context.Context, name string, r store.Response) error {
	data := r.Data
	return erase.Guard(ctx, s.options.Store, func(forgotten *erase.List) error {
		r.Data = withChecksum(forgotten.JSON(s.account.Name, data))
		return s.options.Store.PutResponse(ctx, name, r)
	})
}

// joinLive joins a reply that is not stored.
func (c *Cache) joinLive(ctx context.Context, s vendors.Session, r wire.Request, memory *wire.Memory) (wire.Joined, error) {
	joined, err := memory.Join(ctx, s, r)
	if err != nil {
		return joined, err
	}
	forgotten, err := erase.Load(ctx, c.options.Store)
	if err != nil || forgotten.Len() == 0 {
		return joined, err
	}
	body, err := json.Marshal(joined.Body)
	if joined.Body = nil; err == nil {
		err = json.Unmarshal(forgotten.JSON(s.Account().Name, body), &joined.Body)
	}
	return joined, err
}
