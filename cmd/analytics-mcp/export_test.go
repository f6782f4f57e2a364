package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

func TestExportWritesEveryRowOfAQueryAndNoFormula(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		sh.withVendors()
		export := func(sql string) (string, error) {
			var out, told strings.Builder
			args := []string{"export", "period=last_week", "vendors=augment", "metrics=credits", "group_by=user", "limit=1", "sql=" + sql}
			err := run(t.Context(), args, settings.Process(), console{strings.NewReader(""), &out, &told})
			return out.String(), err
		}
		csv, err := export(`SELECT user, name, -augment_credits / 2 AS "=half", '-1+2' AS text FROM usage ORDER BY user`)
		require.NoError(t, err)
		assert.Equal(t, "\ufeffuser,name,'=half,text\r\na@example.com,,-24.5,'-1+2\r\nb@example.com,,-10.5,'-1+2\r\n", csv)

		defer func(usual int) { maxQueryExport = usual }(maxQueryExport)
		maxQueryExport = 5000
		csv, err = export("SELECT hex(zeroblob(3000)) FROM usage")
		require.ErrorContains(t, err, "over an export's limit")
		assert.Empty(t, csv)
	})
}
