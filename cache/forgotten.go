package cache

import (
	"context"
	"encoding/json"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Vendors go on sending the people whom the store has forgotten. They are taken out here, before anything is stored or shown.

func putBlocks(ctx context.Context, db *store.Store, session *fetch.Session, name string, blocks []store.Block) error {
	return erase.Guard(ctx, db, func(forgotten *erase.List) error {
		known := forgotten.Len()
		for i := range blocks {
			erased, _, err := forgotten.Block(session.Account().Vendor.Name, blocks[i].Data)
			if err != nil {
				return err
			}
			blocks[i].Data = erased
		}
		// The erased blocks no longer say whose an id is, so it is saved first. Earlier replies may name them by it alone.
		if forgotten.Len() > known {
			if err := forgotten.Save(ctx, db); err != nil {
				return err
			}
			if _, err := db.DropResponses(ctx, responsePrefix(session.DataKey()), time.Time{}); err != nil {
				return err
			}
		}
		return db.PutBlocks(ctx, name, blocks)
	})
}

func putResponse(ctx context.Context, db *store.Store, account *vendors.Account, name string, response store.Response) error {
	data := response.Data
	return erase.Guard(ctx, db, func(forgotten *erase.List) error {
		response.Data = withChecksum(forgotten.JSON(account.Vendor.Name, data))
		return db.PutResponse(ctx, name, response)
	})
}

// eraseForgotten takes them out of a reply that is not stored.
func eraseForgotten(ctx context.Context, db *store.Store, account *vendors.Account, joined *wire.Joined) error {
	forgotten, err := erase.Load(ctx, db)
	if err != nil || forgotten.Len() == 0 {
		return err
	}
	body, err := json.Marshal(joined.Body)
	if err != nil {
		return err
	}
	joined.Body = nil
	return json.Unmarshal(forgotten.JSON(account.Vendor.Name, body), &joined.Body)
}

// learnForgottenIDs holds today's member list if anyone is forgotten, since a reply may name people only by login or id.
// If the list cannot be had now, putBlocks drops the reply when it comes.
func (c *Cache) learnForgottenIDs(ctx context.Context, account *vendors.Account) {
	if account.Members == nil {
		return
	}
	if forgotten, err := erase.Load(ctx, c.options.Store); err == nil && forgotten.Len() > 0 {
		c.Facts(ctx, Key{Account: account, Dataset: account.Members}, planner.Everything(account.Members, today().Only()))
	}
}
