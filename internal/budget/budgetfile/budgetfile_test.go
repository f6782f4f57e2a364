package budgetfile_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
)

// read gives each line as "name=amount", or as its number and fault.
func read(t *testing.T, csv string) (lines []string) {
	t.Helper()
	b, err := budgetfile.Parse([]byte(csv))
	require.NoError(t, err)
	for _, line := range b.Lines {
		if line.Fault != nil {
			assert.True(t, line.USD.IsZero())
			lines = append(lines, fmt.Sprintf("line %d: %v", line.Number, line.Fault))
		} else {
			lines = append(lines, line.Name+"="+line.USD.String())
		}
	}
	return lines
}

func TestAmountsAreReadAsMeant(t *testing.T) {
	for want, cells := range map[string][]string{
		"0":           {"0", "$0.00", "0,00"},
		"0.5":         {".5", "0.500", "0,50"},
		"1200":        {"1200", "1,200", "$1,200", "1 200", "1\u202f200 $", "1’200", "USD 1200", "1200 usd", "1.2k", "1,2K", "$1200/month", "'1200", "1200."},
		"1200.5":      {"$1,200.50", "1.200,50", "1 200,5", "US$ 1200.500", " $ 1,200.50 ", "1,200.500"},
		"1200000":     {"1,200,000", "1.200.000", "12,00,000", "1.200E+06", "12e5", "１２０００００"},
		"3333.333333": {"3333.33333333333"},
	} {
		for _, cell := range cells {
			assert.Equal(t, []string{"Web=" + want}, read(t, "name,usd_per_month\nWeb,\""+cell+"\"\n"), cell)
		}
	}
}

func TestAnAmountInDoubtIsRefusedWithItsLine(t *testing.T) {
	for want, cells := range map[string][]string{
		"could be two":     {"1.500", "$1.500", "1,500", "1.500k"},
		"is negative":      {"-5", "($5.00)", "$-5", "−5"},
		"another currency": {"€100", "100 £", "CA$100"},
		"is a formula":     {"=B2*2"},
		"has no amount":    {"", "tbd", "$ -"},
		"too large":        {"99999999999999999999999"},
		"not an amount":    {"ten", "100 EUR", "1200/week", "5m", "1,2,3", "12 34", "100-200", "NaN", "10%", ".", "1.2.2026", "#REF!"},
	} {
		for _, cell := range cells {
			lines := read(t, "name;usd_per_month\nData;1\nWeb;"+cell+"\n")
			require.Len(t, lines, 2, cell)
			assert.Equal(t, "Data=1", lines[0])
			assert.Regexp(t, "^line 3: .*"+want, lines[1], cell)
		}
	}
}

func TestAnUnquotedCommaNeverShrinksAnAmount(t *testing.T) {
	for _, csv := range []string{
		"name,usd_per_month\nWeb,$1,200.50\n", "name,usd_per_month\nWeb,12,50\n", "name,usd_per_month,\nWeb,1,200\n",
		"name,usd_per_month,notes\nWeb,1,200\n", "name,usd_per_month,approver\nWeb,1,200\nData,5,Bo\n", "name,usd_per_month,approver\nWeb,5,000\n",
	} {
		assert.Contains(t, read(t, csv)[0], "line 2: it has more cells", csv)
	}
	assert.Equal(t, []string{"Web=900", "Data=50"}, read(t, "name,usd_per_month,headcount\nWeb,900,120\nData,50,7\n"))
}

func TestEveryLayoutAndEncodingGivesTheSameBudgets(t *testing.T) {
	const tabs = "name\tusd_per_month\r\nDiseño\t1,200\r\ncompany\t5000\r\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabs)
	require.NoError(t, err)
	windows, err := charmap.Windows1252.NewEncoder().String(tabs)
	require.NoError(t, err)
	for _, csv := range []string{
		utf16, windows,
		"\ufeffsep=;\r\nName;USD per month\r\nDiseño;1.200,00\r\n;\r\ncompany;5k",
		"Budget\nAI tools, 2026\n\n,Monthly budget ($),Team,Currency\n,1200,Diseño,USD\n# agreed in May\n,5000,company,\n",
		"name,budget,usd_per_month\n,,(USD)\n---,---,---\nDiseño,1,1200,,\nname,budget,usd_per_month\ncompany,2,5000\n",
	} {
		assert.Equal(t, []string{"Diseño=1200", "company=5000"}, read(t, csv), csv)
	}
}

