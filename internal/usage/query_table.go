package usage

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/family"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/sandbox"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// MaxQueryRows bounds the table that a query reads.
const MaxQueryRows = 500_000

const usageTableName, peopleTable, nameColumn = "usage", "people", "name"

// usageTable lays the reports of a query side by side. Before it has reports it has no rows, and every column that they could bring.
type usageTable struct {
	sc       scope
	question QueryQuestion
	times    []period.Range
	// reports has one for each of the question's metrics.
	reports []*Report

	rows []usageRow
	// values holds the figures by column, as they are kept. A column ends with its last row that has any use.
	values map[string][]int64
}

// usageRow is a group of some report that has the row's labels. vendor is empty if the row spans vendors.
type usageRow struct {
	report        *Report
	group, bucket int
	vendor        string
}

// fill makes a row for each combination of labels that has any use.
func (t *usageTable) fill() error {
	t.values = map[string][]int64{}
	labels, perVendor := t.question.report("").labels(), slices.Contains(t.question.GroupBy, "vendor")
	groups := 0
	for _, r := range t.reports {
		if r.table != nil {
			groups = min(max(groups, r.table.Len()), MaxQueryRows)
		}
	}
	numbers := make(map[string]int, groups)
	t.rows = make([]usageRow, 0, groups)
	if len(t.question.GroupBy) == 0 {
		t.rows, numbers[string(usageRow{}.appendKey(nil, nil))] = []usageRow{{}}, 0
	}
	var key []byte
	for _, r := range t.reports {
		if r.table == nil {
			continue
		}
		for group := range r.table.Len() {
			value, of := r.measures[current].Value(group), r.table.Key(group)
			if value == 0 {
				continue
			}
			row, column := usageRow{report: r, group: group, bucket: of.Bucket}, string(r.Question.Metric)
			if perVendor {
				row.vendor = of.Source
			}
			if r.Question.Metric == fact.Credits {
				column = of.Unit
			}
			key = row.appendKey(key[:0], labels)
			n, known := numbers[string(key)]
			if !known {
				if n = len(t.rows); n == MaxQueryRows {
					return fmt.Errorf("usage would have over %s; put less in group_by, or ask about fewer days or vendors", plain.Count(n, "row"))
				}
				numbers[string(key)], t.rows = n, append(t.rows, row)
			}
			values := t.values[column]
			values = append(values, make([]int64, max(0, n+1-len(values)))...)
			values[n] += value
			t.values[column] = values
		}
	}
	return nil
}

// appendKey appends what rows share if they are the same row.
func (row usageRow) appendKey(key []byte, labels []fact.Dimension) []byte {
	key = append(strconv.AppendInt(key, int64(row.bucket), 10), row.vendor...)
	for _, d := range labels {
		key = append(append(key, 0), strings.ToLower(row.report.table.Label(row.group, d))...)
	}
	return key
}

// tables returns usage and people.
func (t *usageTable) tables(ctx context.Context) []sandbox.Table {
	usage := sandbox.Table{Name: usageTableName, Rows: len(t.rows)}
	for _, dimension := range t.question.GroupBy {
		label := t.labelColumn(dimension)
		usage.Columns = append(usage.Columns, label)
		for _, c := range t.broughtBy(ctx, label) {
			if !slices.Contains(t.question.GroupBy, c.Name) {
				usage.Columns = append(usage.Columns, c)
			}
		}
	}
	for i := range t.question.Metrics {
		usage.Columns = append(usage.Columns, t.metricColumns(i)...)
	}
	if t.sc.member != nil {
		return []sandbox.Table{usage}
	}
	return []sandbox.Table{usage, tableOfPeople(t.sc.directory.All())}
}

func tableOfPeople(all []people.Person) sandbox.Table {
	return sandbox.Table{Name: peopleTable, Rows: len(all), Columns: []sandbox.Column{
		{Name: string(fact.User), Text: func(row int) string { return all[row].Email }},
		{Name: nameColumn, Text: func(row int) string { return all[row].Name }},
		{Name: string(team), Text: func(row int) string { return cmp.Or(all[row].Team, people.NoTeam) }},
	}}
}

