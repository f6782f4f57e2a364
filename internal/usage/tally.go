package usage

import (
	"context"
	"errors"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing/fee"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
)

// table returns an empty table. Every question's is made here.
func (sc scope) table(by []fact.Dimension, filters ...*filter) *engine.Table {
	// Users go last, as the widest dimension.
	if i := slices.Index(by, fact.User); i >= 0 {
		by = slices.Concat(by[:i], by[i+1:], by[i:i+1])
	}
	var dimensions []*engine.Dimension
	for _, name := range by {
		dimensions = append(dimensions, sc.dimensions[name])
	}
	var kept []*engine.Filter
	onUsers := func(f *filter) bool { return f.dimension == fact.User }
	if sc.member != nil && (sc.member.byUser.Load() || slices.Contains(by, fact.User) || slices.ContainsFunc(filters, onUsers)) {
		kept = append(kept, sc.member.ownRows())
	}
	for _, f := range filters {
		kept = append(kept, f.Filter)
	}
	return engine.NewTable(dimensions, kept...)
}

// add takes facts into some tallies of one metric. Vendors share groups unless perVendor is set.
func (sc scope) add(ctx context.Context, facts []vendorFacts, perVendor bool, t tally, others ...tally) error {
	var beside []*engine.Measure
	for _, other := range others {
		beside = append(beside, other.Measure)
	}
	for _, p := range facts {
		usage, fees := sc.input(ctx, p.billed(), t.metric, perVendor), sc.feeInput(p, p.need.Buckets, perVendor)
		if err := errors.Join(t.Add(usage, beside...), t.Add(fees, beside...)); err != nil {
			return err
		}
	}
	return nil
}

// input gives the facts to the engine, keyed by their unit and bucket, and by the vendor if perVendor or in credits.
func (sc scope) input(ctx context.Context, p vendorFacts, metric fact.Metric, perVendor bool) engine.Input {
	return func(visit func(engine.Block) error) error {
		if !p.HasData() {
			return nil
		}
		var fixed map[fact.Dimension]string
		if metric == fact.SpendUSD {
			fixed = sc.fixedLabels(usageCharge)
		}
		return sc.eachBlock(ctx, p, func(days period.Range, b *fact.Block) error {
			block := engine.Block{Block: b, Metric: p.need.Metric, Fixed: fixed, Key: engine.Key{Unit: metric.Unit(), Bucket: p.need.Bucket(days.Start)}}
			if metric == fact.Credits {
				block.Key.Unit = p.key.Account.UnitOf(b)
			}
			if perVendor || metric == fact.Credits {
				block.Key.Source = p.Vendor
			}
			if p.priced {
				block.Price = p.key.Account.Prices.On(0).PerUnit[p.key.Account.UnitOf(b)]
			}
			if p.priced && metric == fact.SpendUSD {
				block.Metric = p.key.Account.BilledCredits(b)
			}
			return visit(block)
		})
	}
}

// feeInput gives the engine a vendor's seats and plan in some buckets. Only spend_usd has any.
func (sc scope) feeInput(p vendorFacts, buckets []period.Range, perVendor bool) engine.Input {
	return func(visit func(engine.Block) error) error {
		if !p.hasFees() {
			return nil
		}
		block := engine.Block{Metric: fact.SpendUSD, Key: engine.Key{Unit: fact.USD}}
		if perVendor {
			block.Key.Source = p.Vendor
		}
		for name, fee := range map[string]fee.Fee{seatCharge: p.charges.seats, planCharge: p.charges.plan} {
			block.Fixed = sc.fixedLabels(name)
			for bucket, days := range buckets {
				for b := range fee.Blocks(days) {
					block.Block, block.Key.Bucket = b, bucket
					if err := visit(block); err != nil {
						return err
					}
				}
			}
		}
		return nil
	}
}

// overAllDays returns the same facts as one bucket.
func (p vendorFacts) overAllDays() vendorFacts {
	p.need.Buckets = []period.Range{p.need.Days()}
	return p
}

// tally is a table and one of its measures.
type tally struct {
	*engine.Table
	*engine.Measure
	metric fact.Metric
}

func (sc scope) newTally(t *engine.Table, metric fact.Metric) tally {
	if metric == fact.ActiveUsers {
		return tally{t, t.Count(sc.dimensions[fact.User]), metric}
	}
	return tally{t, t.Sum(), metric}
}

// tally returns that of one vendor's facts, or an empty one with its error.
func (sc scope) tally(ctx context.Context, p vendorFacts, metric fact.Metric, by []fact.Dimension, filters ...*filter) (tally, error) {
	t := sc.newTally(sc.table(by, filters...), metric)
	if err := sc.add(ctx, []vendorFacts{p}, true, t); err != nil {
		return sc.newTally(sc.table(by), metric), err
	}
	return t, nil
}

func (t tally) number(group int) fact.Number { return t.metric.Number(t.Value(group)) }

// largest returns the n groups with the most use, in order of bucket and then of value.
func (t tally) largest(n int) []engine.Entry {
	entries := make([]engine.Entry, 0, t.Len())
	for group := range t.Len() {
		if value := t.Value(group); value != 0 {
			entries = append(entries, engine.Entry{Group: int32(group), Bucket: int32(t.Key(group).Bucket), Value: value})
		}
	}
	return t.First(entries, n, false)
}
