package cache

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/cache/holdings"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// visibilities knows how much of the organization each account's secret sees. A part must never pass for the whole, nor be
// added to it. So that is kept in the store, and the whole wins: once it has been seen, facts of a part are dropped,
// and no more are taken.
type visibilities struct {
	store    *store.Store
	holdings *holdings.Holdings
	// seenWhole holds the data keys of the accounts that see the whole, which never changes back.
	seenWhole sync.Map
}

// extent is how much a secret sees. Its values are part of the store's format.
type extent string

const (
	extentUnknown extent = ""
	extentWhole   extent = "whole"
	extentPart    extent = "part"
)

// The vendor is asked again what a secret sees after this long.
const visibilityLasts = 24 * time.Hour

// visibility is what a secret was found to see, and when.
type visibility struct {
	extent extent
	at     time.Time
}

func (v visibility) recent() bool {
	return v.extent != extentUnknown && now().Sub(v.at).Abs() < visibilityLasts
}

func visibilityName(account *vendors.Account) string {
	return store.VisibilityEntry + account.DataKey()
}

// known returns what the store says that a secret sees, or else what its facts show, without asking the vendor.
func (v *visibilities) known(ctx context.Context, account *vendors.Account) (visibility, error) {
	entry, err := v.store.Entry(ctx, visibilityName(account))
	if errors.Is(err, store.ErrNotFound) {
		return v.shownByFacts(ctx, account)
	}
	return visibility{extent: extent(entry.Data), at: entry.At}, err
}

// shownByFacts looks only at the finest feeds, as an earlier release left the blocks of any other unmarked, whatever they cover.
func (v *visibilities) shownByFacts(ctx context.Context, account *vendors.Account) (visibility, error) {
	for _, dataset := range account.Datasets {
		key := Key{Account: account, Dataset: dataset}
		view, err := v.holdings.ReadView(ctx, key)
		if err != nil {
			return visibility{}, err
		}
		for i, header := range view.Held {
			if !dataset.Finest().StoredAs(header.Feed) {
				continue
			}
			block, err := v.holdings.Block(ctx, key, &view.Held[i])
			if err == nil && !account.Visibility.IsPartial(block.About) {
				return visibility{extent: extentWhole, at: header.FetchedAt}, nil
			}
		}
	}
	return visibility{}, nil
}

// extentOf returns how much an account with a Visibility sees, as far as is known. It asks no vendor.
func (v *visibilities) extentOf(ctx context.Context, account *vendors.Account) extent {
	if account.Visibility.SeesAll == nil {
		return extentPart
	}
	dataKey := account.DataKey()
	if _, whole := v.seenWhole.Load(dataKey); whole {
		return extentWhole
	}
	known, _ := v.known(context.WithoutCancel(ctx), account) // a store that fails leaves it unknown
	if known.extent == extentWhole {
		v.seenWhole.Store(dataKey, true)
	}
	return known.extent
}

// ask returns how much a secret sees, asking the vendor unless that is known from the last day.
func (v *visibilities) ask(ctx context.Context, session *fetch.Session) (extent, error) {
	account := session.Account()
	release, err := v.store.Lease(ctx, visibilityName(account))
	if err != nil {
		return extentUnknown, err
	}
	defer release()
	known, err := v.known(ctx, account)
	if err != nil || known.recent() {
		return known.extent, err
	}
	whole, err := account.Visibility.SeesAll(ctx, session)
	if fetch.HasFault(err, wire.Refused) {
		return known.extent, nil // other endpoints may answer all the same
	}
	if err := session.Finish(ctx, err); err != nil {
		return extentUnknown, err
	}
	return v.learn(ctx, account, whole)
}

// learn stores what a secret was just found to see. It fails if that is less than before.
func (v *visibilities) learn(ctx context.Context, account *vendors.Account, whole bool) (extent, error) {
	put := func(seen extent, at time.Time) error {
		return v.store.PutEntry(ctx, store.Entry{Name: visibilityName(account), At: at, Data: []byte(seen)})
	}
	if whole {
		return extentWhole, put(extentWhole, now())
	}
	known, err := v.known(ctx, account)
	if err != nil {
		return extentUnknown, err
	}
	if known.extent != extentWhole {
		return extentPart, put(extentPart, now())
	}
	// It is dated as no longer recent, so that every fetch asks first.
	if err := put(extentWhole, now().Add(-visibilityLasts)); err != nil {
		return extentUnknown, err
	}
	return extentUnknown, wire.NewError(wire.Refused, plain.OwnReason(fmt.Sprintf("%s no longer lets the secret in %s read the "+
		"whole company, and a part cannot be added to the figures that are held; restore its access, or use another secret for that part",
		account.Title, account.Client.SecretName)))
}

