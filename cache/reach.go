package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// A part of the company must never pass for the whole, nor be added to it. So what an account's secret sees is kept in
// the store, and the whole wins: once it has been seen, facts of a part are dropped, and no more are taken.

const (
	reachWhole, reachPart = "whole", "part"
	reachLasts            = 24 * time.Hour
)

func reachName(a *vendors.Account) string { return store.VisibilityEntry + a.DataKey() }

// knownReach returns what the store says that a secret sees, or else what its facts show, without asking the vendor.
// It has no Data if neither tells.
func (c *Cache) knownReach(ctx context.Context, a *vendors.Account) (store.Entry, error) {
	known, err := c.options.Store.Entry(ctx, reachName(a))
	if !errors.Is(err, store.ErrNotFound) {
		return known, err
	}
	// Coarse feeds that an earlier release stored are not marked, whatever they cover. The finest always was.
	for _, d := range a.Datasets {
		key := Key{a, d}
		view, err := c.view(ctx, key)
		if err != nil {
			return known, err
		}
		for i, h := range view.Held {
			if !d.Finest().StoredAs(h.Feed) {
				continue
			}
			if b, err := c.memory.block(ctx, key, &view.Held[i]); err == nil && !a.Visibility.IsPartial(b.About) {
				return store.Entry{At: h.FetchedAt, Data: []byte(reachWhole)}, nil
			}
		}
	}
	return store.Entry{}, nil
}

func recent(known store.Entry) bool {
	return known.Data != nil && now().Sub(known.At).Abs() < reachLasts
}

// askReach returns what a secret sees, asking the vendor unless that is known from the last day.
// It returns "" if the vendor refuses to tell.
func (c *Cache) askReach(ctx context.Context, s *session) (string, error) {
	a := s.account
	release, err := c.options.Store.Lease(ctx, reachName(a))
	if err != nil {
		return "", err
	}
	defer release()
	known, err := c.knownReach(ctx, a)
	if err != nil || recent(known) {
		return string(known.Data), err
	}
	whole, err := a.Visibility.SeesAll(ctx, s)
	if hasFault(err, wire.Refused) {
		return string(known.Data), nil // other endpoints may answer all the same
	}
	if err = s.finish(ctx, err); err != nil {
		return "", err
	}
	return c.learnReach(ctx, a, whole)
}

// learnReach stores what a secret was just found to see. It fails if that is less than before.
func (c *Cache) learnReach(ctx context.Context, a *vendors.Account, whole bool) (string, error) {
	put := func(reach string, at time.Time) (string, error) {
		return reach, c.options.Store.PutEntry(ctx, store.Entry{Name: reachName(a), At: at, Data: []byte(reach)})
	}
	if whole {
		return put(reachWhole, now())
	}
	known, err := c.knownReach(ctx, a)
	if err != nil {
		return "", err
	}
	if string(known.Data) != reachWhole {
		return put(reachPart, now())
	}
	_, err = put(reachWhole, now().Add(-reachLasts)) // so that every fetch asks first
	return "", cmp.Or[error](err, &wire.Error{Fault: wire.Refused, Message: fmt.Sprintf("%s no longer lets the secret in %s read the "+
		"whole company, and a part cannot be added to the figures that are held; restore its access, or use another secret for that part",
		a.Title, a.Client.SecretName)})
}

// fetchWithinReach runs a fetch, and marks its facts if they are of a part. The finest feed shows that by itself.
func (l *loader) fetchWithinReach(ctx context.Context, s *session, fetch planner.Fetch) ([]vendors.Facts, error) {
	a := l.Account
	if a.Visibility == nil || a.Visibility.SeesAll == nil {
		return l.Dataset.Fetch(ctx, s, fetch.Feed, fetch.Days)
	}
	if err := s.checkBackoffs(ctx); err != nil {
		return nil, err
	}
	if fetch.Feed == l.Dataset.Finest() {
		known, err := l.knownReach(ctx, a)
		if err != nil {
			return nil, err
		}
		told := recent(known) && string(known.Data) == reachPart && !known.At.Before(l.policy.Since) // a refresh asks again
		a.KnownPartial.Store(told)
		facts, err := l.Dataset.Fetch(ctx, s, fetch.Feed, fetch.Days)
		if err == nil && !told {
			_, err = l.learnReach(ctx, a, !a.Visibility.IsPartial(facts[0].About))
		}
		return facts, err
	}

	probe := l.newSession(a, s.job)
	probe.addsFacts, probe.sent = true, s.sent
	var reach string
	var asking errgroup.Group
	asking.Go(func() error {
		return recovered(func() (err error) {
			reach, err = l.askReach(ctx, probe)
			return err
		})
	})
	facts, err := l.Dataset.Fetch(ctx, s, fetch.Feed, fetch.Days)
	if unknown := asking.Wait(); err == nil && unknown != nil {
		err, s.recorded = unknown, probe.recorded
	}
	if reach == reachPart {
		a.Visibility.MarkPartial(facts[0].Builder)
	}
	return facts, err
}

// ReachCaveat returns what an answer must say of how much an account sees, if anything. It asks no vendor.
func (c *Cache) ReachCaveat(ctx context.Context, a *vendors.Account) string {
	if a.Visibility == nil {
		return ""
	}
	if a.Visibility.SeesAll == nil {
		return a.Visibility.PartialNote
	}
	key := a.DataKey()
	if _, whole := c.seenWhole.Load(key); whole {
		return ""
	}
	switch known, _ := c.knownReach(context.WithoutCancel(ctx), a); string(known.Data) { // a store that fails leaves it unknown
	case reachWhole:
		c.seenWhole.Store(key, true)
		return ""
	case reachPart:
		return a.Visibility.PartialNote
	}
	return a.Visibility.UnknownNote
}

// checkReach adds the account's caveat to f. If its secret sees the whole, it drops the blocks of a part, as if damaged.
func (c *Cache) checkReach(ctx context.Context, f *Facts) error {
	a := f.key.Account
	if a.Visibility == nil || len(f.blocks) == 0 {
		return nil
	}
	caveat, marked := c.ReachCaveat(ctx, a), slices.Contains(f.Notes, a.Visibility.PartialNote)
	if marked && caveat == a.Visibility.UnknownNote {
		// An earlier release took any refusal for a lack of scope. If the vendor cannot be asked, the mark stands.
		_ = c.jobs.await(ctx, reachName(a), foreground, func(ctx context.Context, j *job) error {
			probe := c.newSession(a, j)
			probe.addsFacts = true
			_, err := c.askReach(ctx, probe)
			return err
		})
		caveat = c.ReachCaveat(ctx, a)
	}
	if !marked && caveat != "" {
		f.Notes = append(f.Notes, caveat)
	}
	if !marked || caveat != "" {
		return nil
	}
	ctx, dropped := context.WithoutCancel(ctx), fact.ErrDamaged
	for i := range f.held {
		if b, err := c.memory.block(ctx, f.key, &f.held[i]); err == nil && a.Visibility.IsPartial(b.About) {
			dropped = errors.Join(dropped, c.options.Store.DropBlock(ctx, f.key.name(), f.held[i]))
		}
	}
	return dropped
}
