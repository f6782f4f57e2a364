package tools

import (
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// WriteCSV streams every row of a report, or its totals if it is not grouped, as CSV for a spreadsheet.
func WriteCSV(w io.Writer, r *usage.Report) error {
	// Without the byte-order mark, Excel reads accents in the machine's legacy code page.
	if _, err := io.WriteString(w, "\ufeff"); err != nil {
		return err
	}
	out := csv.NewWriter(w)
	out.UseCRLF = true
	dimensions, rows := r.Dimensions(), r.Rows()
	if len(r.Question.GroupBy) == 0 {
		rows = slices.Values(r.Totals)
	}
	record := slices.Concat(dimensions, []string{"value", "unit"})
	if r.Question.Compare {
		record = append(record, "previous", "change")
	}
	if err := out.Write(record); err != nil {
		return err
	}
	for row := range rows {
		record = record[:0]
		for _, dimension := range dimensions {
			record = append(record, inert(row.Label(dimension)))
		}
		if record = append(record, row.Value.String(), row.Unit); r.Question.Compare {
			record = append(record, row.Previous.String(), row.Change.String())
		}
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
