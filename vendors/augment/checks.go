package augment

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// contract is one of the two ways in which Augment bills.
type contract struct {
	setting string
	dataset *vendors.Dataset
	metric  fact.Metric
}

var (
	creditContract = contract{"credits", credits, fact.Credits}
	dollarContract = contract{inDollars, cost, fact.CostUSD}
)

// checks returns those of an account that is set to one contract, and not the other.
func checks(set, other contract) []*vendors.Check {
	return []*vendors.Check{
		{
			Name: "billing", Datasets: []*vendors.Dataset{set.dataset},
			Assumption: "the contract is billed in " + set.setting + ", as " + billing + " has it", Fix: "Set " + billing + "=" + other.setting,
			Run: func(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
				return checkBilling(ctx, t, set, other)
			},
		},
		{
			Name: "nightly", Datasets: []*vendors.Dataset{activity},
			Assumption: "yesterday's activity is published by 03:00 UTC", Fix: "Distrust the latest days of activity, and run verify again later",
			Run: func(ctx context.Context, t vendors.Trial) (vendors.Finding, error) { return checkNightly(ctx, t, set) },
		},
		{
			Name: "overrides", Datasets: []*vendors.Dataset{set.dataset}, Run: checkOverrides,
			Assumption: "the list of budget overrides is not paged", Fix: "Look up budgets in Augment's dashboard, as some are missing here",
		},
	}
}

func (c contract) spent(ctx context.Context, t vendors.Trial) (vendors.Figure, error) {
	feed := c.dataset.Feeds[0]
	blocks, err := t.Blocks(ctx, c.dataset, feed, t.Days())
	return vendors.Figure{From: string(c.metric) + " in " + feed.Endpoint.Name, Value: vendors.Total(c.metric, blocks...)}, err
}

// checkBilling looks for use under both contracts. An endpoint may refuse one that is not its own.
func checkBilling(ctx context.Context, t vendors.Trial, set, other contract) (vendors.Finding, error) {
	ours, err := set.spent(ctx, t)
	if refusal, ok := errors.AsType[*wire.Error](err); err != nil && (!ok || refusal.Fault != wire.Refused) {
		return vendors.Finding{}, err
	}
	theirs, otherErr := other.spent(ctx, t)
	figures := [2]vendors.Figure{ours, theirs}
	switch {
	case ours.Value.Float() > 0:
		return vendors.Finding{Verdict: vendors.Confirmed, Figures: figures}, nil
	case theirs.Value.Float() > 0:
		return vendors.Finding{Verdict: vendors.Contradicted, Figures: figures}, nil
	}
	return vendors.Compare(ours, theirs), cmp.Or(err, otherErr)
}

// checkNightly holds yesterday's activity against spending, which is published within hours.
func checkNightly(ctx context.Context, t vendors.Trial, set contract) (vendors.Finding, error) {
	const enough = 5
	yesterday := (period.DayOf(time.Now()) - 1).Only()
	if nightly.Published(time.Now().Add(-time.Hour)).End < yesterday.End {
		return crosscheck.Untested("it is not 03:00 UTC yet"), nil
	}
	var people [2]vendors.Figure
	for i, d := range []*vendors.Dataset{activity, set.dataset} {
		feed := d.Feeds[slices.IndexFunc(d.Feeds, func(f *vendors.Feed) bool { return f.People })]
		blocks, err := t.Blocks(ctx, d, feed, yesterday)
		if err != nil {
			return vendors.Finding{}, err
		}
		people[i] = vendors.Figure{From: "users in " + feed.Endpoint.Name, Value: vendors.Total(fact.ActiveUsers, blocks...)}
	}
	switch {
	case people[0].Value.Float() > 0:
		return vendors.Finding{Verdict: vendors.Confirmed, Figures: people}, nil
	case people[1].Value.Float() >= enough:
		return vendors.Finding{Verdict: vendors.Contradicted, Figures: people}, nil
	}
	return crosscheck.Untested("too few used it yesterday"), nil
}

func checkOverrides(ctx context.Context, t vendors.Trial) (finding vendors.Finding, err error) {
	err = wire.EachPage(ctx, t, getBudgets.Request(budgetFilter{}, period.Range{}), func(p wire.Page) error {
		finding = vendors.Finding{Verdict: vendors.Confirmed, Figures: [2]vendors.Figure{
			crosscheck.Count("overrides in the reply", len(p.Rows)), crosscheck.Count("cursors to more", 0),
		}}
		if cursor, _ := nextCursor(p); cursor != "" { // a reply that is not paged has no pagination to read
			finding.Verdict = vendors.Contradicted
			finding.Figures[1].Value = fact.Whole(1)
		} else if len(p.Rows) == 0 {
			finding = crosscheck.Untested("there are no overrides")
		}
		return nil
	})
	return finding, err
}
