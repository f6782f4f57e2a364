package cache

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Facts are stored under the names of their day, and are renamed as they are read. An account's history of names is the
// union of its blocks: a fetch that adds to it writes the union as a new block, and drops those that it read.
// So processes need not take turns, and an adopted history joins the account's own.

// histories is the accounts' histories of names, as they were last read.
type histories struct {
	// views counts the changes that this process has seen to any dataset. Names are stored before the facts that bring
	// them, so a history that was read since the last change knows everyone in the facts.
	views atomic.Int64
	// renames counts the changes to histories in which somebody has been renamed.
	renames atomic.Int64
	// byAccount holds a *heldHistory under each account's key.
	byAccount sync.Map
}

type heldHistory struct {
	mu      sync.Mutex
	history *identity.History
	headers []store.Header
	// views and generation are from just before headers were read.
	views      int64
	generation string
}

// unread is no count of views, so that the history is read before it is used.
const unread = -1

func (h *histories) of(accountKey string) *heldHistory {
	held, _ := h.byAccount.LoadOrStore(accountKey, &heldHistory{history: &identity.History{}, views: unread})
	return held.(*heldHistory)
}

func historyName(accountKey string) string { return accountKey + "/" + identity.Dataset }

// History returns the names that an account's ids have had. While the store is away, it is as it was last read.
func (c *Cache) History(ctx context.Context, a *vendors.Account) *identity.History {
	key := a.DataKey()
	held := c.histories.of(key)
	held.mu.Lock()
	defer held.mu.Unlock()
	if held.views != c.histories.views.Load() || !c.stillGeneration(held.generation) {
		_ = c.readHistory(context.WithoutCancel(ctx), key, held)
	}
	return held.history
}

func (c *Cache) readHistory(ctx context.Context, accountKey string, held *heldHistory) error {
	db, name, views := c.options.Store, historyName(accountKey), c.histories.views.Load()
	generation, _ := db.Generation() // Headers would fail alike
	headers, err := db.Headers(ctx, name)
	if err != nil {
		return err
	}
	slices.SortFunc(headers, func(a, b store.Header) int { return a.FetchedAt.Compare(b.FetchedAt) })
	if !slices.Equal(headers, held.headers) {
		var sightings []identity.Sighting
		for _, h := range headers {
			data, err := db.BlockData(ctx, name, h)
			if errors.Is(err, store.ErrNotFound) {
				return c.readHistory(ctx, accountKey, held) // another process has just merged it into a newer block
			} else if err != nil {
				return err
			}
			// A damaged block is passed over, and later fetches see its people again.
			if b, err := fact.Decode(data, &fact.Names{}); err == nil {
				sightings = append(sightings, identity.SightingsIn(b, 0)...)
			}
		}
		history := new(identity.History).With(sightings)
		if history.HasRenames() || held.history.HasRenames() {
			c.histories.renames.Add(1)
		}
		held.history, held.headers = history, headers
	}
	held.views, held.generation = views, generation
	return nil
}

// recordNames adds the people in a fetch's blocks to the account's history, if any of them is new to it.
func (l *loader) recordNames(ctx context.Context, s *session, blocks []store.Block, listed members) error {
	sightings, err := l.sightings(blocks)
	if len(sightings) == 0 || err != nil {
		return err
	}
	held := l.histories.of(s.key)
	held.mu.Lock()
	defer held.mu.Unlock()
	if err := l.readHistory(ctx, s.key, held); err != nil {
		return err
	}
	news := l.newsAmong(sightings, held.history, listed)
	if len(news) == 0 {
		return nil
	}
	// The forgotten are in no history, and so would be new at every fetch.
	forgotten, err := erase.Load(ctx, l.options.Store)
	news = slices.DeleteFunc(news, func(seen identity.Sighting) bool {
		return forgotten.Has(l.Account.Name, seen.ID) && forgotten.Has(l.Account.Name, seen.Name)
	})
	if len(news) == 0 || err != nil {
		return err
	}
	return s.extendHistory(ctx, held, news)
}

// newsAmong returns the sightings that would change a history.
func (l *loader) newsAmong(sightings []identity.Sighting, history *identity.History, listed members) (news []identity.Sighting) {
	for _, seen := range sightings {
		latest := history.Latest(seen.ID)
		if latest == "" && l.Dataset == l.Account.Members {
			continue // what that list calls an id may be a login, which can change hands, so it only renames known ids
		}
		if listed.replaced(latest, seen.Name) {
			seen.Day = period.DayOf(now()) // the list speaks of today, however old the usage is
		}
		if history.Adds(seen) {
			news = append(news, seen)
		}
	}
	return news
}

func (s *session) extendHistory(ctx context.Context, held *heldHistory, news []identity.Sighting) error {
	db, name, before, after := s.options.Store, historyName(s.key), held.history, held.history.With(news)
	data, err := after.Encode()
	if err != nil {
		return err
	}
	header := store.Header{Feed: rand.Text(), Days: period.DayOf(now()).Only(), FetchedAt: now(), AsOf: now()}
	if err := s.putBlocks(ctx, name, []store.Block{{Header: header, Data: data}}); err != nil {
		return err
	}
	for _, h := range held.headers {
		if err := db.DropBlock(ctx, name, h); err != nil {
			return err
		}
	}
	held.views = unread
	// A new name changes days that other processes hold, and would have no reason to read again.
	if slices.ContainsFunc(news, func(seen identity.Sighting) bool {
		return before.Latest(seen.ID) != "" && before.Latest(seen.ID) != after.Latest(seen.ID)
	}) {
		return db.StartGeneration(ctx)
	}
	return nil
}

// sightings returns who a fetch's blocks name.
func (l *loader) sightings(blocks []store.Block) (sightings []identity.Sighting, err error) {
	for _, block := range blocks {
		hasIDs := func(f *vendors.Feed) bool { return f.Name == block.Feed && slices.Contains(f.Dimensions, fact.UserID) }
		if !slices.ContainsFunc(l.Dataset.Feeds, hasIDs) {
			continue
		}
		b, err := fact.Decode(block.Data, &fact.Names{})
		if err != nil {
			return nil, err
		}
		sightings = append(sightings, identity.SightingsIn(b, block.Days.End)...)
	}
	return sightings, nil
}
