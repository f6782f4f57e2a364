package planner

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// step is the cheapest known way to account for all the days before some day: its cost, and its last piece.
type step[Piece any] struct {
	cost    cost
	reached bool
	from    int
	piece   Piece
}

// cost is compared field by field, the first that differs deciding.
type cost [5]int64

// path is a shortest path through days, whose pieces therefore never overlap: no day can be counted twice.
type path[Piece any] struct {
	days  period.Range
	steps []step[Piece]
}

func newPath[Piece any](days period.Range) path[Piece] {
	p := path[Piece]{days: days, steps: make([]step[Piece], days.Len()+1)}
	p.steps[0].reached = true
	return p
}

// offer proposes a piece for some days. Pieces must be offered in order of their first day.
func (p path[Piece]) offer(days period.Range, added cost, piece Piece) {
	from := int(days.Start - p.days.Start)
	for i := range added {
		added[i] += p.steps[from].cost[i]
	}
	to := &p.steps[from+days.Len()]
	if !to.reached || slices.Compare(added[:], to.cost[:]) < 0 {
		*to = step[Piece]{cost: added, reached: true, from: from, piece: piece}
	}
}

// backwards yields the chosen pieces, the latest first.
func (p path[Piece]) backwards(yield func(period.Range, Piece) bool) {
	for to := len(p.steps) - 1; to > 0; to = p.steps[to].from {
		last := p.steps[to]
		days := period.Range{Start: p.days.Start + period.Day(last.from), End: p.days.Start + period.Day(to) - 1}
		if !yield(days, last.piece) {
			return
		}
	}
}

// total returns the cost of the chosen pieces.
func (p path[Piece]) total() cost { return p.steps[len(p.steps)-1].cost }
