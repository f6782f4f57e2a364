package tools

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"iter"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
)

// WriteCSV streams every row of a report, or its totals if it is not grouped, as CSV for a spreadsheet.
func WriteCSV(w io.Writer, r *report.Report) error {
	dimensions := r.Dimensions()
	rows := r.Rows()
	if len(r.Question.GroupBy) == 0 {
		rows = slices.Values(r.Totals)
	}
	header := append(dimension.Texts(dimensions), "value", "unit")
	if r.Question.Compare {
		header = append(header, "previous", "change")
	}
	return writeCSV(w, header, rows, func(record []string, row report.Row) []string {
		for _, name := range dimensions {
			record = append(record, inert(row.Label(name)))
		}
		record = append(record, row.Value.String(), row.Unit)
		if r.Question.Compare {
			record = append(record, row.Previous.String(), row.Change.String())
		}
		return record
	})
}

// formattedNumber matches a figure as printf writes one. No formula can be made of it, whatever its sign.
var formattedNumber = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^ *\$?[-+]?\$?\d[\d,]*(\.\d+)?([eE][-+]?\d+)?%? *$`) })

// WriteQueryCSV is WriteCSV for a query. NULL is an empty cell.
func WriteQueryCSV(w io.Writer, q *query.Query) error {
	header := make([]string, len(q.Result.Columns))
	for i, column := range q.Result.Columns {
		header[i] = inert(column)
	}
	return writeCSV(w, header, slices.Values(q.Result.Rows), func(record []string, row sandbox.Row) []string {
		for _, value := range row.Values() {
			text, _ := value.(string)
			if number, ok := value.(json.Number); ok {
				text = number.String()
			}
			if !formattedNumber().MatchString(text) {
				text = inert(text)
			}
			record = append(record, text)
		}
		return record
	})
}

func writeCSV[Row any](w io.Writer, header []string, rows iter.Seq[Row], appendCells func([]string, Row) []string) error {
	// Without the byte-order mark, Excel reads accents in the machine's legacy code page.
	if _, err := io.WriteString(w, "\ufeff"); err != nil {
		return err
	}
	out := csv.NewWriter(w)
	out.UseCRLF = true
	if err := out.Write(header); err != nil {
		return err
	}
	var record []string
	for row := range rows {
		record = appendCells(record[:0], row)
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// inert puts an apostrophe wherever a spreadsheet could see a formula begin: at the start of the text,
// and after each mark that some locale takes for the separator.
func inert(text string) string {
	var out strings.Builder
	atStart := true
	for _, r := range plain.Line(text, math.MaxInt) {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) {
			out.WriteByte('\'')
		}
		out.WriteRune(r)
		atStart = r == ',' || r == ';' || atStart && (r == ' ' || r == '"')
	}
	return out.String()
}
