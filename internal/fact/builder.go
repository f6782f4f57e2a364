package fact

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// maxLabel is the longest label kept, in characters: an email address fits.
const maxLabel = 256

// labelBytes is about how much memory a distinct label takes, besides its text.
const labelBytes = 128

// Shape is the columns of a block.
type Shape struct {
	Dimensions []Dimension
	Metrics    []Metric
	// Daily facts make a block for each day. Others make one block of totals for all the days fetched.
	Daily bool
}

// Builder gathers the rows of one fetch.
type Builder struct {
	About
	// AsOf is when the vendor last updated its data, if it says.
	AsOf time.Time
	// Grow, if set, is told how many bytes of memory each row takes, and may refuse it.
	Grow func(bytes int) error

	shape  Shape
	days   period.Range
	labels []dictionary
	parts  []part
}

// part is one block in the making. Its columns are varints, which take under half the memory of integers.
type part struct {
	rows       int
	labels     [][]byte
	values     [][]byte
	magnitudes []int64
	pending    bool
	unknown    []Metric
	leftOut    map[Metric][]string
	unit       string
}

// NewBuilder returns a builder for rows of that shape, on those days.
func NewBuilder(shape Shape, days period.Range) *Builder {
	b := &Builder{shape: shape, days: days, labels: make([]dictionary, len(shape.Dimensions)), parts: make([]part, 1)}
	if shape.Daily {
		b.parts = make([]part, days.Len())
	}
	for i := range b.parts {
		metrics := len(shape.Metrics)
		b.parts[i] = part{labels: make([][]byte, len(b.labels)), values: make([][]byte, metrics), magnitudes: make([]int64, metrics)}
	}
	return b
}

// Add takes one row, with labels and values in the order of the shape; labels past the shape's are ignored,
// as is the day unless the shape is daily. After an error the builder must be thrown away.
func (b *Builder) Add(day period.Day, labels []string, values ...Number) error {
	p := &b.parts[0]
	if b.shape.Daily {
		if day == 0 {
			return fmt.Errorf("a row for %s has no date", b.days)
		}
		if !b.days.Has(day) {
			return fmt.Errorf("a row is dated %s, outside %s", day, b.days)
		}
		p = &b.parts[day-b.days.Start]
	}
	size := 0
	for i, metric := range b.shape.Metrics {
		value, err := values[i].kept(metric)
		if err != nil {
			return err
		}
		p.magnitudes[i] += max(value, -value)
		if p.magnitudes[i] > maxKept {
			return fmt.Errorf("the figures for %s are too large to sum", metric)
		}
		before := len(p.values[i])
		p.values[i] = binary.AppendVarint(p.values[i], value)
		size += len(p.values[i]) - before
	}
	for i := range b.labels {
		label := plain.Clip(strings.TrimSpace(labels[i]), maxLabel)
		if label == "" {
			label = Unknown
		}
		before := len(p.labels[i])
		known := len(b.labels[i].labels)
		p.labels[i] = binary.AppendUvarint(p.labels[i], uint64(b.labels[i].number(label)))
		size += len(p.labels[i]) - before
		if len(b.labels[i].labels) > known {
			size += labelBytes + 2*len(label)
		}
	}
	p.rows++
	if b.Grow != nil {
		return b.Grow(size)
	}
	return nil
}

// Pending says that the vendor has not published those days yet. They are missing, not empty, and are asked for again soon.
func (b *Builder) Pending(days period.Range) {
	b.eachPart(days, func(p *part) { p.pending = true })
}

// Unknown says that the vendor has no figures for those metrics on those days, or for any if none is named,
// as before a field existed. They are missing, not zero, and are asked for again no sooner than any other day.
func (b *Builder) Unknown(days period.Range, metrics ...Metric) {
	if len(metrics) == 0 {
		metrics = append(slices.Clone(b.shape.Metrics), ActiveUsers)
	}
	b.eachPart(days, func(p *part) { p.unknown = slices.Compact(slices.Sorted(slices.Values(append(p.unknown, metrics...)))) })
}

// LeaveOut says that a metric's figures for those days lack something that could not be counted, such as
// `events of the kind "Flex"`. The rest of them stand, and an answer that uses them is partial.
func (b *Builder) LeaveOut(days period.Range, m Metric, what string) {
	const mostNamed = 8
	b.eachPart(days, func(p *part) {
		if p.leftOut == nil {
			p.leftOut = map[Metric][]string{}
		}
		if named := p.leftOut[m]; len(named) < mostNamed && !slices.Contains(named, what) {
			p.leftOut[m] = append(named, what)
		}
	})
}

// BilledIn gives one day a Unit of its own, where a vendor may change it within a fetch.
func (b *Builder) BilledIn(day period.Day, unit string) {
	b.eachPart(day.Only(), func(p *part) { p.unit = unit })
}

func (b *Builder) eachPart(days period.Range, visit func(*part)) {
	for day := range days.Intersect(b.days).Days() {
		visit(&b.parts[min(int(day-b.days.Start), len(b.parts)-1)]) // totals are all one part
	}
}

// Relabel replaces each label of a dimension by what rename returns. No row may be added afterwards.
func (b *Builder) Relabel(d Dimension, rename func(string) string) {
	if i := slices.Index(b.shape.Dimensions, d); i >= 0 {
		for number, label := range b.labels[i].labels {
			b.labels[i].labels[number] = rename(label)
		}
	}
}

// Encoded is a finished block, as it is stored.
type Encoded struct {
	Days period.Range
	Rows int
	Data []byte
	// Pending means that the vendor has not published all the days yet.
	Pending bool
}

// People returns how many distinct users the rows name.
func (b *Builder) People() int {
	if i := slices.Index(b.shape.Dimensions, User); i >= 0 {
		return len(b.labels[i].labels)
	}
	return 0
}

// Finish returns blocks that cover every day of the fetch, empty days included. It uses the builder up.
func (b *Builder) Finish() []Encoded {
	blocks := make([]Encoded, len(b.parts))
	for i, p := range b.parts {
		days := b.days
		if b.shape.Daily {
			days = (b.days.Start + period.Day(i)).Only()
		}
		blocks[i] = Encoded{Days: days, Rows: p.rows, Data: b.encode(p), Pending: p.pending}
		b.parts[i] = part{}
	}
	return blocks
}
