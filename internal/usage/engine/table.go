// Package engine groups, filters and sums blocks of facts in memory, a column at a time.
// A Table numbers the groups, and each of its Measures holds a figure for every group.
package engine

import (
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// maxGroups bounds a table's memory, at about 300 MB.
const maxGroups = 5_000_000

var errTooManyRows = fmt.Errorf("that makes over %d million rows; group by less, filter, or ask about fewer days", maxGroups/1_000_000)

// Key is what all the rows of a block share. Rows with different keys are never in one group.
type Key struct {
	Source, Unit string
	Bucket       int
}

// Table has a group for each combination of a Key and labels that its measures have met, numbered from 0.
// It is not safe for concurrent use.
type Table struct {
	by      []*Dimension
	filters []*Filter
	byUnit  bool

	keys       []Key
	keyNumbers map[Key]uint32
	// There is a level for each dimension. The last one's groups, or else the keys, are the table's.
	levels []level
	labels [][]string
	// spellings holds the first in the alphabet of those that each label's rows have, so that no other question affects it.
	spellings [][]string

	// rows is those of the present block that count, and groups the group of each.
	rows, groups []uint32
}

// NewTable returns a table of the rows that pass every filter. It is smallest with the widest dimension last.
func NewTable(by []*Dimension, filters ...*Filter) *Table {
	return &Table{
		by: by, filters: filters, keyNumbers: map[Key]uint32{},
		levels: make([]level, len(by)), labels: make([][]string, len(by)), spellings: make([][]string, len(by)),
	}
}

// ByUnit makes an empty table tell keys apart by their unit alone, and returns it.
func (t *Table) ByUnit() *Table {
	t.byUnit = true
	return t
}

// reads returns the dimensions that the table groups or filters by.
func (t *Table) reads() []*Dimension {
	read := slices.Clone(t.by)
	for _, f := range t.filters {
		read = append(read, f.dimension)
	}
	return read
}

// filter leaves the block's rows that pass the filters in t.rows.
func (t *Table) filter(b Block) {
	t.rows = slices.Grow(t.rows[:0], b.Rows)[:b.Rows]
	for row := range t.rows {
		t.rows[row] = uint32(row)
	}
	for _, f := range t.filters {
		t.rows = f.apply(t.rows, f.dimension.column(b))
	}
}

// group leaves the group of each of t.rows in t.groups.
func (t *Table) group(b Block) error {
	if t.byUnit {
		b.Key = Key{Unit: b.Key.Unit}
	}
	number, known := t.keyNumbers[b.Key]
	if !known {
		number = uint32(len(t.keys))
		t.keyNumbers[b.Key] = number
		t.keys = append(t.keys, b.Key)
	}
	t.groups = slices.Grow(t.groups[:0], len(t.rows))[:len(t.rows)]
	for i := range t.groups {
		t.groups[i] = number
	}
	for i, d := range t.by {
		c := d.column(b)
		t.levels[i].refine(t.groups, t.rows, c)
		t.labels[i] = c.labels
		if c.spellings != nil {
			t.spell(i, c)
		}
	}
	if t.Len() > maxGroups {
		return errTooManyRows
	}
	return nil
}

func (t *Table) spell(level int, c column) {
	spellings := grown(t.spellings[level], len(c.labels))
	// Comparing text is slow, so it is done once for each stored label.
	met := make([]bool, len(c.numbers))
	for _, row := range t.rows {
		stored := c.stored[row]
		if met[stored] {
			continue
		}
		met[stored] = true
		if label, spelling := c.numbers[stored], c.spellings[stored]; spellings[label] == "" || spelling < spellings[label] {
			spellings[label] = spelling
		}
	}
	t.spellings[level] = spellings
}

func (t *Table) text(level int, label uint32) string {
	if spellings := t.spellings[level]; int(label) < len(spellings) && spellings[label] != "" {
		return spellings[label]
	}
	return t.labels[level][label]
}

// Labels returns the distinct labels that the groups have in a dimension.
func (t *Table) Labels(name fact.Dimension) (labels []string) {
	if i := slices.IndexFunc(t.by, func(d *Dimension) bool { return d.name == name }); i >= 0 {
		seen := make([]bool, len(t.labels[i]))
		for _, label := range t.levels[i].label {
			if !seen[label] {
				seen[label] = true
				labels = append(labels, t.text(i, label))
			}
		}
	}
	return labels
}

// Len returns the number of groups. Without dimensions each key is a group, even if none of its rows count.
func (t *Table) Len() int {
	if len(t.levels) == 0 {
		return len(t.keys)
	}
	return len(t.levels[len(t.levels)-1].parent)
}

// Keys returns the key of every block, in the order in which they were first met.
func (t *Table) Keys() []Key { return t.keys }

// KeyIndex returns the place of a group's key among Keys.
func (t *Table) KeyIndex(group int) int {
	for i := range slices.Backward(t.levels) {
		group = int(t.levels[i].parent[group])
	}
	return group
}

// Key returns a group's key.
func (t *Table) Key(group int) Key { return t.keys[t.KeyIndex(group)] }

// Label returns a group's label, or "" for a dimension that the table is not grouped by.
func (t *Table) Label(group int, name fact.Dimension) string {
	for i, d := range slices.Backward(t.by) {
		if d.name == name {
			return t.text(i, t.levels[i].label[group])
		}
		group = int(t.levels[i].parent[group])
	}
	return ""
}
