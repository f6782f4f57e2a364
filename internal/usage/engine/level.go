package engine

// Past this many cells (64 MB) a level finds its groups in a map, which is slower but only as large as the groups.
const maxDenseCells = 16 << 20

// level is one step of a grouping: it numbers each distinct pair of a group from the step before and a label.
type level struct {
	// parent and label describe each group.
	parent, label []uint32

	// dense[parent][label] is one more than the group's number, or 0 if there is no such group yet.
	dense  [][]uint32
	cells  int
	sparse map[[2]uint32]uint32
}

// refine replaces each row's group by its group at this level.
func (l *level) refine(groups, rows []uint32, c column) {
	// Growing these a group at a time would take as long as finding the groups.
	if l.parent == nil {
		likely := min(len(rows), len(c.labels))
		l.parent = make([]uint32, 0, likely)
		l.label = make([]uint32, 0, likely)
	}
	stored, numbers := c.stored, c.numbers
	for i, row := range rows {
		parent, label := groups[i], numbers[stored[row]]
		if int(parent) < len(l.dense) {
			if cells := l.dense[parent]; int(label) < len(cells) && cells[label] != 0 {
				groups[i] = cells[label] - 1
				continue
			}
		}
		groups[i] = l.group(parent, label, len(c.labels))
	}
}

// group returns a pair's number, giving it the next one if it is new. width is a bound on the labels.
func (l *level) group(parent, label uint32, width int) uint32 {
	for int(parent) >= len(l.dense) {
		l.dense = append(l.dense, nil)
	}
	cells := l.dense[parent]
	if int(label) >= len(cells) && l.sparse == nil {
		l.cells += width - len(cells)
		if l.cells > maxDenseCells {
			l.sparse = map[[2]uint32]uint32{}
		} else {
			cells = append(cells, make([]uint32, width-len(cells))...)
			l.dense[parent] = cells
		}
	}
	if int(label) < len(cells) {
		if cells[label] == 0 {
			cells[label] = l.add(parent, label)
		}
		return cells[label] - 1
	}
	pair := [2]uint32{parent, label}
	if l.sparse[pair] == 0 {
		l.sparse[pair] = l.add(parent, label)
	}
	return l.sparse[pair] - 1
}

func (l *level) add(parent, label uint32) uint32 {
	l.parent = append(l.parent, parent)
	l.label = append(l.label, label)
	return uint32(len(l.parent))
}
