package budgetfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

// months is how long an amount is for. It is 0 where nothing says.
type months int

const (
	month   months = 1
	quarter months = 3
	year    months = 12
)

// periodWords are spelt as sheet.Key gives them.
var periodWords = map[months][]string{
	month:   {"month", "monthly", "mo", "mth", "m", "1month", "calendarmonth"},
	quarter: {"quarter", "quarterly", "qtr", "q", "3months"},
	year:    {"year", "yearly", "annual", "annually", "annum", "pa", "yr", "y", "fy", "1year", "12months", "fiscalyear", "financialyear", "calendaryear"},
}

// periodNamed reads text that is a period and nothing else, such as "Annual", "per quarter" or "/yr".
func periodNamed(text string) months {
	key := sheet.Key(text)
	for length, words := range periodWords {
		for _, lead := range []string{"", "per", "a", "each", "every", "usdper", "usd"} {
			if word, ok := strings.CutPrefix(key, lead); ok && slices.Contains(words, word) {
				return length
			}
		}
	}
	return 0
}

var (
	// periodPhrase matches a period among other words. A bare "year" is none, since "Budget year" heads a column of years.
	periodPhrase = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)annual(ly)?|yearly|quarterly|monthly|\bp\.?a\b\.?|(/|per|\ba)[ -]?(month|mth|mo|quarter|qtr|year|yr|annum)\b`)
	})
	// datedMonth matches one month of the calendar, such as "2026-11" or "Nov 2026".
	datedMonth = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)^(\d{4}-\d\d|\d\d?/\d{4}|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*([ -]\d{2,4})?)$`)
	})
	// dated matches a longer stretch of it, such as "FY26" or "Q4 2026".
	dated = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)20\d\d|\b(fy|q|h) ?\d`) })
)

// cutPeriod takes the period out of a heading or an amount.
func cutPeriod(text string) (rest string, length months) {
	text = strings.ReplaceAll(norm.NFKC.String(text), "_", " ")
	phrase := periodPhrase().FindString(text)
	rest = strings.Replace(text, phrase, "", 1)
	return strings.TrimSpace(strings.Replace(rest, "()", "", 1)), periodNamed(phrase)
}

// periodOf returns how long a row's amount is for. What the row says wins over the heading, so that usd_per_month can have
// a column of periods beside it. written is the period that follows the amount.
func (h header) periodOf(row sheet.Row, written months) (months, error) {
	_, headed := cutPeriod(h.Cell(h.amount()))
	cell := row.Value(h.period)
	listed := periodNamed(cell)
	switch {
	case listed != 0 && written != 0 && listed != written:
		return 0, fmt.Errorf("its period is %.20q, but its amount is %.40q; keep one period", cell, row.Cell(h.amount()))
	case cell == "", listed != 0, datedMonth().MatchString(cell):
	case dated().MatchString(cell) && cmp.Or(written, headed) != 0: // it says when the budget holds
	default:
		return 0, fmt.Errorf("its period is %.20q; write month, quarter or year", cell)
	}
	if stated := cmp.Or(written, listed, headed); stated != 0 {
		return stated, nil
	}
	for column := range h.otherColumns() {
		// Short words, such as the Y of a yes, are too often something else.
		if hint := row.Cell(column); len(hint) > len("qtr") && periodNamed(hint) > month {
			return 0, fmt.Errorf("it has %.20q under %.40q; head that column \"period\" if the amount is for that long, or else head the amounts usd_per_month",
				hint, h.Cell(column))
		}
	}
	return month, nil
}
