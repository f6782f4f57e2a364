package engine

import (
	"slices"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// emptySubtotals saves allocating a place for every user, for each vendor of each question.
var emptySubtotals = sync.Pool{New: func() any { return new(fact.Subtotals) }}

// merged is an input with the same sums by some dimensions, in fewer rows. Most questions read one stored column or none.
// A run of like blocks is then first added up by that column, so that only a row for each label is filtered and grouped.
// Without this a question takes half as long again, which is just over a third of DuckDB's time.
func merged(in Input, read []*Dimension) Input {
	return func(visit func(Block) error) error {
		var first Block // of the run, if there is one
		var by fact.Dimension
		totals := emptySubtotals.Get().(*fact.Subtotals)
		flush := func() error {
			b := first
			first.Block = nil
			if b.Block == nil {
				return nil
			}
			b.Block = totals.Take(b.Metric, by, b.Names)
			return visit(b)
		}
		err := in(func(b Block) error {
			column, sole := b.soleColumn(read)
			if !sole || column != by || !first.like(b, read) || totals.Magnitude() > fact.MaxMagnitude {
				if err := flush(); err != nil {
					return err
				}
				if !sole {
					return visit(b)
				}
				first, by = b, column
			}
			totals.Add(b.Block, b.Metric, by)
			return nil
		})
		if err != nil {
			return err
		}
		defer emptySubtotals.Put(totals)
		return flush()
	}
}

// soleColumn returns the only one of the block's columns that the dimensions follow from, which is "" if there is none.
func (b Block) soleColumn(read []*Dimension) (column fact.Dimension, sole bool) {
	for _, d := range read {
		if d.from == column {
			continue
		}
		if _, has := b.Labels[d.from]; has && column != "" {
			return "", false
		} else if has {
			column = d.from
		}
	}
	return column, true
}

// like reports whether two blocks are read in the same way.
func (b Block) like(other Block, read []*Dimension) bool {
	return b.Block != nil && b.Names == other.Names && b.Key == other.Key && b.Metric == other.Metric && b.Price == other.Price &&
		!slices.ContainsFunc(read, func(d *Dimension) bool { return b.Fixed[d.name] != other.Fixed[d.name] })
}
