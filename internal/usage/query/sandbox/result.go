package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// run runs the statement, and keeps the rows in the window.
func (db *database) run() (Result, error) {
	result := Result{Columns: db.columns}
	size := 0
	exact, err := db.each(db.Mended, func(row Row) {
		if w := db.Window; result.Total >= w.Offset && len(result.Rows) < w.Limit && size <= w.MaxBytes {
			result.Rows = append(result.Rows, row)
			size += len(row)
		}
		result.Total++
	})
	if err != nil {
		return Result{}, err
	}
	// Rounding down may have been meant, as for the bands of a histogram, so say when it would have made a difference.
	if db.Rounding != "" {
		if rounded, err := db.each(db.Rounding, func(Row) {}); err != nil || rounded != exact {
			db.note("Here / keeps the fraction; to round down, write floor(a / b).")
		}
	}
	if db.AsksForCase {
		db.note("With COLLATE BINARY, only the tables' own columns still compare without case.")
	}
	result.Notes = db.notes
	return result, nil
}

// each visits a statement's rows, and returns a hash of them all.
func (db *database) each(statement string, visit func(Row)) (uint64, error) {
	rows, err := db.conn.QueryContext(context.Background(), statement)
	if err != nil {
		return 0, err
	}
	defer func() { _ = rows.Close() }() // rows.Err has any error
	values := make([]any, len(db.columns))
	targets := make([]any, len(db.columns))
	hash := fnv.New64a()
	for i := range values {
		targets[i] = &values[i]
	}
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return 0, err
		}
		for i, value := range values {
			values[i] = db.presentable(value)
		}
		row, err := json.Marshal(values)
		if err != nil {
			return 0, err
		}
		_, _ = hash.Write(row) // a hash never fails
		visit(row)
	}
	return hash.Sum64(), rows.Err()
}

// presentable rounds a number to 6 decimals, and turns what JSON lacks into what it has.
func (db *database) presentable(value any) any {
	switch v := value.(type) {
	case []byte:
		return string(v)
	case float64:
		if math.IsInf(v, 0) {
			return nil
		}
		// Anything smaller is what is left of subtracting equal sums.
		if size := math.Abs(v); size > 1e-9 && size < 1e-5 {
			db.note("Some figures are too small for 6 decimals; scale them up, as in cost per million tokens.")
		}
		text := strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(v, 'f', 6, 64), "0"), ".")
		if text == "-0" {
			text = "0"
		}
		return json.Number(text)
	}
	return value
}

// explain turns an error into SQLite's own words, and how to put the call right.
func (j job) explain(err error) string {
	if errors.Is(err, errSameName) {
		return err.Error() + "; name each column that is wanted, with AS where two would be alike"
	}
	// The driver writes "SQL logic error: no such column: x (1)".
	message := strings.TrimPrefix(err.Error(), "SQL logic error: ")
	if i := strings.LastIndex(message, " ("); i > 0 && strings.Trim(message[i:], " ()0123456789") == "" {
		message = message[:i]
	}
	has := func(words string) bool { return strings.Contains(message, words) }
	advice := "Correct it, in SQLite's dialect, and ask again"
	switch {
	case has("no such column") || has("no such table") || has("cannot join"):
		advice = j.describeTables() + " " + j.MoreColumns
	case has("not authorized") || has("prohibited") || has("authorization") || has("vtable") || has("may not be modified"):
		advice = "One SELECT may read these tables, and do nothing else. " + j.describeTables()
	case has("ambiguous"):
		advice = "Put its table before it, as in usage.team, or join with USING"
	case has("no such function") || has("wrong number of arguments"):
		advice = "There are SQLite's functions, with those for maths, dates and windows, and median(x) and percentile(x, 0 to 100)"
	case has("misuse of"):
		advice = "Work it out in a subquery or WITH and use it outside that, or filter on an aggregate with HAVING"
	case has("too big"):
		advice = fmt.Sprintf("A value may have %d MiB at most; return rows rather than one long text", maxValueBytes>>20)
	case has("datatype mismatch"):
		advice = "LIMIT and OFFSET take whole numbers, and / keeps the fraction; write floor(a / b)"
	}
	return "the SQL failed: " + strings.TrimRight(plain.Line(message, 200), ".?") + ". " + advice
}

func (j job) describeTables() string {
	tables := make([]string, len(j.Tables))
	for i, t := range j.Tables {
		names := make([]string, len(t.Columns))
		for n, c := range t.Columns {
			names[n] = c.Name
		}
		tables[i] = t.Name + "(" + strings.Join(names, ", ") + ")"
	}
	return "This call has " + strings.Join(tables, " and ") + "."
}
