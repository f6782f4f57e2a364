package fact

import "maps"

// Block holds the facts of one day, or the totals of one run of days, as columns of equal length. It is immutable.
type Block struct {
	About
	Rows int
	// Labels holds numbers that Names resolves.
	Labels map[Dimension][]uint32
	// Values holds each metric as it is kept: see Metric.Counted.
	Values map[Metric][]int64
	Names  *Names
	// Divisor is what Divide divided by, or 0.
	Divisor int64

	magnitudes map[Metric]int64
}

// About is what a vendor said of a whole fetch, rather than of one row.
type About struct {
	// Unit is the currency that Credits are in, which may be dollars.
	Unit string `json:"unit,omitempty"`
	// NoUnit, if set, says why the credits cannot be read.
	NoUnit string `json:"no_unit,omitempty"`
	// Note is a caveat for every answer that uses the block.
	Note string `json:"note,omitempty"`
	// PartOfOrganization marks facts that were fetched with a secret that does not see the whole organization.
	PartOfOrganization bool `json:"part_of_organization,omitempty"`
	// Lacks is the metrics that the vendor has no figures for on this block's days. Builder.Unknown sets it.
	Lacks []Metric `json:"lacks,omitempty"`
	// LeftOut names what a metric's figures do not count on this block's days. Builder.LeaveOut sets it.
	LeftOut map[Metric][]string `json:"left_out,omitempty"`
	// Extra is for the vendor's own use.
	Extra map[string]string `json:"extra,omitempty"`
}

// With returns a block of these labels and one metric, which has a value for each row. The zero Block has no labels.
func (b *Block) With(m Metric, kept []int64) *Block {
	var magnitude int64
	for _, value := range kept {
		magnitude += max(value, -value)
	}
	return &Block{Rows: len(kept), Names: b.Names, Labels: b.Labels, Values: map[Metric][]int64{m: kept}, magnitudes: map[Metric]int64{m: magnitude}}
}

// WithLabels returns the same block, but for one column of labels.
func (b *Block) WithLabels(d Dimension, column []uint32) *Block {
	relabelled := *b
	relabelled.Labels = maps.Clone(b.Labels)
	relabelled.Labels[d] = column
	return &relabelled
}

// Known returns a reader of a row's label, which is "" if it is Unknown or the block has no such column.
func (b *Block) Known(d Dimension) func(row int) string {
	names := b.Names.Of(d)
	column := b.Labels[d]
	return func(row int) string {
		if column == nil || names[column[row]] == Unknown {
			return ""
		}
		return names[column[row]]
	}
}

// Magnitude is the sum of a column's absolute values. While the magnitudes of the blocks in a sum
// stay under MaxMagnitude, no part of that sum can overflow.
func (b *Block) Magnitude(m Metric) int64 { return b.magnitudes[m] }

// Divide corrects the unit of some columns. It is only for a block that was just decoded, and is not shared yet.
func (b *Block) Divide(divisor int64, metrics ...Metric) {
	b.Divisor = divisor
	for _, m := range metrics {
		for row := range b.Values[m] {
			b.Values[m][row] /= divisor
		}
		b.magnitudes[m] /= divisor
	}
}

// MaxMagnitude is the most that can be summed exactly.
const MaxMagnitude = 2 * maxKept

// Used reports whether a row shows any use. In a block that only lists people, every row does.
func (b *Block) Used() func(row int) bool {
	columns := make([][]int64, 0, len(b.Values))
	for _, column := range b.Values {
		columns = append(columns, column)
	}
	return func(row int) bool {
		for _, column := range columns {
			if column[row] != 0 {
				return true
			}
		}
		return len(columns) == 0
	}
}

// Size is about how many bytes of memory the block takes.
func (b *Block) Size() int {
	const overhead = 1024
	return overhead + b.Rows*(4*len(b.Labels)+8*len(b.Values))
}
