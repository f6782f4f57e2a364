// Package sheet reads a CSV file as people and spreadsheets save one: in any usual encoding, with any usual separator,
// below any title rows, and again whenever it is edited. What the columns mean is left to the caller.
package sheet

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
)

const (
	// maxTitleRows is how far down the header may be, not counting blank lines.
	maxTitleRows = 100
	// maxHeadingBytes spares cleaning the huge cells of a file that is no table.
	maxHeadingBytes = 500
)

// Columns is a caller's reading of one row as the header.
type Columns interface {
	// Known returns how many headings were recognised, or 0 if the row cannot be the header.
	Known() int
	// IsRecord reports whether a row is beyond doubt one of the table's records.
	IsRecord(Row) bool
}

// Read finds the header, by offering the first rows to asHeader, and returns it with the rows below it. Repeats of the
// header are left out, and the rows end at the first error; they can be ranged over again.
// Errors suggest example, a header whose first column is required.
func Read[C Columns](data []byte, example string, asHeader func(Row) C) (C, iter.Seq2[Row, error], error) {
	var best C
	text, err := decode(data)
	if err != nil {
		return best, nil, err
	}
	if strings.TrimSpace(text) == "" {
		return best, nil, fmt.Errorf("it is empty; start it with the line %s", example)
	}

	// Each separator is tried, and the reading with the most known headings wins, so that a title's punctuation decides
	// nothing. Excel's "sep=;" line is just one more title.
	var found table
	var broken error
	for _, separator := range []byte(",;\t|") {
		scanner := scanner{rest: text, separator: separator, line: 1}
		for n := 0; n < maxTitleRows && scanner.skipBlankLines(); n++ {
			row, err := scanner.next()
			if err != nil {
				broken = cmp.Or(broken, err)
				break
			}
			if found.header.separator == separator && best.IsRecord(row) {
				break
			}
			if c := asHeader(row.headings()); c.Known() > 0 && (found.columns == nil || c.Known() > best.Known()) {
				best = c
				found = table{columns: c, header: row, body: scanner}
			}
		}
	}
	if found.columns == nil {
		first, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
		required, _, _ := strings.Cut(example, ",")
		return best, nil, cmp.Or(broken,
			fmt.Errorf("no column is headed %q (the file starts %.80q); put a line such as %s above the rows", required, first, example))
	}
	return best, found.rows, nil
}

// headings returns the row without the cells that are too long to be headings.
func (r Row) headings() Row {
	r.cells = slices.Clone(r.cells)
	for i, cell := range r.cells {
		if len(cell) > maxHeadingBytes {
			r.cells[i] = ""
		}
	}
	return r
}

// table is a header, and a scanner at the row after it.
type table struct {
	columns Columns
	header  Row
	body    scanner
}

func (t table) rows(yield func(Row, error) bool) {
	for t.body.skipBlankLines() {
		row, err := t.body.next()
		if err == nil && t.swallowsRecord(row) {
			err = unclosedQuote(row.Line)
		}
		if err == nil && slices.Equal(row.cells, t.header.cells) {
			continue
		}
		if !yield(row, err) || err != nil {
			return
		}
	}
}

// swallowsRecord reports whether a later line of the row reads as a record by itself,
// as happens when one stray quote is closed by another further down.
func (t table) swallowsRecord(row Row) bool {
	separator := string(row.separator)
	isRecord := func(line string) bool {
		return t.columns.IsRecord(Row{cells: strings.SplitN(line, separator, t.header.Len()), separator: row.separator})
	}
	first, later, _ := strings.Cut(row.source, "\n")
	for line := range strings.Lines(later) {
		// The end of a wrapped name, with the cells after it, is the row's own record, unless its first line is one already.
		quoted, _, closes := strings.Cut(line, `"`)
		endsWrappedCell := closes && !strings.Contains(quoted, separator) && !isRecord(first)
		if !endsWrappedCell && isRecord(line) {
			return true
		}
	}
	return false
}
