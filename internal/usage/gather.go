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
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// vendorFacts is one vendor's facts for a question.
type vendorFacts struct {
	*cache.Facts
	key cache.Key
	// asked is the question's metric, and need.Metric the column that is read for it: credits, where they are priced into a cost.
	asked  fact.Metric
	need   planner.Need
	priced bool
	// silent is the weekdays that are empty against expectation.
	silent period.Set
	// charges is set for spend_usd. Source and Missing are then of all the charges, and the rest is of the usage.
	charges *charges
}

// lookup is a need at one vendor.
type lookup struct {
	account *vendors.Account
	need    planner.Need
	// dataset, if set, is read in place of the one that has the need's metric.
	dataset *vendors.Dataset
	effort  cache.Effort
	// feeDays, if set, is the days of spend_usd's fees in place of the need's. They may lie ahead.
	feeDays period.Range
}

// gatherAll meets a need at every vendor, side by side.
func (sc scope) gatherAll(ctx context.Context, need planner.Need) []vendorFacts {
	return each(sc.accounts, func(a *vendors.Account) vendorFacts { return sc.gather(ctx, lookup{account: a, need: need}) })
}

// gather is the only way from a question to facts.
func (sc scope) gather(ctx context.Context, l lookup) vendorFacts {
	if sc.member != nil {
		return sc.gatherAsMember(ctx, l)
	}
	p, lack := locate(l.account, l.need)
	if l.dataset != nil {
		p.key.Dataset, lack = l.dataset, ""
	}
	if lack == "" {
		p.Facts = sc.cache.FactsWith(ctx, p.key, p.need, l.effort)
		lack = p.unreadable()
	}
	if lack != "" {
		p.Source = answer.Source{Vendor: l.account.Name, Status: answer.Unsupported, Detail: lack}
	}
	if p.silent = sc.silence(ctx, p); l.need.Metric == fact.SpendUSD {
		return sc.withFees(ctx, p, l.need.Dimensions, cmp.Or(l.feeDays, l.need.Days()))
	}
	return p
}

// locate finds where a vendor keeps what a need asks for, or says what it lacks. The need's dimensions may be derived ones.
func locate(a *vendors.Account, need planner.Need) (p vendorFacts, lack string) {
	asked := need.Metric
	if need.Metric == fact.ActiveUsers && !slices.Contains(need.Dimensions, fact.User) {
		need.Dimensions = append(slices.Clip(need.Dimensions), fact.User)
	}
	if need.Metric == fact.SpendUSD {
		need = billedNeed(a, need)
	}
	p = vendorFacts{Facts: &cache.Facts{}, key: cache.Key{Account: a}, asked: asked, need: need}
	p.need.Metric, p.need.Dimensions = columnOf(a, need.Metric), stored(need.Dimensions)
	p.priced = p.need.Metric != need.Metric
	switch p.key.Dataset = a.Dataset(p.need.Metric, p.need.Dimensions...); {
	case p.key.Dataset != nil:
	case slices.Contains(need.Dimensions, charge):
		return p, "Only the metric spend_usd is split by charge."
	case a.Dataset(p.need.Metric) != nil:
		return p, fmt.Sprintf("It does not report %s by %s.", need.Metric, lackedBy(a, p.need.Metric, need.Dimensions))
	case a.Lacks[need.Metric] != "":
		return p, a.Lacks[need.Metric]
	case need.Metric == fact.Credits && a.Dataset(fact.CostUSD) != nil:
		return p, "It has no credits; ask for metric cost_usd."
	default:
		return p, fmt.Sprintf("It does not report %s.", need.Metric)
	}
	if p.priced && len(a.Prices.On(0).PerUnit) == 0 && a.Problem == nil {
		return p, noPrice(a, a.Currencies...)
	}
	return p, ""
}

// columnOf returns the column that a metric is read from: credits, where the cost is their price.
func columnOf(a *vendors.Account, metric fact.Metric) fact.Metric {
	if metric == fact.CostUSD && a.Dataset(metric) == nil {
		return fact.Credits
	}
	return metric
}