func (t *usageTable) labelColumn(dimension string) sandbox.Column {
	c := sandbox.Column{Name: dimension}
	switch {
	case dimension == "vendor":
		c.Text = func(row int) string { return t.rows[row].vendor }
	case IsTime(dimension):
		c.Text = t.byTime(func(d period.Day) string { return timeLabel(dimension, d) })
	default:
		c.Text = func(row int) string {
			return t.rows[row].report.table.Label(t.rows[row].group, fact.Dimension(dimension))
		}
	}
	return c
}

func (t *usageTable) byTime(label func(period.Day) string) func(row int) string {
	labels := make([]string, len(t.times))
	for i, days := range t.times {
		labels[i] = label(days.Start)
	}
	return func(row int) string { return labels[t.rows[row].bucket] }
}

// broughtBy returns the columns that follow from a label.
func (t *usageTable) broughtBy(ctx context.Context, label sandbox.Column) []sandbox.Column {
	derived := func(name string, derive func(string) string) sandbox.Column {
		known := map[string]string{}
		return sandbox.Column{Name: name, Text: func(row int) string {
			from := label.Text(row)
			if _, ok := known[from]; !ok {
				known[from] = derive(from)
			}
			return known[from]
		}}
	}
	switch label.Name {
	case "day":
		return []sandbox.Column{{Name: "weekday", Text: t.byTime(func(d period.Day) string { return d.Start().Weekday().String() })}}
	case string(fact.Model):
		return []sandbox.Column{derived(string(modelFamily), family.Of)}
	case string(fact.User):
		types := sync.OnceValue(func() map[string]vendors.AccountType { return t.accountTypes(ctx) })
		return []sandbox.Column{
			derived(nameColumn, func(user string) string { return t.sc.directory.Name(user) }),
			derived(string(team), func(user string) string {
				if user == unallocated {
					return unallocated
				}
				person, _ := t.sc.directory.Lookup(user)
				return cmp.Or(person.Team, people.NoTeam)
			}),
			derived("account_type", func(user string) string {
				if strings.Contains(user, "@") {
					return string(vendors.PersonAccount)
				}
				return cmp.Or(string(types()[plain.Caseless(user)]), "unknown")
			}),
		}
	}
	return nil
}

func (t *usageTable) accountTypes(ctx context.Context) map[string]vendors.AccountType {
	all := map[string]vendors.AccountType{}
	for _, r := range t.reports {
		// The report has read the same facts. Should they fail now, the types stay unknown.
		types, _ := t.sc.accountTypes(ctx, r.Question.Metric, r.facts[current])
		for user, accountType := range types {
			all[user] = cmp.Or(all[user], accountType)
		}
	}
	return all
}

// metricColumns returns the columns of the question's nth metric.
func (t *usageTable) metricColumns(n int) []sandbox.Column {
	if metric := t.question.Metrics[n]; metric != fact.Credits {
		return []sandbox.Column{t.figureColumn(string(metric), n, "")}
	}
	return t.creditColumns(n)
}

// creditColumns returns one for each currency, but none for a currency that its vendor turns out not to bill in: its 0 would mislead.
func (t *usageTable) creditColumns(metric int) (columns []sandbox.Column) {
	for i, a := range t.sc.accounts {
		var units []string
		if t.reports != nil && t.reports[metric].Sources[i].HasData() {
			units = t.reports[metric].facts[current][i].Units
		}
		for _, c := range a.Currencies {
			if c != vendors.Dollars && (len(units) == 0 || slices.Contains(units, c.Unit)) {
				columns = append(columns, t.figureColumn(c.Unit, metric, a.Name))
			}
		}
	}
	if len(columns) == 0 {
		return []sandbox.Column{t.figureColumn("no_credits", metric, "")} // a table must have some column
	}
	return columns
}

// figureColumn returns a column of the question's nth metric. vendor is set if the column is that vendor's alone.
func (t *usageTable) figureColumn(name string, metric int, vendor string) sandbox.Column {
	values := t.values[name]
	return sandbox.Column{Name: name, Number: func(n int) float64 {
		r, row := t.reports[metric], t.rows[n]
		switch {
		case n < len(values) && values[n] != 0:
			return r.Question.Metric.Number(values[n]).Float()
		case r.table == nil, vendor != "" && row.vendor != "" && vendor != row.vendor, r.Missing(cmp.Or(vendor, row.vendor), row.bucket):
			return math.NaN()
		}
		return 0
	}}
}
