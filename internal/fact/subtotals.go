package fact

import "slices"

// Subtotals adds up one metric over blocks that share their Names, by one column or by none. The zero value is empty.
type Subtotals struct {
	// sums and met are indexed by a label's number, and labels lists those that are met.
	sums      []int64
	met       []bool
	labels    []uint32
	magnitude int64
}

// Add takes in a block. If it has no such column, its rows count as having one label.
func (s *Subtotals) Add(b *Block, m Metric, by Dimension) {
	s.magnitude += b.Magnitude(m)
	column, values := b.Labels[by], b.Values[m]
	if column == nil && len(values) > 0 {
		var total int64
		for _, value := range values {
			total += value
		}
		column = []uint32{0}
		values = []int64{total}
		s.widen(1)
	} else if len(column) > 0 {
		s.widen(len(b.Names.Of(by)))
	}
	// Most of a question's time is spent here, so the slices are cut to let the compiler drop checks of bounds.
	values = values[:len(column)]
	sums := s.sums
	met := s.met[:len(s.sums)]
	for row, label := range column {
		sums[label] += values[row]
		if !met[label] {
			met[label] = true
			s.labels = append(s.labels, label)
		}
	}
}

func (s *Subtotals) widen(labels int) {
	if more := labels - len(s.sums); more > 0 {
		s.sums = append(s.sums, make([]int64, more)...)
		s.met = append(s.met, make([]bool, more)...)
		s.labels = slices.Grow(s.labels, labels-len(s.labels))
	}
}

// Magnitude is the sum of those of the blocks. The subtotals are exact while it is under MaxMagnitude.
func (s *Subtotals) Magnitude() int64 { return s.magnitude }

// Take empties the subtotals into a block with a row for each label, which holds until the next Add.
// An empty by leaves it without a column of labels.
func (s *Subtotals) Take(m Metric, by Dimension, names *Names) *Block {
	values := make([]int64, len(s.labels))
	for row, label := range s.labels {
		values[row] = s.sums[label]
		s.sums[label] = 0
		s.met[label] = false
	}
	b := &Block{Rows: len(values), Names: names, Values: map[Metric][]int64{m: values}, magnitudes: map[Metric]int64{m: s.magnitude}}
	if by != "" {
		b.Labels = map[Dimension][]uint32{by: s.labels}
	}
	s.labels, s.magnitude = s.labels[:0], 0
	return b
}
