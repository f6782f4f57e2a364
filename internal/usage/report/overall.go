package report

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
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

	// Ranking has a few more rows than Rows, as some may be nobody's. Coverage is each vendor's part in it.
	Ranking  []Row         `json:"-"`
	Coverage coverage.List `json:"-"`
}

// AskWithOverall is Ask, with an Overall for credits by user or by team where two or more vendors have dollars. It also sets Valid.
func AskWithOverall(ctx context.Context, service *usage.Service, q Question) (*Report, error) {
	r, err := begin(ctx, service, q)
	if err != nil {
		return nil, err
	}
	ranked := q.ranksCredits() && r.countOffering(fact.CostUSD) > 1
	var prefetching sync.WaitGroup
	if ranked && r.countOffering(fact.Credits) > 0 {
		dollars := r.dollarsWithoutCredits()
		prefetching.Go(func() { prefetch(ctx, r.scope, dollars) })
	}
	err = r.fill(ctx)
	prefetching.Wait()
	if err != nil {
		return nil, err
	}
	r.noteLabels()

	gathered := slices.Concat(r.Current.Facts, r.previous.Facts)
	if ranked && r.Question.Metric == fact.Credits {
		dollars := r.heldDollars(ctx)
		if err := r.addOverall(ctx, dollars); err != nil {
			return nil, err
		}
		gathered = append(gathered, dollars...)
	}
	r.Valid = r.scope.Validity(gathered)
	return r, nil
}

// ranksCredits reports whether the question may be about credits, by user alone or by team alone.
func (q Question) ranksCredits() bool {
	byOne := len(q.GroupBy) == 1 && (q.GroupBy[0] == fact.User || q.GroupBy[0] == dimension.Team)
	return byOne && (q.Metric == "" || q.Metric == fact.Credits)
}

func (r *Report) locate(account *vendors.Account, metric fact.Metric) usage.Location {
	return usage.Locate(account, r.request(metric, r.Current).Need)
}

// countOffering returns how many of the accounts could answer the question in a metric.
func (r *Report) countOffering(metric fact.Metric) (count int) {
	for _, account := range r.scope.Accounts {
		if r.locate(account, metric).Lack == "" {
			count++
		}
	}
	return count
}

// dollarsWithoutCredits returns where those dollars are that do not come with the question's credits.
func (r *Report) dollarsWithoutCredits() (locations []usage.Location) {
	for _, account := range r.scope.Accounts {
		dollars := r.locate(account, fact.CostUSD)
		if dollars.Lack == "" && dollars.Dataset != r.locate(account, fact.Credits).Dataset {
			locations = append(locations, dollars)
		}
	}
	return locations
}

func prefetch(ctx context.Context, scope usage.Scope, locations []usage.Location) {
	ctx, cancel := context.WithTimeout(ctx, overallPatience)
	defer cancel()
	var fetching sync.WaitGroup
	for _, at := range locations {
		fetching.Go(func() { scope.Prefetch(ctx, at) })
	}
	fetching.Wait()
}

// heldDollars returns what is held of each account's. One that is still loading counts as having nothing, since a part could change the winner.
func (r *Report) heldDollars(ctx context.Context) []usage.Facts {
	request := r.request(fact.CostUSD, r.Current)
	request.Effort = cache.FetchNothing
	all := r.scope.GatherAll(ctx, request)
	for i, facts := range all {
		if facts.Due && facts.Has(coverage.Missing) {
			all[i] = usage.Facts{Location: facts.Location, Coverage: coverage.None(facts.Source, coverage.Missing, facts.Detail)}
		}
	}
	return all
}

func (r *Report) addOverall(ctx context.Context, dollars []usage.Facts) error {
	by := r.Question.GroupBy[0]
	tally := r.scope.NewTally(fact.CostUSD, r.Question.GroupBy, r.Question.filters(r.scope)...)
	if err := tally.Add(ctx, dollars); err != nil {
		return err
	}
	covered := usage.CoverageOf(dollars)
	r.Overall = &Overall{
		Vendors: covered.Where(coverage.Coverage.HasData).Sources(), LeftOut: covered.Where(coverage.Coverage.HasNothing).Sources(),
		Ranking: []Row{}, Coverage: covered,
	}
	for _, entry := range tally.Largest(leadingRows) {
		row := Row{Value: tally.Number(int(entry.Group)), Unit: fact.USD}
		row.SetLabel(by, tally.Label(int(entry.Group), by))
		r.Overall.Ranking = append(r.Overall.Ranking, row)
	}
	r.Overall.Rows = r.Overall.Ranking[:min(overallRows, len(r.Overall.Ranking))]
	usage.NoteVendors(&r.Envelope, slices.DeleteFunc(slices.Clone(dollars), usage.Facts.HasCredits))
	usage.NoteMoney(&r.Envelope, dollars)
	return nil
}
