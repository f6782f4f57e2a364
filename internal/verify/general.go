package verify

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const reportIt = "Compare with the vendor's dashboard before you act on them, and send us the file that verify --report writes"

// generalChecks follow from a dataset's feeds: each endpoint's range against its days, and each feed against a finer one.
func generalChecks(d *vendors.Dataset) (checks []*vendors.Check) {
	var ranged []*wire.Endpoint
	for i, f := range d.Feeds {
		metrics := shared(f, f)
		addsUp := len(metrics) > 0 && metrics[0] != fact.ActiveUsers
		if addsUp && f.MaxDays() >= 3 && !slices.Contains(ranged, f.Endpoint) {
			ranged = append(ranged, f.Endpoint)
			checks = append(checks, rangeCheck(d, f, metrics))
		}
		for _, finer := range slices.Backward(d.Feeds[i+1:]) {
			if metrics := shared(f, finer); len(metrics) > 0 {
				checks = append(checks, feedCheck(d, f, finer, metrics))
				break
			}
		}
	}
	return checks
}

// shared returns the metrics that both feeds have. Who counts as active depends on a feed's columns, so that is the last resort.
func shared(a, b *vendors.Feed) []fact.Metric {
	metrics := slices.DeleteFunc(slices.Clone(fact.Metrics), func(m fact.Metric) bool { return !a.Has(m) || !b.Has(m) })
	if len(metrics) > 1 {
		metrics = slices.DeleteFunc(metrics, func(m fact.Metric) bool { return m == fact.ActiveUsers })
	}
	return metrics
}

// rangeCheck shows an end that is exclusive, and days that are not UTC's or that overlap.
func rangeCheck(d *vendors.Dataset, f *vendors.Feed, metrics []fact.Metric) *vendors.Check {
	return &vendors.Check{
		Name: d.Name + "/" + f.Name + "/range", Datasets: []*vendors.Dataset{d}, Fix: reportIt,
		Assumption: fmt.Sprintf("a range of %s includes both its ends, and is the sum of its days", f.Endpoint.Name),
		Run: func(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
			together, err := t.Blocks(ctx, d, f, t.Days())
			if err != nil {
				return vendors.Finding{}, err
			}
			days := t.Days()
			if f.Daily { // the reply tells its days apart, so one is enough
				days = middle(days)
				together = together[1:2]
			}
			var apart []*fact.Block
			for day := range days.Days() {
				blocks, err := t.Blocks(ctx, d, f, day.Only())
				if err != nil {
					return vendors.Finding{}, err
				}
				apart = append(apart, blocks...)
			}
			return compare(metrics, "asked as a range", together, "asked a day at a time", apart), nil
		},
	}
}

// feedCheck shows a breakdown that leaves something out, or counts it twice.
func feedCheck(d *vendors.Dataset, coarse, fine *vendors.Feed, metrics []fact.Metric) *vendors.Check {
	return &vendors.Check{
		Name: d.Name + "/" + coarse.Name + "/" + fine.Name, Datasets: []*vendors.Dataset{d}, Fix: reportIt,
		Assumption: fmt.Sprintf("%s and %s have the same totals", describe(coarse), describe(fine)),
		Run: func(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
			a, err := t.Blocks(ctx, d, coarse, middle(t.Days()))
			if err != nil {
				return vendors.Finding{}, err
			}
			b, err := t.Blocks(ctx, d, fine, middle(t.Days()))
			return compare(metrics, "in the first", a, "in the second", b), err
		},
	}
}

func middle(days period.Range) period.Range { return (days.Start + 1).Only() }

// describe names a feed by its endpoint and grain, as in "credit_usage_by_user (by user, day)".
func describe(f *vendors.Feed) string {
	var by []string
	for _, d := range f.Dimensions {
		if slices.Contains(dimension.Stored(), d) {
			by = append(by, string(d))
		}
	}
	if f.Daily {
		by = append(by, "day")
	}
	if len(by) == 0 {
		return f.Endpoint.Name
	}
	return f.Endpoint.Name + " (by " + strings.Join(by, ", ") + ")"
}

// compare returns the first metric's contradiction, or else any confirmation.
func compare(metrics []fact.Metric, fromA string, a []*fact.Block, fromB string, b []*fact.Block) (best vendors.Finding) {
	for _, m := range metrics {
		finding := vendors.Compare(
			vendors.Figure{From: string(m) + " " + fromA, Value: vendors.Total(m, a...)},
			vendors.Figure{From: string(m) + " " + fromB, Value: vendors.Total(m, b...)})
		if finding.Verdict == vendors.Contradicted {
			return finding
		}
		if best.Verdict != vendors.Confirmed {
			best = finding
		}
	}
	return best
}
