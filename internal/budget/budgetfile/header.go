package budgetfile

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

const example = "name,usd_per_month"

// Headings are spelt as sheet.Key gives them.
var (
	// nameHeadings has the best first.
	nameHeadings   = []string{"name", "who", "email", "emailaddress", "team", "teamname", "department", "person", "user", "scope"}
	remarkHeadings = []string{"", "note", "notes", "comment", "comments", "remark", "remarks", "description", "reason", "owner"}
	periodHeadings = []string{
		"period", "budgetperiod", "timeperiod", "periodtype", "periodicity", "per", "frequency", "budgetfrequency", "interval", "cadence", "recurrence", "timeframe",
	}
	// An amount's heading is made of a period, amountWords and fillerWords alone, so "weekly budget" and "EUR per month" are none.
	amountWords = []string{"usd", "dollars", "budget", "limit", "amount", "cap", "permonth"}
	fillerWords = []string{"month", "spend", "us", "in", "mo", "a"}
)

// header is a row, read as the header.
type header struct {
	sheet.Row
	// names and amounts are the columns with the best claim; more than one is a clash.
	names, amounts []int
	period         int
	// decimalCommas means that the amounts are written as 1.200,50.
	decimalCommas bool
}

func asHeader(row sheet.Row) header {
	header := header{Row: row}
	keys := make([]string, row.Len())
	for i := range keys {
		keys[i] = sheet.Key(row.Cell(i))
	}
	columns := func(match func(int) bool) (found []int) {
		for i := range keys {
			if match(i) {
				found = append(found, i)
			}
		}
		return found
	}
	for _, heading := range nameHeadings {
		header.names = columns(func(i int) bool { return keys[i] == heading })
		if header.names != nil {
			break
		}
	}
	header.amounts = columns(func(i int) bool { return keys[i] == "usdpermonth" })
	for _, longest := range []months{month, quarter, year} {
		if header.amounts == nil {
			header.amounts = columns(func(i int) bool { return headsAmounts(row.Cell(i), longest) })
		}
	}
	header.period = slices.IndexFunc(keys, func(key string) bool { return slices.Contains(periodHeadings, key) })
	return header
}

// headsAmounts reports whether a heading is that of dollars, for no longer a period than longest.
func headsAmounts(heading string, longest months) bool {
	rest, length := cutPeriod(heading)
	if length > longest || hasOtherCurrency(heading) {
		return false
	}
	key := sheet.Key(rest)
	whole := key
	for _, word := range amountWords {
		key = strings.Replace(key, word, "", 1)
	}
	if key == whole && length == 0 {
		return false
	}
	for _, word := range fillerWords {
		key = strings.Replace(key, word, "", 1)
	}
	return key == ""
}

// otherColumns yields all but those of the name and the amount.
func (h header) otherColumns() iter.Seq[int] {
	return func(yield func(int) bool) {
		for column := range h.Len() {
			if column != h.name() && column != h.amount() && !yield(column) {
				return
			}
		}
	}
}

func (h header) name() int   { return h.names[0] }
func (h header) amount() int { return h.amounts[0] }

// Known implements sheet.Columns.
func (h header) Known() int {
	if h.names == nil {
		return 0
	}
	return 1 + min(1, len(h.amounts))
}

// IsRecord implements sheet.Columns.
func (h header) IsRecord(row sheet.Row) bool {
	if h.amounts == nil || row.Value(h.name()) == "" {
		return false
	}
	_, _, err := h.amountIn(row, h.amount())
	return err == nil
}

func (h header) check() error {
	if h.amounts == nil {
		return fmt.Errorf("line %d: no column is headed \"usd_per_month\" (the headings are %.120q); "+
			"give that heading to a column of US dollars a month", h.Line, strings.Join(h.Values(0), ", "))
	}
	for _, columns := range [][]int{h.names, h.amounts} {
		if len(columns) > 1 {
			return fmt.Errorf("line %d: the columns %.40q and %.40q could mean the same; head the two that count %s, and only those",
				h.Line, h.Cell(columns[0]), h.Cell(columns[1]), example)
		}
	}
	return nil
}
