package sandbox

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTextComparesWithoutCaseWhereverItComesFrom(t *testing.T) {
	// Three rows have the team Web.
	const mixed = "WITH m(t) AS (SELECT iif(cost > 1, upper(team), lower(team)) FROM usage WHERE team = 'web') "
	for sql, rows := range map[string]string{
		"SELECT sum(coalesce(team, '') IN ('web', 'x')), sum(trim(team) NOT IN ('WEB', 'x')), sum('web' = trim(team)) FROM usage":   "[3,1,3]",
		"SELECT sum(team || team IN ('webWEB', 'x')), sum(CASE WHEN 1 THEN team END IN ('web', 'x')) FROM usage":                    "[3,3]",
		"SELECT sum(CASE trim(team) WHEN 'web' THEN 1 END), count(nullif(trim(team), 'WEB')), sum(instr(team, 'EB')) FROM usage":    "[3,1,6]",
		"SELECT sum(trim(team) BETWEEN 'wea' AND 'wec'), sum(trim(team) IS NOT DISTINCT FROM 'web') FROM usage":                     "[3,3]",
		"SELECT count(*) FROM usage WHERE (trim(team), cost) IN (VALUES ('web', 1), ('WEB', 4))":                                    "[2]",
		"SELECT count(*) FROM usage WHERE upper(team) IN (SELECT lower(team) FROM usage WHERE cost = 1)":                            "[3]",
		"SELECT count(*) FROM (SELECT (SELECT team FROM usage) AS t), (SELECT 1) WHERE t IN ('web', 'x')":                           "[1]",
		"WITH lead(t) AS (VALUES ('x'), ('WEB')) SELECT count(*) FROM lead JOIN usage ON t = team":                                  "[3]",
		"SELECT count(*) FROM (SELECT 'web' UNION SELECT 'WEB')":                                                                    "[1]",
		"SELECT max(team) FILTER (WHERE cost = 1) OVER w IN ('web', 'x') FROM usage WINDOW w AS () LIMIT 1":                         "[1]",
		mixed + "SELECT count(DISTINCT t), count(DISTINCT trim(t)), (SELECT count(*) FROM (SELECT DISTINCT trim(t) FROM m)) FROM m": "[1,1,1]",
		mixed + "SELECT count(*) FROM m GROUP BY substr(t, 1, 2)":                                                                   "[3]",
		mixed + "SELECT count(*) OVER (PARTITION BY trim(t)) FROM m LIMIT 1":                                                        "[3]",
		mixed + "SELECT count(*) FROM m a JOIN m b ON upper(a.t) = lower(b.t)":                                                      "[9]",
		"SELECT t FROM (SELECT 'B' AS t UNION ALL SELECT 'a') ORDER BY t":                                                           `["a"]["B"]`,

		// These mean what they always do.
		"SELECT team AS 'a', 1 'b', 2 AS end, x'41', max(cost) FROM usage WHERE team LIKE 'w_b' ESCAPE '!'":                  `["Web",1,2,"A",4]`,
		"SELECT (team, cost) = (SELECT 'web', 1), cost IN ((SELECT n FROM numbers)), EXISTS (SELECT 1) FROM usage LIMIT 1":   "[1,1,1]",
		"SELECT trim(team) FROM usage WHERE cost = 1 UNION SELECT 'a' ORDER BY trim(team) DESC":                              `["Web"]["a"]`,
		"SELECT group_concat(cost, '' ORDER BY cost DESC), CAST(-min(cost) AS INT), 'a' || -1 || CAST(2 AS TEXT) FROM usage": `["8.04.02.01.0",-1,"a-12"]`,
		"SELECT sum(trim(team) = 'web' COLLATE BINARY), sum(team GLOB 'w*') FROM usage":                                      "[0,0]",
	} {
		result, err := run(t.Context(), &Runner{}, sql)
		require.NoError(t, err, sql)
		assert.Equal(t, rows, rowsOf(result), sql)
	}
}

func TestOnlyADivisionThatKeepsAFractionIsNoted(t *testing.T) {
	result, err := run(t.Context(), &Runner{}, "SELECT cost / 2 FROM usage WHERE trim(team) = 'web'")
	require.NoError(t, err)
	assert.Empty(t, result.Notes)
}

func TestAColumnIsDollarsOnlyWhereThatIsSure(t *testing.T) {
	for expression, want := range map[string]bool{
		"cost_usd": true, "sum(u.cost_usd)": true, "round(avg(spend_usd), 2) AS x": true, "sum(cost_usd) / count(DISTINCT user) AS x": true,
		"cost_usd - lag(cost_usd) OVER (ORDER BY day) AS x": true, "cost_usd / heads AS usd_per_head": true, "1 AS cost_per_head_usd": true,
		"count(cost_usd)": false, "cost_usd / total": false, "sum(cost_usd > 5) AS x": false, "100 * cost_usd / total AS usd_share": false,
		"tokens / cost_usd AS tokens_per_usd": false, "count(*) AS people_over_100_usd": false, "cost_usd * 0.9 AS eur": false,
		"sum(cost_usd) / sum(spend_usd) AS x": false, "rank() OVER (ORDER BY cost_usd) AS x": false, "max(": false,
	} {
		statement, err := Parse("SELECT team, " + expression + " FROM usage")
		require.NoError(t, err)
		column := tokenize(expression)
		if column.is(len(column)-2, "as") {
			column = column[len(column)-1:]
		}
		assert.Equal(t, want, statement.IsDollars(column.String()), expression)
	}
}
