package usage

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// listed is a dimension of our own, which tells the users whom the people file has from the others.
const listed fact.Dimension = "listed"

// unlisted is the others' label in it.
const unlisted = "unlisted"

// dimensions has how each dimension labels a row.
type dimensions map[fact.Dimension]*engine.Dimension

// labeller labels rows under one version of the people file. It is kept between questions, as labelling takes longer than summing.
type labeller struct {
	directory *people.Directory
	// day is the one whose teams are used.
	day  period.Day
	open dimensions
	// masks and masked are what members get. They are made when one first asks.
	masks  func() *access.Masks
	masked func() dimensions
}

func newLabeller(directory *people.Directory, day period.Day) *labeller {
	l := &labeller{directory: directory, day: day, open: dimensions{}}
	for _, d := range dimension.All {
		l.open[d.Name] = engine.NewDimension(d.Name, cmp.Or(d.Column, d.Name), func(stored string) string { return l.label(d, stored) })
	}
	l.open[listed] = engine.NewDimension(listed, fact.User, func(user string) string {
		if _, found := directory.Lookup(user); found {
			return string(listed)
		}
		return unlisted
	})
	l.masks = sync.OnceValue(func() *access.Masks { return access.NewMasks(directory) })
	l.masked = sync.OnceValue(l.maskDimensions)
	return l
}

func (l *labeller) label(d dimension.Dimension, stored string) string {
	if d.Derive == nil {
		return stored
	}
	return d.Derive(l.directory, l.day, stored)
}

// maskDimensions returns dimensions that give no label which is somebody's. Users are kept apart by a filter instead.
func (l *labeller) maskDimensions() dimensions {
	masks := l.masks()
	masked := maps.Clone(l.open)
	for _, d := range dimension.All {
		if d.Column == "" || d.Column == fact.User {
			continue
		}
		masked[d.Name] = engine.NewDimension(d.Name, d.Column, func(stored string) string {
			if masks.Label(stored) != stored {
				return access.PersonalLabel
			}
			return l.label(d, stored)
		})
	}
	masked[dimension.Team] = engine.NewDimension(dimension.Team, fact.User, func(user string) string {
		if person, found := l.directory.Lookup(user); found {
			return cmp.Or(masks.Team(person), people.NoTeam)
		}
		return people.NoTeam
	})
	return masked
}

// labellers keeps the labeller for no people file, and that for the latest version of it.
type labellers struct {
	mu            sync.Mutex
	without, with *labeller
}

func (kept *labellers) of(directory *people.Directory, day period.Day) *labeller {
	kept.mu.Lock()
	defer kept.mu.Unlock()
	slot := &kept.with
	if directory == nil {
		slot = &kept.without
	}
	if *slot == nil || (*slot).directory != directory || (*slot).day != day {
		*slot = newLabeller(directory, day)
	}
	return *slot
}

// ByLogin returns a scope in which no alias is folded into its person, for what a vendor holds against each of its own logins.
func (s Scope) ByLogin() Scope {
	s.People = nil
	s.dimensions = maps.Clone(s.dimensions)
	s.dimensions[fact.User] = s.service.labellers.of(nil, s.Today).open[fact.User]
	return s
}

// IsPlaceholder reports whether a label stands for what has no name of its own, and so can win no ranking.
func IsPlaceholder(label string) bool {
	placeholders := []string{fact.Unknown, dimension.Unallocated, people.NoTeam, access.SmallTeams, access.PersonalLabel}
	isPool := func(d dimension.Dimension) bool { return d.Pool != "" && d.Pool == label }
	return slices.Contains(placeholders, label) || slices.ContainsFunc(dimension.All, isPool)
}

// chargeLabels returns a charge's label in every dimension that its blocks have no column for.
func (s Scope) chargeLabels(charge string) map[fact.Dimension]string {
	labels := map[fact.Dimension]string{}
	for name := range s.dimensions {
		labels[name] = dimension.Unallocated
	}
	labels[dimension.Charge] = charge
	return labels
}

// renamer puts someone who was renamed under one name. It goes by the whole people file, so that a member's teams are everyone else's.
func (s Scope) renamer(ctx context.Context, account *vendors.Account) *identity.Renamer {
	return s.service.Cache.History(ctx, account).Renamer(func(name string) bool {
		_, found := s.labeller.directory.Lookup(name)
		return found
	})
}

// EachBlock visits an account's usage, with everyone under one name if it tells users apart.
func (s Scope) EachBlock(ctx context.Context, f Facts, visit func(period.Range, *fact.Block) error) error {
	if !f.usage.HasData() {
		return nil
	}
	ctx = context.WithoutCancel(ctx)
	if !f.IsSplitBy(fact.User) {
		return f.held.Each(ctx, visit)
	}
	renamer := s.renamer(ctx, f.Account)
	return f.held.Each(ctx, func(days period.Range, b *fact.Block) error { return visit(days, renamer.Apply(b)) })
}

// SeatLists returns the seat lists that cover some days, with everyone under one name.
func (s Scope) SeatLists(ctx context.Context, account *vendors.Account, days period.Range) ([]cache.SeatList, coverage.Coverage) {
	lists, covered := s.service.Cache.Seats(ctx, account, days)
	renamer := s.renamer(ctx, account)
	for i := range lists {
		lists[i].Block = renamer.Apply(lists[i].Block)
	}
	return lists, covered
}

// AccountTypes returns what each user is, by their caseless name. Without an address, only the vendor that has them can say.
func (s Scope) AccountTypes(ctx context.Context, all []Facts, filters ...*Filter) (map[string]vendors.AccountType, error) {
	types := map[string]vendors.AccountType{}
	for _, f := range all {
		byUser, err := s.Sum(ctx, f.OverAllDays(), []fact.Dimension{fact.User}, filters...)
		if err != nil {
			return nil, err
		}
		for _, user := range byUser.Labels(fact.User) {
			if user != fact.Unknown && user != dimension.Unallocated {
				key := plain.Caseless(user)
				types[key] = cmp.Or(types[key], f.Account.TypeOf(user))
			}
		}
	}
	return types, nil
}
