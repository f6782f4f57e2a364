package person

import (
	"context"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// ranking is everyone's use of one metric at one account.
type ranking struct {
	facts usage.Facts
	tally usage.Tally
}

// standings has a ranking for each metric that an account has by user, or else one that says why it has none.
type standings struct {
	rankings []ranking
	// note says why the account's credits or cost are left out, where its other metrics are not.
	note string
}

func byUser(metric fact.Metric, buckets []period.Range, more ...fact.Dimension) usage.Request {
	return usage.Request{Need: planner.Need{Metric: metric, Dimensions: append([]fact.Dimension{fact.User}, more...), Buckets: buckets}}
}

func rankEveryone(ctx context.Context, scope usage.Scope, account *vendors.Account, days period.Range) (standings, error) {
	var supported, unsupported []ranking
	for _, metric := range fact.Metrics {
		if metric == fact.ActiveUsers || metric == fact.SpendUSD {
			continue
		}
		facts := scope.Gather(ctx, account, byUser(metric, []period.Range{days}))
		tally, err := scope.Unconfined().Sum(ctx, facts, []fact.Dimension{fact.User})
		switch {
		case err != nil:
			return standings{}, err
		case facts.IsUnsupported():
			unsupported = append(unsupported, ranking{facts, tally})
		default:
			supported = append(supported, ranking{facts, tally})
		}
	}
	if len(supported) == 0 {
		return standings{rankings: unsupported[:1]}, nil
	}
	return standings{rankings: supported, note: whyNoMoney(unsupported)}, nil
}

func whyNoMoney(unsupported []ranking) string {
	if i := slices.IndexFunc(unsupported, func(r ranking) bool { return r.facts.NoUnit != "" }); i >= 0 {
		return unsupported[i].facts.Detail
	}
	if i := slices.IndexFunc(unsupported, ranking.isOfCost); i >= 0 {
		return "total_usd lacks " + unsupported[i].facts.Vendor() + ": " + unsupported[i].facts.Detail
	}
	return ""
}

func (r ranking) isOfCost() bool { return r.facts.Metric == fact.CostUSD }

// rowsOf returns a user's row in each unit. A member gets no rank among so few people that it would say too much of the others.
func (r ranking) rowsOf(user string, scope usage.Scope) (rows []Row) {
	tally := r.tally
	for group := range tally.Len() {
		if !strings.EqualFold(tally.Label(group, fact.User), user) || tally.Value(group) == 0 {
			continue
		}
		key := tally.Key(group)
		row := Row{Vendor: key.Source, Metric: tally.Metric, Value: tally.Number(group), Unit: key.Unit}
		if rank, of := r.rankOf(group); scope.SeesPeople() || of >= access.SmallGroup {
			row.Rank, row.Of = rank, of
		}
		rows = append(rows, row)
	}
	return rows
}

// rankOf returns a group's place among the people who used any of its unit, and how many those are.
func (r ranking) rankOf(group int) (rank, of int) {
	tally := r.tally
	key := tally.Key(group)
	value := tally.Value(group)
	rank = 1
	for other := range tally.Len() {
		if tally.Value(other) == 0 || tally.Key(other) != key || tally.Label(other, fact.User) == fact.Unknown {
			continue
		}
		of++
		if tally.Value(other) > value {
			rank++
		}
	}
	return rank, of
}
