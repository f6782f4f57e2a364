package fact

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"slices"
)

// A stored block is a version byte, then varints and length-prefixed strings:
//
//	About as JSON; the number of rows;
//	the number of dimensions, and for each its name, its distinct labels, and a label's index for each row;
//	the number of metrics, and for each its name and a signed value for each row;
//
// then a CRC-32 of all that. Stores keep blocks for good, so a new layout needs a new version beside this one.
const encodingVersion = 1

// ErrDamaged means that stored bytes are not a block.
var ErrDamaged = errors.New("stored facts are damaged")

func (b *Builder) encode(p part) []byte {
	said := b.About
	said.Lacks = p.unknown
	said.LeftOut = p.leftOut
	said.Unit = cmp.Or(p.unit, b.Unit)
	about, _ := json.Marshal(said) // strings always marshal
	out := appendText([]byte{encodingVersion}, string(about))
	out = binary.AppendUvarint(out, uint64(p.rows))

	out = binary.AppendUvarint(out, uint64(len(p.labels)))
	for i, column := range p.labels {
		var local dictionary
		all := b.labels[i].labels
		in := reader{data: column}
		indexes := make([]byte, 0, len(column))
		for range p.rows {
			indexes = binary.AppendUvarint(indexes, uint64(local.number(all[in.below(len(all))])))
		}
		out = binary.AppendUvarint(appendText(out, string(b.shape.Dimensions[i])), uint64(len(local.labels)))
		for _, label := range local.labels {
			out = appendText(out, label)
		}
		out = append(out, indexes...)
	}

	out = binary.AppendUvarint(out, uint64(len(p.values)))
	for i, column := range p.values {
		out = append(appendText(out, string(b.shape.Metrics[i])), column...)
	}
	return slices.Clone(binary.BigEndian.AppendUint32(out, crc32.ChecksumIEEE(out)))
}

func appendText(out []byte, text string) []byte {
	return append(binary.AppendUvarint(out, uint64(len(text))), text...)
}

// Decode reads a stored block, numbering its labels in names.
func Decode(data []byte, names *Names) (*Block, error) {
	end := len(data) - crc32.Size
	if end < 1 || data[0] != encodingVersion || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil, ErrDamaged
	}
	in := &reader{data: data[1:end]}
	b := &Block{Names: names, Labels: map[Dimension][]uint32{}, Values: map[Metric][]int64{}, magnitudes: map[Metric]int64{}}
	in.failed = json.Unmarshal(in.text(), &b.About) != nil || in.failed
	b.Rows = in.below(len(data))

	for range in.below(len(data)) {
		dimension := Dimension(in.text())
		if in.failed {
			return nil, ErrDamaged
		}
		labels := make([][]byte, in.below(len(data)))
		for i := range labels {
			labels[i] = in.text()
		}
		numbers := names.number(dimension, labels)
		column := make([]uint32, b.Rows)
		for row := range column {
			index := in.below(len(numbers))
			if in.failed {
				return nil, ErrDamaged
			}
			column[row] = numbers[index]
		}
		b.Labels[dimension] = column
	}

	for range in.below(len(data)) {
		if in.failed {
			return nil, ErrDamaged
		}
		metric := Metric(in.text())
		column := make([]int64, b.Rows)
		magnitude := int64(0)
		for row := range column {
			value, size := binary.Varint(in.data)
			in.skip(size)
			column[row] = value
			magnitude += max(value, -value)
		}
		b.Values[metric], b.magnitudes[metric] = column, magnitude
	}
	if in.failed {
		return nil, ErrDamaged
	}
	return b, nil
}

// reader yields zeros once it has failed, so that its user checks only at the end.
type reader struct {
	data   []byte
	failed bool
}

func (r *reader) skip(size int) {
	if size <= 0 {
		r.data, r.failed = nil, true
		return
	}
	r.data = r.data[size:]
}

func (r *reader) below(limit int) int {
	n, size := binary.Uvarint(r.data)
	if n >= uint64(limit) {
		n, size = 0, 0
	}
	r.skip(size)
	return int(n)
}

func (r *reader) text() []byte {
	n := r.below(len(r.data))
	n = min(n, len(r.data))
	text := r.data[:n]
	r.data = r.data[n:]
	return text
}
