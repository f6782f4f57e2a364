package usage

import (
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing/fee"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
)

// Tally is one metric's figure for each group of a table.
type Tally struct {
	*engine.Table
	*engine.Measure
	Metric fact.Metric
	// ByVendor keeps vendors in groups of their own. Their credits always are.
	ByVendor bool

	scope Scope
}

// NewTally returns an empty tally. Every question's is made here.
func (s Scope) NewTally(metric fact.Metric, by []fact.Dimension, filters ...*Filter) Tally {
	// Users go last, as the widest dimension.
	if i := slices.Index(by, fact.User); i >= 0 {
		by = slices.Concat(by[:i], by[i+1:], by[i:i+1])
	}
	var groupedBy []*engine.Dimension
	for _, name := range by {
		groupedBy = append(groupedBy, s.dimensions[name])
	}
	var kept []*engine.Filter
	if s.member != nil && s.member.tellsUsersApart(by, filters) {
		kept = append(kept, s.ownRows())
	}
	for _, filter := range filters {
		kept = append(kept, filter.rows)
	}
	return Tally{Table: engine.NewTable(groupedBy, kept...), Metric: metric, scope: s}.withNewMeasure()
}

// Sibling returns an empty tally over the same groups, for figures that are to be held beside this one's.
func (t Tally) Sibling() Tally { return t.withNewMeasure() }

func (t Tally) withNewMeasure() Tally {
	if t.Metric == fact.ActiveUsers {
		t.Measure = t.Count(t.scope.dimensions[fact.User])
	} else {
		t.Measure = t.Sum()
	}
	return t
}

// Sum returns the tally of one account's facts, or an empty one with its error.
func (s Scope) Sum(ctx context.Context, f Facts, by []fact.Dimension, filters ...*Filter) (Tally, error) {
	t := s.NewTally(f.Metric, by, filters...)
	t.ByVendor = true
	if err := t.Add(ctx, []Facts{f}); err != nil {
		return s.NewTally(f.Metric, by), err
	}
	return t, nil
}

// Add takes in some accounts' usage and fees. It gives them to any other tallies of the same metric in the same reading.
func (t Tally) Add(ctx context.Context, all []Facts, others ...Tally) error {
	var beside []*engine.Measure
	for _, other := range others {
		beside = append(beside, other.Measure)
	}
	for _, f := range all {
		if err := t.Measure.Add(t.usageOf(ctx, f), beside...); err != nil {
			return err
		}
		if err := t.Measure.Add(t.feesOf(f, f.Need.Buckets), beside...); err != nil {
			return err
		}
	}
	return nil
}

// AddFees takes in an account's fees alone, in buckets of their own.
func (t Tally) AddFees(f Facts, buckets []period.Range) error {
	return t.Measure.Add(t.feesOf(f, buckets))
}

// keyOf returns what keeps a block's groups apart from others', but for its bucket.
func (t Tally) keyOf(f Facts, b *fact.Block) engine.Key {
	switch {
	case t.Metric == fact.Credits:
		return engine.Key{Source: f.Vendor(), Unit: f.Account.UnitOf(b)}
	case t.ByVendor:
		return engine.Key{Source: f.Vendor(), Unit: t.Metric.Unit()}
	}
	return engine.Key{Unit: t.Metric.Unit()}
}

func (t Tally) usageOf(ctx context.Context, f Facts) engine.Input {
	var labels map[fact.Dimension]string
	if t.Metric == fact.SpendUSD {
		labels = t.scope.chargeLabels(usageCharge)
	}
	return func(visit func(engine.Block) error) error {
		return t.scope.EachBlock(ctx, f, func(days period.Range, b *fact.Block) error {
			block := f.pricedBlock(days.Start, b, t.Metric)
			block.Fixed = labels
			block.Key = t.keyOf(f, b)
			block.Key.Bucket = f.Need.Bucket(days.Start)
			return visit(block)
		})
	}
}

func (t Tally) feesOf(f Facts, buckets []period.Range) engine.Input {
	return func(visit func(engine.Block) error) error {
		for charge, due := range map[string]fee.Fee{seatCharge: f.Seats, planCharge: f.Plan} {
			if due.IsZero() {
				continue
			}
			labels := t.scope.chargeLabels(charge)
			for bucket, days := range buckets {
				for b := range due.Blocks(days) {
					block := engine.Block{Block: b, Metric: fact.SpendUSD, Fixed: labels, Key: t.keyOf(f, b)}
					block.Key.Bucket = bucket
					if err := visit(block); err != nil {
						return err
					}
				}
			}
		}
		return nil
	}
}

// Number returns a group's figure.
func (t Tally) Number(group int) fact.Number { return t.Metric.Number(t.Value(group)) }

// Largest returns the first n groups that have any use, by bucket and then with the most first.
func (t Tally) Largest(n int) []engine.Entry {
	entries := make([]engine.Entry, 0, t.Len())
	for group := range t.Len() {
		if value := t.Value(group); value != 0 {
			entries = append(entries, engine.Entry{Group: int32(group), Bucket: int32(t.Key(group).Bucket), Value: value})
		}
	}
	return t.First(entries, n, false)
}
