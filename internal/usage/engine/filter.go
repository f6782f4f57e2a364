package engine

// Filter keeps the rows with some labels. It is not safe for concurrent use.
type Filter struct {
	dimension *Dimension
	keep      func(label string) bool

	labels   []string
	verdicts []verdict
}

type verdict uint8

const (
	unmet verdict = iota
	kept
	dropped
)

// NewFilter returns a filter that calls keep once for each label that it meets.
func NewFilter(d *Dimension, keep func(label string) bool) *Filter {
	return &Filter{dimension: d, keep: keep}
}

func (f *Filter) apply(rows []uint32, c column) []uint32 {
	f.labels = c.labels
	f.verdicts = grown(f.verdicts, len(c.labels))
	passed := rows[:0]
	for _, row := range rows {
		label := c.at(row)
		if f.verdicts[label] == unmet {
			f.verdicts[label] = dropped
			if f.keep(c.labels[label]) {
				f.verdicts[label] = kept
			}
		}
		if f.verdicts[label] == kept {
			passed = append(passed, row)
		}
	}
	return passed
}

// Met returns the labels of the rows that reached the filter, which are those that the filters before it kept.
func (f *Filter) Met() (passed, refused []string) {
	for label, v := range f.verdicts {
		switch v {
		case kept:
			passed = append(passed, f.labels[label])
		case dropped:
			refused = append(refused, f.labels[label])
		}
	}
	return passed, refused
}
