package person

import (
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// addTotal sums the person's cost, and names the vendors whose part in it is not known.
func (p *Person) addTotal(rows []Row, byAccount []standings) {
	var lacking []string
	for _, at := range byAccount {
		i := slices.IndexFunc(at.rankings, func(r ranking) bool { return r.isOfCost() && r.facts.HasData() })
		if i >= 0 {
			p.TotalUSD = fact.Whole(0)
		}
		if i < 0 || at.rankings[i].facts.IsLacking() {
			lacking = append(lacking, at.rankings[0].facts.Vendor())
		}
	}
	if p.TotalUSD.IsZero() {
		return
	}
	p.TotalLacks = lacking
	for _, row := range rows {
		if row.Metric == fact.CostUSD {
			p.TotalUSD = p.TotalUSD.Plus(row.Value)
		}
	}
}

// addSpend sums what is paid for the person, and names the vendors whose part in it is not known.
func (p *Person) addSpend(ctx context.Context, scope usage.Scope) error {
	all := usage.Each(scope.Accounts, func(account *vendors.Account) usage.Facts {
		request := byUser(fact.SpendUSD, []period.Range{p.Period})
		if len(usage.Locate(account, request.Need).Need.Dimensions) == 0 {
			request.Effort = cache.FetchNothing // none of its usage would be this person's
		}
		return scope.Gather(ctx, account, request)
	})
	tally := scope.NewTally(fact.SpendUSD, nil, scope.Filter(fact.User, p.User))
	if err := tally.Add(ctx, all); err != nil {
		return err
	}
	isByUser := func(facts usage.Facts) bool {
		return facts.IsSplitBy(fact.User) && facts.Usage().HasData() || !facts.Seats.IsZero()
	}
	if !slices.ContainsFunc(all, isByUser) {
		return nil
	}
	p.SpendUSD = fact.SpendUSD.Number(tally.Total(fact.USD))
	for _, facts := range all {
		if !facts.IsSplitBy(fact.User) || facts.IsLacking() {
			p.SpendLacks = append(p.SpendLacks, facts.Vendor())
		}
	}
	usage.NoteFirstSeatLists(&p.Envelope, all)
	return nil
}
