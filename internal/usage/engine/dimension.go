package engine

import (
	"cmp"
	"maps"
	"strings"
	"sync"
	"weak"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// Dimension is a way to label rows that follows from one stored column, as a team does from the user. Labels that differ
// only in case are one. It is safe for concurrent use, and worth keeping between tables:
// labelling 50,000 users takes longer than summing their facts.
type Dimension struct {
	name, from fact.Dimension
	derive     func(stored string) string

	mu sync.Mutex
	// The slices only ever grow at the end, so a column reads them without the lock.
	labels  []string
	numbers map[string]uint32
	derived map[weak.Pointer[fact.Names]]mapping
	// mixed is set once some label has two spellings.
	mixed bool
}

// mapping gives the number and the spelling of each stored label's derived one.
type mapping struct {
	numbers   []uint32
	spellings []string
}

// NewDimension returns a dimension whose label is derive of the one stored in the column from.
func NewDimension(name, from fact.Dimension, derive func(stored string) string) *Dimension {
	return &Dimension{name: name, from: from, derive: derive, numbers: map[string]uint32{}, derived: map[weak.Pointer[fact.Names]]mapping{}}
}

// column is a block's labels in one dimension: a row's is labels[numbers[stored[row]]].
type column struct {
	stored, numbers []uint32
	labels          []string
	// spellings is indexed as numbers is. It is nil unless some label has two.
	spellings []string
}

func (c column) at(row uint32) uint32 { return c.numbers[c.stored[row]] }

func (d *Dimension) column(b Block) column {
	d.mu.Lock()
	defer d.mu.Unlock()
	stored, has := b.Labels[d.from]
	if !has {
		number := d.number(cmp.Or(b.Fixed[d.name], fact.Unknown))
		return column{make([]uint32, b.Rows), []uint32{number}, d.labels, nil}
	}
	names := weak.Make(b.Names)
	m, known := d.derived[names]
	if !known {
		maps.DeleteFunc(d.derived, func(old weak.Pointer[fact.Names], _ mapping) bool { return old.Value() == nil })
	}
	for _, label := range b.Names.Of(d.from)[len(m.numbers):] {
		label = d.derive(label)
		m.numbers = append(m.numbers, d.number(label))
		m.spellings = append(m.spellings, label)
	}
	d.derived[names] = m
	if !d.mixed {
		m.spellings = nil
	}
	return column{stored, m.numbers, d.labels, m.spellings}
}

func (d *Dimension) number(label string) uint32 {
	key := strings.ToLower(label)
	n, known := d.numbers[key]
	if !known {
		n = uint32(len(d.labels))
		d.numbers[key] = n
		d.labels = append(d.labels, label)
	}
	d.mixed = d.mixed || d.labels[n] != label
	return n
}
