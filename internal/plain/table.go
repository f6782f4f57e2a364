package plain

import (
	"strings"
	"unicode/utf8"
)

const (
	// MaxCell is the most characters that a cell shows.
	MaxCell = 160
	// A longer cell overflows its column, rather than padding every other row.
	maxPadding = 40
	// A wider table wraps in any terminal, so padding it would only spend a model's tokens.
	maxWidth = 160
)

var cellEscapes = strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "](", `]\(`)

// Label makes a vendor's or a user's name for something safe in a cell or a sentence of Markdown.
func Label(text string) string {
	text = Line(text, MaxCell)
	if strings.ContainsAny(text, `\|<]`) {
		return cellEscapes.Replace(text)
	}
	return text
}

// Table is a Markdown table that also lines up in a terminal. No cell can break out of it.
type Table struct {
	rows [][]string
}

// NewTable starts a table with these column names.
func NewTable(columns ...string) *Table {
	t := &Table{}
	t.Add(columns...)
	return t
}

// Add appends a row, which must have a cell for each column. The table keeps the slice.
func (t *Table) Add(cells ...string) {
	for i, cell := range cells {
		cells[i] = Label(cell)
	}
	t.rows = append(t.rows, cells)
}

type column struct {
	index, width int
	numeric      bool
}

// String draws the table, leaving out columns that are empty throughout. A table with no rows is empty.
func (t *Table) String() string {
	columns := t.columns()
	if len(columns) == 0 {
		return ""
	}
	var out strings.Builder
	out.Grow(len(t.rows) * 80)
	for i, row := range t.rows {
		for _, c := range columns {
			padding := strings.Repeat(" ", max(0, c.width-utf8.RuneCountInString(row[c.index])))
			left, right := row[c.index], padding
			if c.numeric {
				left, right = right, left
			}
			for _, part := range []string{"| ", left, right, " "} {
				out.WriteString(part)
			}
		}
		out.WriteString("|\n")
		if i == 0 {
			rule(&out, columns)
		}
	}
	return out.String()
}

func (t *Table) columns() []column {
	var columns []column
	width := 0
	for i, name := range t.rows[0] {
		c := column{index: i, width: len(name), numeric: true}
		used := false
		for _, row := range t.rows[1:] {
			used = used || row[i] != ""
			c.width = max(c.width, min(maxPadding, utf8.RuneCountInString(row[i])))
			c.numeric = c.numeric && strings.Trim(strings.TrimLeft(row[i], "+-$"), "0123456789,.%") == ""
		}
		if used {
			columns = append(columns, c)
			width = width + c.width + len(" | ")
		}
	}
	for i := range columns {
		if width > maxWidth {
			columns[i].width = 1
		}
	}
	return columns
}

func rule(out *strings.Builder, columns []column) {
	for _, c := range columns {
		end := "-"
		if c.numeric {
			end = ":"
		}
		out.WriteString("|" + strings.Repeat("-", c.width+1) + end)
	}
	out.WriteString("|\n")
}
