package budgetfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

var (
	currencyHeadings = []string{"ccy", "ccycode", "cur", "curr", "currcode", "denomination", "iso4217", "währung", "devise", "moneda", "moeda", "valuta"}
	dollarNames      = []string{"", "us", "usd", "dollar", "dollars", "usdollar", "usdollars", "usdusdollar", "usdollarusd", "unitedstatesdollar"}
	// commonCurrencies are known under any heading.
	commonCurrencies = strings.Fields("AED ARS AUD BRL CAD CHF CLP CNY CZK DKK EUR GBP HKD HUF IDR ILS INR JPY KRW MXN MYR NGN NOK NZD PLN " +
		"RMB RON SEK SGD THB TRY TWD UAH VND ZAR EURO EUROS YEN")
	// otherDollars matches the signs of other countries' dollars, such as A$ and HK$.
	otherDollars = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)\b(a|au|c|ca|hk|mx|nt|nz|r|s|sg)\$`) })
)

func hasOtherCurrency(text string) bool {
	return otherDollars().MatchString(text) || strings.ContainsFunc(text, func(r rune) bool { return r != '$' && unicode.Is(unicode.Sc, r) })
}

func isDollars(currency string) bool {
	return !hasOtherCurrency(currency) && slices.Contains(dollarNames, sheet.Key(currency))
}

// checkCurrency refuses a row that says its amount is not in US dollars.
func (h header) checkCurrency(row sheet.Row) error {
	saysDollars := strings.Contains(sheet.Key(h.Cell(h.amount())), "usd")
	for column := range h.otherColumns() {
		heading := sheet.Key(h.Cell(column))
		cell := row.Value(column)
		// A rate or a converted amount names no currency.
		if isDollars(cell) || strings.ContainsFunc(cell, unicode.IsDigit) {
			continue
		}
		headed := strings.Contains(heading, "currenc") || slices.Contains(currencyHeadings, heading)
		// Beside amounts in dollars, these say what they were converted from.
		converted := saysDollars && (strings.Contains(heading, "local") || strings.Contains(heading, "original"))
		known := slices.Contains(commonCurrencies, strings.ToUpper(cell)) || sheet.Key(cell) == "" && hasOtherCurrency(cell)
		if headed && !converted || known && !saysDollars {
			return fmt.Errorf("its currency is %.20q; give the amount in US dollars", cell)
		}
	}
	return nil
}
