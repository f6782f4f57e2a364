package fact

import "sync"

// Names numbers the labels of each dimension, so that columns hold small integers. A label keeps its number for good.
// The zero value is ready, and it is safe for concurrent use.
type Names struct {
	mu     sync.RWMutex
	tables map[Dimension]*dictionary
}

// Of returns a dimension's labels so far, indexed by their numbers. The slice must not be changed.
func (n *Names) Of(d Dimension) []string {
	n.mu.RLock()
	defer n.mu.RUnlock()
	if table := n.tables[d]; table != nil {
		return table.labels
	}
	return nil
}

// Number returns a label's number, and gives it one if it has none.
func (n *Names) Number(d Dimension, label string) uint32 {
	return n.number(d, [][]byte{[]byte(label)})[0]
}

func (n *Names) number(d Dimension, labels [][]byte) []uint32 {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.tables == nil {
		n.tables = map[Dimension]*dictionary{}
	}
	if n.tables[d] == nil {
		n.tables[d] = &dictionary{}
	}
	table := n.tables[d]
	numbers := make([]uint32, len(labels))
	for i, label := range labels {
		number, known := table.numbers[string(label)]
		if !known {
			number = table.number(string(label))
		}
		numbers[i] = number
	}
	return numbers
}

type dictionary struct {
	labels  []string
	numbers map[string]uint32
}

func (d *dictionary) number(label string) uint32 {
	number, known := d.numbers[label]
	if !known {
		if d.numbers == nil {
			d.numbers = map[string]uint32{}
		}
		number = uint32(len(d.labels))
		d.numbers[label] = number
		d.labels = append(d.labels, label)
	}
	return number
}
