package answer

import (
	"cmp"
	"slices"
)

// DefaultLimit is how many rows a ranking shows unless told otherwise. MaxLimit is the most that can be asked for.
const (
	DefaultLimit = 10
	MaxLimit     = 1000
)

// Window is the arguments that choose part of a list.
type Window struct {
	Limit  int `json:"limit,omitempty" jsonschema:"minimum=1,maximum=1000" jsonschema_description:"Rows, 1 to 1000. Default 10."`
	Offset int `json:"offset,omitempty" jsonschema:"minimum=0" jsonschema_description:"The next_offset of a cut list."`
}

// FullWindow is Window for a list that shows all the rows that fit, unless told otherwise.
type FullWindow struct {
	Limit  int `json:"limit,omitempty" jsonschema:"minimum=1,maximum=1000" jsonschema_description:"Rows, 1 to 1000. Default: all that fit."`
	Offset int `json:"offset,omitempty" jsonschema:"minimum=0" jsonschema_description:"Rows to skip."`
}

// Resolved returns the window with its default filled in.
func (w FullWindow) Resolved() Window {
	return Window{Limit: cmp.Or(w.Limit, MaxLimit), Offset: w.Offset}
}

// Listing is the rows from some offset on, before they are cut to fit a result.
type Listing[Row any] struct {
	// Rankings are cut side by side, so that each vendor's credits get their own top rows. Most listings have one.
	Rankings [][]Row
	// Uncut has each ranking as Add was given it, for a summary that does not depend on the window.
	Uncut [][]Row
	// Merge, if set, orders the rows of all rankings together.
	Merge func(a, b Row) int
	// Total counts all rows, and Longest those of the longest ranking.
	Offset, Total, Longest int
}

// Ranked orders some lists of rows and cuts them to a window: each on its own if apart is set, and otherwise together.
func Ranked[Row any](lists [][]Row, apart bool, w Window, compare func(a, b Row) int) (listing Listing[Row]) {
	w.Limit = cmp.Or(w.Limit, DefaultLimit)
	if !apart {
		lists = [][]Row{slices.Concat(lists...)}
	}
	for _, rows := range lists {
		slices.SortStableFunc(rows, compare)
		listing.Add(w, rows, len(rows))
	}
	return listing
}

// Add appends a ranking of so many rows in all, given at least those that the window reaches, in order.
func (l *Listing[Row]) Add(w Window, rows []Row, total int) {
	l.Uncut = append(l.Uncut, rows)
	rows = rows[min(w.Offset, len(rows)):]
	l.AddCut(w, rows[:min(w.Limit, len(rows))], total)
}

// AddCut is Add, given just the rows in the window.
func (l *Listing[Row]) AddCut(w Window, rows []Row, total int) {
	l.Rankings = append(l.Rankings, rows)
	l.Offset = w.Offset
	l.Total += total
	l.Longest = max(l.Longest, total)
}

// Depth is the most rows that any ranking can show.
func (l *Listing[Row]) Depth() int {
	depth := 0
	for _, ranking := range l.Rankings {
		depth = max(depth, len(ranking))
	}
	return depth
}

// Page is the part of a list that a result shows.
type Page[Row any] struct {
	TotalRows  int `json:"total_rows"`
	NextOffset int `json:"next_offset,omitempty"`
	// Rows come last, as some clients cut the middle of a long result.
	Rows []Row `json:"rows"`
}

// Page returns the first n rows of each ranking.
func (l *Listing[Row]) Page(n int) Page[Row] {
	p := Page[Row]{Rows: make([]Row, 0, n*len(l.Rankings)), TotalRows: l.Total}
	for _, ranking := range l.Rankings {
		p.Rows = append(p.Rows, ranking[:min(n, len(ranking))]...)
	}
	if l.Merge != nil {
		slices.SortStableFunc(p.Rows, l.Merge)
	}
	if n > 0 && l.Offset+n < l.Longest {
		p.NextOffset = l.Offset + n
	}
	return p
}
