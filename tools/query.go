package tools

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
)

const queryDescription = "Answer any other usage or cost question with one SQLite SELECT: ratios, per head, medians, counts over a threshold, " +
	"shares, top N per group, overlaps. Never work these out from rows yourself. " +
	"Table usage is made for the call: a row for each combination of group_by with any use in the period, and a column for each of group_by and metrics. " +
	"user brings name, team and account_type (person, service or unknown); day (YYYY-MM-DD) brings weekday (Monday…); model brings model_family; " +
	"week is its Monday, month is YYYY-MM. credits gives a column per currency (VENDOR_credits), never to be added together. " +
	"No use is 0; unknown is NULL. Table people(user, name, team) lists everyone, even those with no use. " +
	"A vendor that lacks a metric or a label is left out of that column, so for a ratio set vendors to those that have both. " +
	"There are median(x) and percentile(x, 0 to 100); / never rounds down; text compares without case. " +
	"Never sum active_users: group by user and count(DISTINCT user). " +
	"Cost per head: group_by=[team], sql=SELECT team, cost_usd / heads AS usd FROM usage " +
	"JOIN (SELECT team, count(*) AS heads FROM people GROUP BY team) USING (team) ORDER BY usd DESC. " +
	"People on two tools: group_by=[user, vendor], sql=SELECT user, sum(cost_usd) AS usd FROM usage " +
	"WHERE account_type = 'person' GROUP BY user HAVING count(*) > 1."

func (s *Set) queryTool() *Tool {
	return define(s, Tool{Name: "usage_query", Title: "Any question, in SQL", toolset: UsageToolset, Needs: access.Totals, Description: queryDescription}, s.query)
}

type queryResult struct {
	*answer.Envelope
	Period  period.Range             `json:"period"`
	Covers  map[fact.Metric][]string `json:"covers"`
	Columns []string                 `json:"columns"`
	answer.Page[queryRow]
}

// queryRow is an object with the result's columns as its keys, in their order.
type queryRow struct {
	columns []string
	values  []any
}

func (r queryRow) MarshalJSON() ([]byte, error) {
	object := []byte("{")
	for i, column := range r.columns {
		value, err := json.Marshal(r.values[i])
		if err != nil {
			return nil, err
		}
		object = fmt.Appendf(object, "%s%s:%s", when(i > 0, ","), quoted(column), value)
	}
	return append(object, '}'), nil
}

func (s *Set) query(ctx context.Context, q query.Question) (view[queryResult], error) {
	a, err := s.options.Queries.Ask(ctx, q, sandbox.Window{Offset: q.Offset, Limit: cmp.Or(q.Limit, answer.MaxLimit), MaxBytes: mostBytes})
	if err != nil {
		return view[queryResult]{}, err
	}
	rows := make([]queryRow, len(a.Result.Rows))
	for i, row := range a.Result.Rows {
		rows[i] = queryRow{a.Result.Columns, row.Values()}
	}
	var listing answer.Listing[queryRow]
	listing.AddCut(answer.Window{Offset: q.Offset}, rows, a.Result.Total)
	return listView(&a.Envelope, &listing, q.Limit, func(page answer.Page[queryRow]) (queryResult, string) {
		return queryResult{&a.Envelope, a.Period, a.Covers, a.Result.Columns, page}, queryText(a, page)
	}), nil
}

func queryText(a *query.Query, page answer.Page[queryRow]) string {
	table := plain.NewTable(slices.Clone(a.Result.Columns)...)
	clipped := false
	for _, row := range page.Rows {
		cells := make([]string, len(row.values))
		for i, value := range row.values {
			cells[i] = queryCell(value, a.InDollars[i])
			clipped = clipped || plain.Clip(cells[i], plain.MaxCell) != cells[i]
		}
		table.Add(cells...)
	}
	return paragraphs(fmt.Sprintf("%s for %s (UTC).\nCovers %s.\n", plain.Count(page.TotalRows, "row"), a.Period, a.CoversText()),
		when(clipped, "Long values are cut short at …; select them as rows to see them whole.\n"), table.String())
}

func queryCell(value any, inDollars bool) string {
	switch v := value.(type) {
	case nil:
		return "NULL"
	case json.Number:
		if inDollars {
			return queryDollars(v)
		}
	}
	return cmp.Or(fmt.Sprint(value), "''") // the table would leave out a column of empty cells
}

// queryDollars rounds to cents, except for a small amount, which is likely the price of one request or token.
func queryDollars(number json.Number) string {
	digits, negative := strings.CutPrefix(number.String(), "-")
	if usd, _ := strconv.ParseFloat(digits, 64); usd == 0 || usd >= 0.1 {
		digits = strconv.FormatFloat(usd, 'f', 2, 64)
	}
	return when(negative, "-") + "$" + plain.Grouped(digits)
}
