package usage

import (
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/identity"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// renamer goes by the whole people file, so that a member's teams are everyone else's.
func (sc scope) renamer(ctx context.Context, a *vendors.Account) *identity.Renamer {
	directory := sc.unconfined().directory
	return sc.cache.History(ctx, a).Renamer(func(name string) bool {
		_, listed := directory.Lookup(name)
		return listed
	})
}

// eachBlock visits a vendor's facts, with everyone under one name if the need tells users apart.
func (sc scope) eachBlock(ctx context.Context, p vendorFacts, visit func(period.Range, *fact.Block) error) error {
	ctx = context.WithoutCancel(ctx)
	if !slices.Contains(p.need.Dimensions, fact.User) {
		return p.Each(ctx, visit)
	}
	renamer := sc.renamer(ctx, p.key.Account)
	return p.Each(ctx, func(days period.Range, b *fact.Block) error { return visit(days, renamer.Apply(b)) })
}

// seatLists returns the seat lists that cover some days, with everyone under one name.
func (sc scope) seatLists(ctx context.Context, a *vendors.Account, days period.Range) ([]cache.SeatList, answer.Source) {
	lists, source := sc.cache.Seats(ctx, a, days)
	renamer := sc.renamer(ctx, a)
	for i := range lists {
		lists[i].Block = renamer.Apply(lists[i].Block)
	}
	return lists, answer.SourceOf(source)
}
