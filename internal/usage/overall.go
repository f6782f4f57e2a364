package usage

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

const (
	overallRows = 3
	// overallPatience is how long a question about credits waits for dollars that it did not ask for.
	overallPatience = 3 * time.Second
)

// Overall ranks people or teams over all vendors in cost_usd, since their credits cannot be compared.
type Overall struct {
	Rows    []Row    `json:"rows"`
	Vendors []string `json:"vendors"`
	LeftOut []string `json:"left_out"`

	// Ranking has a few more rows than Rows, as some may be nobody's. Sources is each vendor's part in it.
	Ranking []Row           `json:"-"`
	Sources []answer.Source `json:"-"`
}

// ReportWithOverall is Report, with an Overall for credits by user or by team where two or more vendors have dollars.
func (s *Service) ReportWithOverall(ctx context.Context, q Question) (*Report, error) {
	sc, r, err := s.beginReport(ctx, q)
	if err != nil {
		return nil, err
	}
	dollars := planner.Need{Metric: fact.CostUSD, Dimensions: r.Question.needs(), Buckets: r.buckets[current]}
	ranked := q.ranksCredits() && sc.countOffering(dollars) > 1

	var prefetching sync.WaitGroup
	if ranked {
		prefetching.Go(func() { sc.prefetchDollars(ctx, dollars) })
	}
	err = r.fill(ctx, sc)
	prefetching.Wait()
	if err != nil {
		return nil, err
	}

	restsOn := slices.Concat(r.facts[:]...)
	if ranked && r.Question.Metric == fact.Credits {
		facts := sc.heldDollars(ctx, dollars)
		if err := r.addOverall(ctx, sc, facts); err != nil {
			return nil, err
		}
		restsOn = append(restsOn, facts...)
	}
	r.Valid = s.valid(sc.unconfined(), restsOn)
	return r, nil
}

// ranksCredits reports whether the question may be about credits, by user alone or by team alone.
func (q Question) ranksCredits() bool {
	byOne := slices.Equal(q.GroupBy, []string{string(fact.User)}) || slices.Equal(q.GroupBy, []string{string(team)})
	return byOne && (q.Metric == "" || q.Metric == fact.Credits)
}

// countOffering returns how many of the vendors could meet a need.
func (sc scope) countOffering(need planner.Need) (count int) {
	for _, a := range sc.accounts {
		if _, lack := locate(a, need); lack == "" {
			count++
		}
	}
	return count
}

// prefetchDollars fetches the dollars that do not come with the question's credits.
func (sc scope) prefetchDollars(ctx context.Context, dollars planner.Need) {
	ctx, cancel := context.WithTimeout(ctx, overallPatience)
	defer cancel()
	credits := dollars
	credits.Metric = fact.Credits
	anyCredits := sc.countOffering(credits) > 0
	each(sc.accounts, func(a *vendors.Account) bool {
		cost, lack := locate(a, dollars)
		own, _ := locate(a, credits)
		wanted := anyCredits && lack == "" && cost.key.Dataset != own.key.Dataset
		if wanted {
			sc.cache.Prefetch(ctx, cost.key, cost.need)
		}
		return wanted
	})
}

// heldDollars returns what is held of each vendor's. One that is still loading counts as having nothing, since a part could change the winner.
func (sc scope) heldDollars(ctx context.Context, dollars planner.Need) []vendorFacts {
	return each(sc.accounts, func(a *vendors.Account) vendorFacts {
		p := sc.gather(ctx, lookup{account: a, need: dollars, effort: cache.FetchNothing})
		if p.Due && len(p.Missing) > 0 {
			p.Status = answer.Unavailable
		}
		return p
	})
}

func (r *Report) addOverall(ctx context.Context, sc scope, facts []vendorFacts) error {
	by := r.Question.labels()[0]
	t := sc.newTally(sc.table([]fact.Dimension{by}, r.Question.filters(sc)...), fact.CostUSD)
	if err := sc.add(ctx, facts, false, t); err != nil {
		return err
	}
	overall := &Overall{Ranking: []Row{}, Vendors: []string{}, LeftOut: []string{}, Sources: sourcesOf(facts)}
	for _, p := range facts {
		if p.HasData() {
			overall.Vendors = append(overall.Vendors, p.Vendor)
		} else {
			overall.LeftOut = append(overall.LeftOut, p.Vendor)
		}
	}
	for _, e := range t.largest(leadingRows) {
		group := int(e.Group)
		row := Row{Value: t.number(group), Unit: fact.USD}
		*row.field(string(by)) = t.Label(group, by)
		overall.Ranking = append(overall.Ranking, row)
	}
	overall.Rows = overall.Ranking[:min(overallRows, len(overall.Ranking))]
	r.Overall = overall
	noteVendorCaveats(&r.Envelope, slices.DeleteFunc(slices.Clone(facts), vendorFacts.hasCredits))
	noteMoney(&r.Envelope, facts)
	return nil
}
