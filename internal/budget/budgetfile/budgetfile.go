// Package budgetfile owns the budgets file: a monthly amount of dollars for each of some names.
// An amount is read as it was meant or not at all. Whom a name stands for is left to the caller.
package budgetfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

// Budgets is the content of a budgets file. It never changes.
type Budgets struct {
	Lines []Line
}

// Line is one budget. If it cannot be read, it has a Fault and no USD, and the other lines stand.
type Line struct {
	Number int
	Name   string
	USD    fact.Number
	Fault  error
	// Divided means that USD is a month's share of the amount for a quarter or a year.
	Divided bool
	// MaybeTotal marks a name such as "Total", which is a sum of the other lines unless a team is called that.
	MaybeTotal bool
}

// File is a budgets file that is read again whenever it changes.
type File = sheet.File[Budgets]

// Open returns the budgets file at path, without touching it yet.
func Open(path string) *File { return sheet.Open("budgets", path, Parse) }

// Fixed returns a File that always holds b.
func Fixed(b *Budgets) *File { return sheet.Fixed(b) }

// Parse reads the bytes of a budgets file. It fails only if no line can be trusted.
func Parse(data []byte) (*Budgets, error) {
	header, all, err := sheet.Read(data, example, asHeader)
	if err == nil {
		err = header.check()
	}
	if err != nil {
		return nil, err
	}
	var rows []sheet.Row
	for row, err := range all {
		if err != nil {
			return nil, err
		}
		if !header.isRemark(row) {
			rows = append(rows, row)
		}
	}
	header.decimalCommas = header.hasDecimalCommas(rows)
	figuresFollow := header.hasFigures(header.amount()+1, rows)
	budgets := &Budgets{}
	for _, row := range rows {
		line := Line{Number: row.Line, Name: row.Cell(header.name()), MaybeTotal: row.IsTotal()}
		switch {
		case len(row.Values(header.Len())) > 0, !figuresFollow && header.splitsAmount(row):
			line.Fault = fmt.Errorf("it has more cells than it should; put quotes around any name or amount that contains %q", string(row.Separator()))
		case line.Name == "":
			line.Fault = errors.New("it has an amount but no name")
		default:
			line.USD, line.Divided, line.Fault = header.monthlyUSD(row)
		}
		budgets.Lines = append(budgets.Lines, line)
	}
	return budgets, nil
}

// monthlyUSD returns a row's dollars for a month, and whether they are a share of a longer period's.
func (h header) monthlyUSD(row sheet.Row) (usd fact.Number, divided bool, err error) {
	if err := h.checkCurrency(row); err != nil {
		return fact.Number{}, false, err
	}
	usd, written, err := h.amountIn(row, h.amount())
	if err != nil {
		return fact.Number{}, false, err
	}
	length, err := h.periodOf(row, written)
	if err != nil {
		return fact.Number{}, false, err
	}
	if length == month {
		return usd, false, nil
	}
	return fact.Rounded(usd.Float()/float64(length), 6), true, nil
}

// isRemark reports whether a row is a comment, or has neither a name nor a figure, like a rule or a row of units.
func (h header) isRemark(row sheet.Row) bool {
	nameless := strings.Trim(row.Value(h.name()), "`-=_*") == ""
	return strings.HasPrefix(row.Cell(0), "# ") || nameless && !strings.ContainsFunc(row.Cell(h.amount()), unicode.IsDigit)
}

var splitAmount = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\D*\d{1,3},\d{3}(\.\d\d?)?$`) })

// splitsAmount reports whether the amount and the next cell may be the halves of an unquoted 1,200.
func (h header) splitsAmount(row sheet.Row) bool {
	next, _ := cutPeriod(row.Cell(h.amount() + 1))
	return row.Separator() == ',' && splitAmount().MatchString(row.Cell(h.amount())+","+next)
}

// hasFigures reports whether a column is meant for numbers, such as a headcount, and has one in every row.
func (h header) hasFigures(column int, rows []sheet.Row) bool {
	return !slices.Contains(remarkHeadings, sheet.Key(h.Cell(column))) && !slices.ContainsFunc(rows, func(row sheet.Row) bool {
		_, err := h.parseAmount(row.Cell(column))
		return err != nil && !row.IsTotal() || strings.HasPrefix(row.Cell(column), "00")
	})
}