// fetchMarked runs a query, and marks its facts if they are of a part. A refresh passes its start as since, to find out again.
func (v *visibilities) fetchMarked(ctx context.Context, session *fetch.Session, key Key, query planner.Fetch, since time.Time) ([]vendors.Facts, error) {
	if key.Account.Visibility == nil || key.Account.Visibility.SeesAll == nil {
		return key.Dataset.Fetch(ctx, session, query.Feed, query.Days)
	}
	if err := session.CheckBackoffs(ctx); err != nil {
		return nil, err
	}
	if query.Feed == key.Dataset.Finest() {
		return v.fetchFinest(ctx, session, key, query, since)
	}
	return v.fetchCoarse(ctx, session, key, query)
}

// fetchFinest learns from the feed, which marks its own facts.
func (v *visibilities) fetchFinest(ctx context.Context, session *fetch.Session, key Key, query planner.Fetch, since time.Time) ([]vendors.Facts, error) {
	account := key.Account
	known, err := v.known(ctx, account)
	if err != nil {
		return nil, err
	}
	knownPartial := known.extent == extentPart && known.recent() && !known.at.Before(since)
	account.KnownPartial.Store(knownPartial)
	facts, err := key.Dataset.Fetch(ctx, session, query.Feed, query.Days)
	if err == nil && !knownPartial {
		_, err = v.learn(ctx, account, !account.Visibility.IsPartial(facts[0].About))
	}
	return facts, err
}

// fetchCoarse asks the vendor beside the query, whose replies do not show what they cover.
func (v *visibilities) fetchCoarse(ctx context.Context, session *fetch.Session, key Key, query planner.Fetch) (facts []vendors.Facts, err error) {
	var seen extent
	probe := func(aside *fetch.Session) (err error) {
		seen, err = v.ask(ctx, aside)
		return err
	}
	err = session.Alongside(probe, func() (err error) {
		facts, err = key.Dataset.Fetch(ctx, session, query.Feed, query.Days)
		return err
	})
	if seen == extentPart {
		key.Account.Visibility.MarkPartial(facts[0].Builder)
	}
	return facts, err
}

// dropPartial drops the blocks that are of a part, and returns fact.ErrDamaged so that their days are fetched again.
func (v *visibilities) dropPartial(ctx context.Context, key Key, held []store.Header) error {
	errs := []error{fact.ErrDamaged}
	for i := range held {
		block, err := v.holdings.Block(ctx, key, &held[i])
		if err == nil && key.Account.Visibility.IsPartial(block.About) {
			errs = append(errs, v.store.DropBlock(ctx, key.Name(), held[i]))
		}
	}
	return errors.Join(errs...)
}

// VisibilityNote returns what an answer must say of how much an account sees, if anything. It asks no vendor.
func (c *Cache) VisibilityNote(ctx context.Context, account *vendors.Account) string {
	if account.Visibility == nil {
		return ""
	}
	switch c.visibilities.extentOf(ctx, account) {
	case extentWhole:
		return ""
	case extentPart:
		return account.Visibility.PartialNote
	}
	return account.Visibility.UnknownNote
}

// checkVisibility sees to it that facts say how much they cover. Blocks that are partial say so themselves,
// and are dropped if the secret sees the whole.
func (c *Cache) checkVisibility(ctx context.Context, facts *Facts, partial bool) error {
	account := facts.key.Account
	if account.Visibility == nil || len(facts.blocks) == 0 {
		return nil
	}
	if !partial {
		if note := c.VisibilityNote(ctx, account); note != "" {
			facts.Notes = append(facts.Notes, note)
		}
		return nil
	}
	seen := c.visibilities.extentOf(ctx, account)
	if seen == extentUnknown {
		// An earlier release took any refusal for a lack of scope. If the vendor cannot be asked, the mark stands.
		_ = c.fetcher.Await(ctx, visibilityName(account), fetch.Foreground, func(ctx context.Context, job *fetch.Job) error {
			_, err := c.visibilities.ask(ctx, job.Session(account, fetch.Purpose{AddsFacts: true}))
			return err
		})
		seen = c.visibilities.extentOf(ctx, account)
	}
	if seen != extentWhole {
		return nil
	}
	return c.visibilities.dropPartial(context.WithoutCancel(ctx), facts.key, facts.held)
}
