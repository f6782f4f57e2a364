package budgetfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

// maxUSD is far above any budget, so more is a slip.
const maxUSD = 1e10

const dollarSigns = `(?:us ?\$|\$ ?us|usd ?\$?|\$|dollars?)`

var (
	// amountParts gives the sign before the figure, the figure, and a k or an exponent.
	amountParts = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^'?\+?(` + dollarSigns + `)? ?([\d.,][\d.,' ]*?) ?(k|e\+?\d\d?)? ?` + dollarSigns + `?$`)
	})
	// centsMark gives the mark before one or two last digits.
	centsMark = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\d([.,])\d\d?\D*$`) })
	// wholePart is digits alone, or in groups of three, or in India's groups of two and then three.
	wholePart = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(\d*|[1-9]\d{0,2}((,\d{3})+|(\.\d{3})+|( \d{3})+|('\d{3})+)|[1-9]\d?(,\d\d)+,\d{3})$`)
	})
)

// amountIn reads a cell of dollars, and the period that follows them, if any.
func (h header) amountIn(row sheet.Row, column int) (fact.Number, months, error) {
	figure, written := cutPeriod(row.Cell(column))
	usd, err := h.parseAmount(figure)
	return usd, written, err
}

// hasDecimalCommas reports whether some amount has its cents after a comma, and none after a point.
func (h header) hasDecimalCommas(rows []sheet.Row) bool {
	marks := map[string]bool{}
	for _, row := range rows {
		if found := centsMark().FindStringSubmatch(row.Cell(h.amount())); found != nil {
			marks[found[1]] = true
		}
	}
	return marks[","] && !marks["."]
}

// parseAmount reads dollars as people and spreadsheets of any country write them.
func (h header) parseAmount(cell string) (fact.Number, error) {
	parts := amountParts().FindStringSubmatch(strings.ReplaceAll(strings.ToLower(norm.NFKC.String(cell)), "’", "'"))
	if parts == nil {
		return fact.Number{}, notAnAmount(cell)
	}
	signed := parts[1] != ""
	figure := parts[2]
	exponent := strings.Replace(parts[3], "k", "e3", 1)
	whole, fraction := figure, ""
	if i := strings.LastIndexAny(figure, ".,"); i >= 0 && strings.Count(figure, figure[i:i+1]) == 1 {
		// A lone mark before three digits may group them. A comma surely does, except where semicolons hint at decimal commas.
		// A point does only where other amounts show them.
		mayGroup := wholePart().MatchString(figure)
		switch {
		case !mayGroup, parts[3] != "k" && exponent != "":
			whole = figure[:i]
			fraction = figure[i+1:]
		case figure[i] == '.' && h.decimalCommas && exponent == "":
		case figure[i] == '.' || h.Separator() == ';' && !signed || exponent != "":
			return fact.Number{}, fmt.Errorf("%.40q could be two amounts; write it without a thousands separator, and with at most two decimals", cell)
		}
	}
	if !wholePart().MatchString(whole) || strings.ContainsAny(fraction, "' ") || whole+fraction == "" {
		return fact.Number{}, notAnAmount(cell)
	}
	decimal := "0" + strings.NewReplacer(",", "", ".", "", " ", "", "'", "").Replace(whole) + "." + fraction + "0" + exponent
	usd, err := fact.ParseNumber(decimal)
	if err != nil || usd.Float() >= maxUSD {
		return fact.Number{}, fmt.Errorf("%.40q is too large to be a budget; correct it, or remove the line for no limit", cell)
	}
	return usd, nil
}

func notAnAmount(cell string) error {
	hasDigit := strings.ContainsAny(cell, "0123456789")
	unsigned := strings.TrimLeft(cell, "$ ")
	switch {
	case sheet.IsBlank(unsigned):
		return errors.New("it has no amount; give one, which may be 0, or remove the line")
	case strings.HasPrefix(cell, "="):
		return fmt.Errorf("%.40q is a formula; give its result", cell)
	case hasDigit && strings.IndexAny(unsigned, "-−–(") == 0:
		return fmt.Errorf("%.40q is negative; give 0 or more", cell)
	case hasOtherCurrency(cell):
		return fmt.Errorf("%.40q is in another currency; give US dollars", cell)
	}
	return fmt.Errorf("%.40q is not an amount of US dollars; write one such as 1200, 1200.50 or 12000/year", cell)
}
