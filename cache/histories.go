package cache

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/holdings"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// histories is the accounts' histories of names, as they were last read.
//
// Facts are stored under the names of their day, and are renamed as they are read. An account's history is the
// union of its blocks: a fetch that adds to it writes the union as a new block, and drops those that it read.
// So processes need not take turns, and an adopted history joins the account's own.
type histories struct {
	store    *store.Store
	holdings *holdings.Holdings
	// renames counts the changes to histories in which somebody has been renamed.
	renames atomic.Int64
	// byDataKey holds a *heldHistory for each account.
	byDataKey sync.Map
}

type heldHistory struct {
	// name is what the history is stored under.
	name string

	mu      sync.Mutex
	history *identity.History
	headers []store.Header
	// changes and generation are the holdings' and the store's, from just before headers were read. Names are stored before
	// the facts that bring them, so a history that was read since the last change knows everyone in the facts.
	changes    int64
	generation string
}

// unread is no count of changes, so that the history is read before it is used.
const unread = -1

// History returns the names that an account's ids have had. While the store is away, it is as it was last read.
func (c *Cache) History(ctx context.Context, account *vendors.Account) *identity.History {
	held := c.histories.of(account.DataKey())
	held.mu.Lock()
	defer held.mu.Unlock()
	if held.changes != c.holdings.Changes() || !c.holdings.StillGeneration(held.generation) {
		_ = c.histories.readLocked(context.WithoutCancel(ctx), held)
	}
	return held.history
}

func (h *histories) of(dataKey string) *heldHistory {
	held, found := h.byDataKey.Load(dataKey)
	if !found {
		empty := &heldHistory{name: dataKey + "/" + identity.Dataset, history: &identity.History{}, changes: unread}
		held, _ = h.byDataKey.LoadOrStore(dataKey, empty)
	}
	return held.(*heldHistory)
}

func (h *histories) readLocked(ctx context.Context, held *heldHistory) error {
	changes := h.holdings.Changes()
	generation, _ := h.store.Generation() // Headers would fail alike
	headers, err := h.store.Headers(ctx, held.name)
	if err != nil {
		return err
	}
	slices.SortFunc(headers, func(a, b store.Header) int { return a.FetchedAt.Compare(b.FetchedAt) })
	if !slices.Equal(headers, held.headers) {
		history, err := h.union(ctx, held.name, headers)
		if errors.Is(err, store.ErrNotFound) {
			return h.readLocked(ctx, held) // another process has just merged a block into a newer one
		} else if err != nil {
			return err
		}
		if history.HasRenames() || held.history.HasRenames() {
			h.renames.Add(1)
		}
		held.history, held.headers = history, headers
	}
	held.changes, held.generation = changes, generation
	return nil
}

func (h *histories) union(ctx context.Context, name string, headers []store.Header) (*identity.History, error) {
	var sightings []identity.Sighting
	for _, header := range headers {
		data, err := h.store.BlockData(ctx, name, header)
		if err != nil {
			return nil, err
		}
		// A damaged block is passed over, and later fetches see its people again.
		if block, err := fact.Decode(data, &fact.Names{}); err == nil {
			sightings = append(sightings, identity.SightingsIn(block, 0)...)
		}
	}
	return new(identity.History).With(sightings), nil
}

// record adds the people in a fetch's blocks to the account's history, if any of them is new to it.
func (h *histories) record(ctx context.Context, session *fetch.Session, dataset *vendors.Dataset, blocks []store.Block, listed members) error {
	account := session.Account()
	sightings, err := sightingsIn(dataset, blocks)
	if len(sightings) == 0 || err != nil {
		return err
	}
	held := h.of(session.DataKey())
	held.mu.Lock()
	defer held.mu.Unlock()
	if err := h.readLocked(ctx, held); err != nil {
		return err
	}
	if dataset == account.Members {
		// What that list calls an id may be a login, which can change hands, so it only renames known ids.
		sightings = slices.DeleteFunc(sightings, func(seen identity.Sighting) bool { return held.history.Latest(seen.ID) == "" })
	}
	news := newsAmong(sightings, held.history, listed)
	if len(news) == 0 {
		return nil
	}
	// The forgotten are in no history, and so would be new at every fetch.
	forgotten, err := erase.Load(ctx, h.store)
	if err != nil {
		return err
	}
	news = slices.DeleteFunc(news, func(seen identity.Sighting) bool {
		return forgotten.Has(account.Vendor.Name, seen.ID) && forgotten.Has(account.Vendor.Name, seen.Name)
	})
	if len(news) == 0 {
		return nil
	}
	return h.extendLocked(ctx, session, held, news)
}

func (h *histories) extendLocked(ctx context.Context, session *fetch.Session, held *heldHistory, news []identity.Sighting) error {
	before := held.history
	after := before.With(news)
	data, err := after.Encode()
	if err != nil {
		return err
	}
	header := store.Header{Feed: rand.Text(), Days: today().Only(), FetchedAt: now(), AsOf: now()}
	if err := putBlocks(ctx, h.store, session, held.name, []store.Block{{Header: header, Data: data}}); err != nil {
		return err
	}
	for _, merged := range held.headers {
		if err := h.store.DropBlock(ctx, held.name, merged); err != nil {
			return err
		}
	}
	held.changes = unread
	renamed := func(seen identity.Sighting) bool {
		return before.Latest(seen.ID) != "" && before.Latest(seen.ID) != after.Latest(seen.ID)
	}
	// A new name changes days that other processes hold, and would have no reason to read again.
	if slices.ContainsFunc(news, renamed) {
		return h.store.StartGeneration(ctx)
	}
	return nil
}

// sightingsIn returns who a fetch's blocks name. A run of days under one name is one sighting, on the last of them,
// since a sighting for each person and day would take more memory than the facts.
func sightingsIn(dataset *vendors.Dataset, blocks []store.Block) (sightings []identity.Sighting, err error) {
	latestOf := map[string]int{} // an id's place in sightings
	for _, block := range blocks {
		hasIDs := func(feed *vendors.Feed) bool {
			return feed.Name == block.Feed && slices.Contains(feed.Dimensions, fact.UserID)
		}
		if !slices.ContainsFunc(dataset.Feeds, hasIDs) {
			continue
		}
		decoded, err := fact.Decode(block.Data, &fact.Names{})
		if err != nil {
			return nil, err
		}
		for _, seen := range identity.SightingsIn(decoded, block.Days.End) {
			place, met := latestOf[seen.ID]
			if met && sightings[place].Name == seen.Name {
				sightings[place].Day = max(sightings[place].Day, seen.Day)
				continue
			}
			latestOf[seen.ID] = len(sightings)
			sightings = append(sightings, seen)
		}
	}
	return sightings, nil
}

// newsAmong returns the sightings that would change a history.
func newsAmong(sightings []identity.Sighting, history *identity.History, listed members) (news []identity.Sighting) {
	for _, seen := range sightings {
		if listed.replaced(history.Latest(seen.ID), seen.Name) {
			seen.Day = today() // the list speaks of today, however old the usage is
		}
		if history.Adds(seen) {
			news = append(news, seen)
		}
	}
	return news
}
