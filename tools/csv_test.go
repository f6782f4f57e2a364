package tools_test

import (
	"encoding/csv"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
)

func exported(t *testing.T, p *apptest.Process, question string) string {
	t.Helper()
	result, err := report.Ask(p.Context, p.Usage, decoded[report.Question](t, []byte(question)))
	require.NoError(t, err)
	var out strings.Builder
	require.NoError(t, tools.WriteCSV(&out, result))
	text, marked := strings.CutPrefix(out.String(), "\ufeff")
	assert.True(t, marked, "Excel needs the byte-order mark")
	return text
}

func TestCSVHasTheDimensionsThenPlainNumbers(t *testing.T) {
	apptest.Run(t, byDayOfMonth(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		for arguments, want := range map[string]string{
			`"period":"yesterday"`: "vendor,value,unit\naugment,17,augment_credits\nwindsurf,1700,windsurf_credits\n",
			`"period":"yesterday","metric":"cost_usd","group_by":["user"]`:                "user,value,unit\nb@example.com,68,usd\na@example.com,0.017,usd\n",
			`"period":"2026-11-01","metric":"messages","group_by":["day"],"compare":true`: "day,value,unit,previous,change\n2026-11-01,101,messages,3131,-3030\n",
			`"period":"2026-11-15","group_by":["user"]`:                                   "vendor,user,value,unit\n",
		} {
			assert.Equal(t, strings.ReplaceAll(want, "\n", "\r\n"), exported(t, p, `{"vendors":["augment","windsurf"],`+arguments+`}`))
		}
	})
}

func TestCSVHasEveryRowWhateverTheLimit(t *testing.T) {
	apptest.Run(t, crowdOf(1200), func(t *testing.T, s *apptest.Fixture) {
		text := exported(t, s.Start(), `{"vendors":["augment"],"period":"yesterday","group_by":["user"],"limit":3}`)
		assert.Equal(t, 1201, strings.Count(text, "\r\n"))
	})
}

func TestNoCSVCellCanBecomeAFormula(t *testing.T) {
	cells := map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "＝1": "'＝1",
		"a;=1": "a;'=1", `b,"=1`: `b,"'=1`, "c\n=1": "c =1", "d\t=1": "d =1", `Zoë "gpt-5"`: `Zoë "gpt-5"`,
	}
	var uses []augmentsim.CreditUse
	for model := range cells {
		uses = append(uses, augmentsim.CreditUse{User: "a@example.com", Model: model, Credits: 1})
	}
	apptest.Run(t, sameCredits(uses...), func(t *testing.T, s *apptest.Fixture) {
		records, err := csv.NewReader(strings.NewReader(exported(t, s.Start(), `{"vendors":["augment"],"group_by":["model"]}`))).ReadAll()
		require.NoError(t, err)
		var got []string
		for _, record := range records[1:] {
			got = append(got, record[1])
		}
		assert.ElementsMatch(t, slices.Collect(maps.Values(cells)), got)
	})
}

func TestAFigureThatAQueryFormatsIsExportedAsANumber(t *testing.T) {
	apptest.Run(t, byDayOfMonth(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		const sql = `SELECT printf('%.2f', -36), printf('%+.1f%%', 1.5), printf('%,d', -1200), -2, NULL, '-1+1', '-A1', '-1,=2'`
		result, err := p.Queries.Ask(p.Context, query.Question{VendorArgs: usage.VendorArgs{Vendors: []string{"augment"}}, SQL: sql}, sandbox.Window{Limit: 1, MaxBytes: 1000})
		require.NoError(t, err)
		var out strings.Builder
		require.NoError(t, tools.WriteQueryCSV(&out, result))
		_, row, _ := strings.Cut(out.String(), "\r\n")
		assert.Equal(t, `-36.00,+1.5%,"-1,200",-2,,'-1+1,'-A1,"'-1,'=2"`+"\r\n", row)
	})
}
