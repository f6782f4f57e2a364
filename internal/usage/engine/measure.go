package engine

import (
	"cmp"
	"errors"
	"math/big"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

var errTooLarge = errors.New("the total is too large to sum exactly; ask about fewer days")

// Block is a block of facts, and how to read it.
type Block struct {
	*fact.Block
	Key Key
	// Metric is the column that a sum reads, and Price, if set, what it is multiplied by.
	Metric fact.Metric
	Price  *big.Rat
	// Fixed labels every row in the dimensions that the block has no column for. By default that is fact.Unknown.
	Fixed map[fact.Dimension]string
}

// Input visits some blocks, and returns the first error.
type Input func(visit func(Block) error) error

// Measure is a figure for each group of a table, and a total for each unit.
type Measure struct {
	table *Table
	sums
	// What is priced is summed first and multiplied once, so that nothing is lost to rounding on the way.
	unpriced map[*big.Rat]*sums

	// of is set for a count. inGroup and inTotal note the labels that have been counted.
	of               *Dimension
	inGroup, inTotal level
	unattributed     bool
}

type sums struct {
	values    []int64
	totals    map[string]int64
	magnitude int64
}

// Sum returns a new measure that adds up a metric.
func (t *Table) Sum() *Measure {
	return &Measure{table: t, sums: sums{totals: map[string]int64{}}, unpriced: map[*big.Rat]*sums{}}
}

// Count returns a new measure of how many distinct labels the rows with any use have, in blocks of one unit.
// fact.Unknown is not counted.
func (t *Table) Count(of *Dimension) *Measure {
	m := t.Sum()
	m.of = of
	return m
}

// Add takes in more facts, and gives them to any other measures in the same reading. After an error the tables must be thrown away.
func (m *Measure) Add(in Input, others ...*Measure) error {
	measures := append([]*Measure{m}, others...)
	var read []*Dimension
	for _, m := range measures {
		read = append(read, m.table.reads()...)
	}
	if !slices.ContainsFunc(measures, func(m *Measure) bool { return m.of != nil }) {
		in = merged(in, read)
	}
	err := in(func(b Block) (err error) {
		for _, m := range measures {
			err = cmp.Or(err, m.add(b))
		}
		return err
	})
	for _, m := range measures {
		for price, amounts := range m.unpriced {
			err = cmp.Or(err, m.addPriced(amounts, price))
		}
		clear(m.unpriced)
	}
	return err
}

func (m *Measure) add(b Block) error {
	switch {
	case m.of != nil:
		return m.count(b)
	case b.Price == nil:
		return m.sum(m.table, b)
	case m.unpriced[b.Price] == nil:
		m.unpriced[b.Price] = &sums{totals: map[string]int64{}}
	}
	return m.unpriced[b.Price].sum(m.table, b)
}

// Value returns a group's figure, as its metric is kept. It is 0 for a group that only other measures have met.
func (m *Measure) Value(group int) int64 {
	if group >= len(m.values) {
		return 0
	}
	return m.values[group]
}

// Total returns the figure for all the groups of a unit together. A count has each label once in it.
func (m *Measure) Total(unit string) int64 { return m.totals[unit] }

// Unattributed reports whether a count met use that is labelled fact.Unknown.
func (m *Measure) Unattributed() bool { return m.unattributed }

func (m *Measure) count(b Block) error {
	t := m.table
	used := b.Used()
	c := m.of.column(b)
	t.filter(b)
	t.rows = slices.DeleteFunc(t.rows, func(row uint32) bool {
		if !used(int(row)) {
			return true
		}
		nobody := c.labels[c.at(row)] == fact.Unknown
		m.unattributed = m.unattributed || nobody
		return nobody
	})
	if err := t.group(b); err != nil {
		return err
	}
	counted := len(m.inGroup.parent)
	m.values = grown(m.values, t.Len())
	m.inGroup.refine(t.groups, t.rows, c)
	for i, group := range m.inGroup.parent[counted:] {
		m.values[group]++
		m.inTotal.group(0, m.inGroup.label[counted+i], len(c.labels))
	}
	m.totals[b.Key.Unit] = int64(len(m.inTotal.parent))
	return nil
}

func (s *sums) sum(t *Table, b Block) error {
	s.magnitude += b.Magnitude(b.Metric)
	if s.magnitude > fact.MaxMagnitude {
		return errTooLarge
	}
	t.filter(b)
	if err := t.group(b); err != nil {
		return err
	}
	s.values = grown(s.values, t.Len())
	from := b.Values[b.Metric]
	into := s.values
	groups := t.groups
	total := int64(0)
	for i, row := range t.rows {
		into[groups[i]] += from[row]
		total += from[row]
	}
	s.totals[b.Key.Unit] += total
	return nil
}

func (s *sums) addPriced(amounts *sums, price *big.Rat) error {
	var product, half big.Int
	times := func(value int64) int64 {
		product.Mul(product.SetInt64(value), price.Num())
		// Adding half of the divisor rounds to the nearest millionth.
		product.Div(product.Add(&product, half.Rsh(price.Denom(), 1)), price.Denom())
		return product.Int64()
	}
	bound := times(amounts.magnitude)
	s.magnitude += bound
	if !product.IsInt64() || bound > fact.MaxMagnitude || s.magnitude > fact.MaxMagnitude {
		return errTooLarge
	}
	s.values = grown(s.values, len(amounts.values))
	for group, value := range amounts.values {
		if value != 0 {
			s.values[group] += times(value)
		}
	}
	for unit, total := range amounts.totals {
		s.totals[unit] += times(total)
	}
	return nil
}

func grown[T any](s []T, n int) []T { return append(s, make([]T, max(0, n-len(s)))...) }
