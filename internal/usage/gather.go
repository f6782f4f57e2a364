package usage

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Request is what a question asks of an account.
type Request struct {
	// Need may name any dimension but vendor and time.
	planner.Need
	// Dataset, if set, is read in place of the one that has the need's metric.
	Dataset *vendors.Dataset
	Effort  cache.Effort
	// FeeDays, if set, is the days of spend_usd's fees in place of the need's. They may lie ahead.
	FeeDays period.Range
}

// Gather is the only way from a question to facts. Whatever goes wrong is told in their coverage.
func (s Scope) Gather(ctx context.Context, account *vendors.Account, r Request) Facts {
	if s.member != nil {
		return s.gatherAsMember(ctx, account, r)
	}
	facts := s.lookUp(ctx, account, r)
	facts = s.price(ctx, facts, r)
	return facts
}

// GatherAll gathers from every account, side by side.
func (s Scope) GatherAll(ctx context.Context, r Request) []Facts {
	return Each(s.Accounts, func(account *vendors.Account) Facts { return s.Gather(ctx, account, r) })
}

// InMetric gathers in the metric that was asked for, and returns it. With none it is credits, or cost_usd if no account has credits.
func InMetric(asked fact.Metric, gather func(fact.Metric) []Facts) (fact.Metric, []Facts) {
	metric := cmp.Or(asked, fact.Credits)
	all := gather(metric)
	if asked == "" && !slices.ContainsFunc(all, Facts.HasCredits) {
		return fact.CostUSD, gather(fact.CostUSD)
	}
	return metric, all
}

// lookUp gets an account's usage from the cache.
func (s Scope) lookUp(ctx context.Context, account *vendors.Account, r Request) Facts {
	facts := Facts{Location: Locate(account, r.Need)}
	if r.Dataset != nil {
		facts.Dataset, facts.Lack = r.Dataset, ""
	}
	if facts.Lack != "" {
		return facts.unsupported(facts.Lack)
	}
	held := s.service.Cache.FactsWith(ctx, facts.Key, facts.Need, r.Effort)
	facts.held = held
	facts.Coverage, facts.usage = held.Coverage, held.Coverage
	facts.Units, facts.NoUnit = held.Units, held.NoUnit
	facts.Notes, facts.Caveat = held.Notes, held.Caveat
	if why := facts.whyNoCredits(); why != "" {
		return facts.unsupported(why)
	}
	return s.MarkSilence(ctx, facts)
}

func (f Facts) unsupported(why string) Facts {
	f.usage = coverage.None(f.Vendor(), coverage.Unsupported, why)
	f.Coverage = f.usage
	return f
}

// whyNoCredits says why a column of credits cannot be read as such, which only the facts themselves show.
func (f Facts) whyNoCredits() string {
	switch {
	case f.Need.Metric != fact.Credits:
		return ""
	case f.NoUnit != "":
		return answer.Sentence(f.NoUnit)
	case f.Priced || !slices.Contains(f.Units, fact.USD):
		return ""
	case f.billedInDollars():
		return "It is billed in dollars and has no credits; ask for metric cost_usd."
	}
	return "Some of these days are billed in dollars, and have no credits; ask for metric cost_usd."
}

// Locate finds where an account keeps what a need asks for, or says what it lacks. It asks no vendor.
func Locate(account *vendors.Account, need planner.Need) Location {
	at := Location{Key: cache.Key{Account: account}, Metric: need.Metric}
	switch need.Metric {
	case fact.ActiveUsers:
		need.Dimensions = append(slices.Clip(need.Dimensions), fact.User)
	case fact.SpendUSD:
		need = billedNeed(account, need)
	}
	at.Need = planner.Need{Metric: ColumnOf(account, need.Metric), Dimensions: dimension.Columns(need.Dimensions...), Buckets: need.Buckets}
	at.Priced = at.Need.Metric != need.Metric
	if slices.Contains(need.Dimensions, dimension.Charge) {
		at.Lack = "Only the metric spend_usd is split by charge."
		return at
	}
	at.Dataset = account.Dataset(at.Need.Metric, at.Need.Dimensions...)
	switch {
	case at.Dataset != nil:
		at.Lack = at.whyNoPrices()
	case account.Dataset(at.Need.Metric) != nil:
		at.Lack = fmt.Sprintf("It does not report %s by %s.", need.Metric, LackedDimension(account, at.Need.Metric, need.Dimensions))
	case account.Lacks[need.Metric] != "":
		at.Lack = account.Lacks[need.Metric]
	case need.Metric == fact.Credits && account.Dataset(fact.CostUSD) != nil:
		at.Lack = "It has no credits; ask for metric cost_usd."
	default:
		at.Lack = fmt.Sprintf("It does not report %s.", need.Metric)
	}
	return at
}

// LackedDimension names one that an account lacks for a column, or all of them if it has each but not together.
func LackedDimension(account *vendors.Account, column fact.Metric, by []fact.Dimension) string {
	var names []string
	for _, name := range by {
		if account.Dataset(column, dimension.Columns(name)...) == nil {
			return string(name)
		}
		if !slices.Contains(names, string(name)) {
			names = append(names, string(name))
		}
	}
	return strings.Join(names, " and ") + " together"
}

// Requests estimates how many it would take now to fetch what is not held at a location.
func (s Scope) Requests(ctx context.Context, at Location) (int, error) {
	return s.service.Cache.Cost(ctx, at.Key, at.Need)
}

// Prefetch fetches what is not held at a location on spare quota, and waits for that until ctx ends.
func (s Scope) Prefetch(ctx context.Context, at Location) {
	s.service.Cache.Prefetch(ctx, at.Key, at.Need)
}