// lackedBy names a dimension that a vendor lacks for a metric, or all of them if it has each but not together.
func lackedBy(a *vendors.Account, metric fact.Metric, by []fact.Dimension) string {
	names := make([]string, len(by))
	for i, d := range by {
		if names[i] = string(d); a.Dataset(metric, storedAs(d)) == nil {
			return names[i]
		}
	}
	return strings.Join(names, " and ") + " together"
}

// leftOut reports whether a vendor that has the metric gave nothing of it, whatever the reason.
func (p vendorFacts) leftOut() bool {
	return !p.HasData() && p.key.Account.Dataset(p.need.Metric) != nil
}

// hasCredits reports whether a vendor that was asked for credits counts any, as its account is billed.
func (p vendorFacts) hasCredits() bool {
	return p.key.Account.Dataset(fact.Credits) != nil && !slices.Equal(p.Units, []string{vendors.Dollars.Unit})
}

// gatherInMetric gathers in the metric that was asked for, and returns it. With none it is credits, or cost_usd if no vendor has credits.
func gatherInMetric(asked fact.Metric, gather func(fact.Metric) []vendorFacts) (fact.Metric, []vendorFacts) {
	metric := cmp.Or(asked, fact.Credits)
	facts := gather(metric)
	if asked == "" && !slices.ContainsFunc(facts, vendorFacts.hasCredits) {
		return fact.CostUSD, gather(fact.CostUSD)
	}
	return metric, facts
}

// unreadable says why credits that were fetched cannot be used, which only the facts themselves show.
func (p vendorFacts) unreadable() string {
	if p.need.Metric != fact.Credits {
		return ""
	}
	if p.NoUnit != "" {
		return answer.Sentence(p.NoUnit)
	}
	if !p.priced && slices.Contains(p.Units, vendors.Dollars.Unit) {
		if len(p.Units) > 1 {
			return "Some of these days are billed in dollars, and have no credits; ask for metric cost_usd."
		}
		return "It is billed in dollars and has no credits; ask for metric cost_usd."
	}
	for _, c := range p.key.Account.Currencies {
		if p.priced && slices.Contains(p.Units, c.Unit) && p.key.Account.Prices.On(0).PerUnit[c.Unit] == nil {
			return noPrice(p.key.Account, c)
		}
	}
	return ""
}

func noPrice(a *vendors.Account, currencies ...vendors.Currency) string {
	settings := make([]string, len(currencies))
	for i, c := range currencies {
		settings[i] = c.PriceSetting
	}
	return strings.TrimSpace("It has no price; set " + strings.Join(settings, " or ") + " to include it. " + a.Lacks[fact.CostUSD])
}

// envelopeOf gathers the sources of some facts, and the caveats that come with them.
func envelopeOf(sc scope, facts []vendorFacts) answer.Envelope {
	e := answer.New(sc.today, sourcesOf(facts)...)
	e.Note(sc.directory.Caveat())
	noteVendorCaveats(&e, facts)
	noteMoney(&e, facts)
	return e
}

// noteVendorCaveats adds what the facts say of themselves.
func noteVendorCaveats(e *answer.Envelope, facts []vendorFacts) {
	noteSilences(e, facts)
	for _, p := range facts {
		if !p.HasData() {
			continue
		}
		for _, note := range p.Notes {
			e.Note(note)
		}
	}
}

func sourcesOf(facts []vendorFacts) []answer.Source {
	sources := make([]answer.Source, len(facts))
	for i, p := range facts {
		sources[i] = p.Source
	}
	return sources
}

// onePerVendor combines the sources of several lookups.
func onePerVendor(sources []answer.Source) []answer.Source {
	folded := []answer.Source{}
	for _, source := range sources {
		if i := slices.IndexFunc(folded, func(s answer.Source) bool { return s.Vendor == source.Vendor }); i >= 0 {
			folded[i] = folded[i].And(source)
		} else {
			folded = append(folded, source)
		}
	}
	return folded
}
