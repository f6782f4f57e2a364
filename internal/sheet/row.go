package sheet

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Row is one record of a file. A quoted cell can make it several lines long.
type Row struct {
	// Line is where the row starts, counting from 1 as an editor does.
	Line int

	source    string
	cells     []string
	separator byte
}

// Len returns the number of cells.
func (r Row) Len() int { return len(r.cells) }

// Separator returns what stands between the cells.
func (r Row) Separator() byte { return r.separator }

// Cell returns the visible text of a column, which is empty if the row is too short or the column is negative.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.cells) || r.cells[column] == "" {
		return ""
	}
	return clean(r.cells[column])
}

// Value is Cell, but empty for what IsBlank.
func (r Row) Value(column int) string {
	if cell := r.Cell(column); !IsBlank(cell) {
		return cell
	}
	return ""
}

// Values returns the values that are not empty, from a column on.
func (r Row) Values(from int) []string {
	var values []string
	for i := from; i < len(r.cells); i++ {
		if value := r.Value(i); value != "" {
			values = append(values, value)
		}
	}
	return values
}

// Split returns the first column that looks like the rest of a value with an unquoted separator, as in "Data, Research",
// or -1. Such a cell starts with a space. If the second cell does, the spaces are taken for the writer's style.
func (r Row) Split() int {
	for i := 2; i < len(r.cells) && !strings.HasPrefix(r.cells[1], " "); i++ {
		if strings.HasPrefix(r.cells[i], " ") && r.Cell(i) != "" && r.Cell(i-1) != "" && !strings.Contains(r.cells[i-1], "@") {
			return i
		}
	}
	return -1
}

// TooWide returns the error for a row with more cells than its header, whose values may be in the wrong columns.
func (r Row) TooWide(header Row) error {
	return fmt.Errorf("line %d: it has %d cells but the header has %d; put quotes around any value that contains %q",
		r.Line, r.Len(), header.Len(), string(r.separator))
}

// IsTotal reports whether the row's first value is a word such as "Total" or "Grand total:".
func (r Row) IsTotal() bool {
	values := r.Values(0)
	if len(values) == 0 {
		return false
	}
	return slices.ContainsFunc(strings.Fields(strings.ToLower(values[0])), func(word string) bool {
		return slices.Contains([]string{"total", "totals", "subtotal", "count", "sum"}, strings.TrimSuffix(word, ":"))
	})
}

// IsBlank reports whether text is empty or a way to write "nothing". "NA" is not, since it is often North America.
func IsBlank(text string) bool {
	switch strings.ToLower(text) {
	case "", "-", "--", "–", "—", "?", "n/a", "#n/a", "none", "(none)", "null", "tbd", "(blank)", "(no team)":
		return true
	}
	return false
}

// Key reduces a heading to its letters and digits in lower case, so that "E-mail" and "email" compare equal.
// "Employee #" stays apart from "Employee".
func Key(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, strings.ReplaceAll(norm.NFKC.String(heading), "#", "number"))
}

// clean removes what nobody can see in a spreadsheet, so that cells that look the same are the same.
func clean(cell string) string {
	visible := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case r == '\u200c', r == '\u200d': // some scripts need these joiners to spell
			return r
		case r > unicode.MaxASCII && unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, cell)
	return norm.NFC.String(strings.Join(strings.Fields(visible), " "))
}
