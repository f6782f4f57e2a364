package fact

import (
	"encoding/binary"
	"maps"
	"slices"
)

// Rewrite encodes a copy of the block in which each cell has the label that relabel returns. Rows are never merged.
func (b *Block) Rewrite(relabel func(d Dimension, row int, label string) string) []byte {
	shape := Shape{Dimensions: slices.Sorted(maps.Keys(b.Labels)), Metrics: slices.Sorted(maps.Keys(b.Values))}
	out := Builder{About: b.About, shape: shape, labels: make([]dictionary, len(b.Labels))}
	p := part{rows: b.Rows, unknown: b.Lacks, leftOut: b.LeftOut}
	for i, d := range shape.Dimensions {
		var column []byte
		names := b.Names.Of(d)
		for row, number := range b.Labels[d] {
			column = binary.AppendUvarint(column, uint64(out.labels[i].number(relabel(d, row, names[number]))))
		}
		p.labels = append(p.labels, column)
	}
	for _, m := range shape.Metrics {
		var column []byte
		for _, value := range b.Values[m] {
			column = binary.AppendVarint(column, value)
		}
		p.values = append(p.values, column)
	}
	return out.encode(p)
}