func TestAColumnThatMayNotBeMonthlyDollarsIsNotUsed(t *testing.T) {
	for csv, want := range map[string]string{
		"name,weekly budget\nWeb,1":  `no column is headed "usd_per_month"`,
		"name,Budget year\nWeb,2026": `no column is headed "usd_per_month"`,
		"name,Budget (A$)\nWeb,1":    `no column is headed "usd_per_month"`,
		"name,Budget (€)\nWeb,1":     `no column is headed "usd_per_month"`,
		"name,EUR per month\nWeb,1":  `no column is headed "usd_per_month"`,
		"name,budget,limit\nWeb,1":   `"budget" and "limit" could mean the same`,
		"Web,100":                    `no column is headed "name"`,
		"":                           "it is empty",
	} {
		_, err := budgetfile.Parse([]byte(csv))
		assert.ErrorContains(t, err, want, csv)
	}
	assert.Contains(t, read(t, "name,budget,currency\nWeb,1,EUR")[0], `its currency is "EUR"`)
}

func TestABudgetForAYearOrAQuarterIsDividedToAMonths(t *testing.T) {
	for _, csv := range []string{
		"Team,Budget,Period\nWeb,1200,Annual", "name,usd_per_month,period\nWeb,1200,year", "Team,Frequency,Budget\nWeb,per quarter,300",
		"Team,Annual budget\nWeb,1200", "Team,Budget (USD/year)\nWeb,1200", "name,usd_per_year\nWeb,1.2k", "name,annual_budget_usd\nWeb,1200",
		"Team,Budget p.a.\nWeb,1200", "Team,Quarterly Budget\nWeb,300", "Team,Budget Year,Budget (annual)\nWeb,2026,1200",
		"name,usd_per_month\nWeb,1200/year", "name,usd_per_month\nWeb,\"$1,200 per annum\"", "name,budget\nWeb,300 / quarter",
		"name,budget\nWeb,1200 USD a year", "name,budget\nWeb,1200 (annual)", "name,budget\nWeb,1.2k/yr", "name,budget,period\nWeb,1200/year,yearly",
		"Team,Annual budget,Period\nWeb,1200,FY2026",
		// These are a month's already.
		"Team,Annual budget,Monthly budget\nWeb,5000,100", "Team,Annual budget\nWeb,100/month", "Team,Budget,Period\nWeb,100,",
		"Team,Budget,Period\nWeb,100,Nov 2026", "name,usd_per_month,period\nWeb,100,Q4", "Team,Monthly budget,Billing\nWeb,100,Annual",
		"Team,Budget,Approved\nWeb,100,Y", "Team,Budget a month\nWeb,100", "Team,Monthly\nWeb,100", "Team,Budget,Period,Currency\nWeb,100,ｍｏｎｔｈ,ＵＳＤ",
	} {
		assert.Equal(t, []string{"Web=100"}, read(t, csv), csv)
	}
	assert.Equal(t, []string{"Web=83.333333"}, read(t, "name,budget\nWeb,1000/year"))
}

func TestAPeriodOrCurrencyInDoubtCostsOnlyItsLine(t *testing.T) {
	for csv, want := range map[string]string{
		"Period\nWeb,1,weekly": `its period is "weekly"`, "Period\nWeb,1,FY26": `its period is "FY26"`, "Period\nWeb,1/year,Monthly": "keep one period",
		"Term\nWeb,1,Annual": `"Annual" under "Term"`, "Notes\nWeb,1,200/year": "more cells",
		"Currency Code\nWeb,1,JPY": `currency is "JPY"`, "Budget currency\nWeb,1,Kč": `currency is "Kč"`, "CCY\nWeb,1,ISK": `currency is "ISK"`,
		"Unit\nWeb,1,eur": `currency is "eur"`, "Paid in\nWeb,1,£": `currency is "£"`, "Currency\nWeb,1,A$": `currency is "A\$"`,
	} {
		lines := read(t, "Team,Budget,"+csv+"\nData,5,\n")
		require.Len(t, lines, 2, csv)
		assert.Regexp(t, "^line 2: .*"+want, lines[0], csv)
		assert.Equal(t, "Data=5", lines[1])
	}
	assert.Equal(t, []string{"Web=300"}, read(t, "Team,Budget (USD),Local currency,Currency rate\nWeb,300,JPY,150.2"))
}

func TestALineBreakInAQuotedNameIsASpace(t *testing.T) {
	assert.Equal(t, []string{"Design Studio=900", "Research, Data=5", "Web=100"},
		read(t, "name,usd_per_month\r\n\"Design\nStudio\",900\r\n\"Research,\r\nData\",5\r\nWeb,100\r\n"))
	for _, strayQuotes := range []string{"\"Design,900\nWeb\",100\n", "\"Design\nData,5\nWeb\",100\n"} {
		_, err := budgetfile.Parse([]byte("name,usd_per_month\n" + strayQuotes))
		assert.ErrorContains(t, err, "line 2: a quote", strayQuotes)
	}
}

func TestADecimalCommaSettlesWhatAPointMeansInTheOtherAmounts(t *testing.T) {
	const file = "name;usd_per_month\ncompany;40.000\nWeb;7.500,50\n"
	assert.Equal(t, []string{"company=40000", "Web=7500.5"}, read(t, file))
	assert.Contains(t, read(t, file+"Data;9.99\n")[0], "could be two amounts")
}
