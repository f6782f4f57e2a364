package query

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// The names that SQL knows, besides those of dimensions and metrics.
const (
	usageTableName = "usage"
	peopleTable    = "people"
	nameColumn     = "name"
)

// tables returns usage, and people if the caller may see them.
func (t *usageTable) tables(ctx context.Context) []sandbox.Table {
	table := sandbox.Table{Name: usageTableName, Rows: len(t.rows)}
	for _, name := range t.question.GroupBy {
		label := t.labelColumn(name)
		table.Columns = append(table.Columns, label)
		for _, column := range t.broughtBy(ctx, name, label) {
			if !t.grouping.IsGroupedBy(fact.Dimension(column.Name)) {
				table.Columns = append(table.Columns, column)
			}
		}
	}
	for i := range t.question.Metrics {
		table.Columns = append(table.Columns, t.metricColumns(i)...)
	}
	if !t.scope.SeesPeople() {
		return []sandbox.Table{table}
	}
	return []sandbox.Table{table, tableOfPeople(t.scope)}
}

func tableOfPeople(scope usage.Scope) sandbox.Table {
	all := scope.People.All()
	return sandbox.Table{Name: peopleTable, Rows: len(all), Columns: []sandbox.Column{
		{Name: string(fact.User), Text: func(row int) string { return all[row].Email }},
		{Name: nameColumn, Text: func(row int) string { return all[row].Name }},
		{Name: string(dimension.Team), Text: func(row int) string { return scope.People.Team(all[row].Email, scope.Today) }},
	}}
}

func (t *usageTable) labelColumn(name fact.Dimension) sandbox.Column {
	column := sandbox.Column{Name: string(name)}
	switch {
	case name == dimension.Vendor:
		column.Text = func(row int) string { return t.rows[row].vendor }
	case dimension.IsTime(name):
		column.Text = t.byTime(func(day period.Day) string { return dimension.TimeLabel(name, day) })
	default:
		column.Text = func(row int) string { return t.rows[row].tally.Label(t.rows[row].group, name) }
	}
	return column
}

func (t *usageTable) byTime(label func(period.Day) string) func(row int) string {
	labels := make([]string, len(t.buckets))
	for i, days := range t.buckets {
		labels[i] = label(days.Start)
	}
	return func(row int) string { return labels[t.rows[row].bucket] }
}

// broughtBy returns the columns that follow from that of a dimension.
func (t *usageTable) broughtBy(ctx context.Context, name fact.Dimension, from sandbox.Column) (columns []sandbox.Column) {
	if name == dimension.Day {
		return []sandbox.Column{{Name: "weekday", Text: t.byTime(func(day period.Day) string { return day.Start().Weekday().String() })}}
	}
	if name == fact.User {
		columns = append(columns, derived(nameColumn, from, t.scope.People.Name))
	}
	for _, d := range dimension.All {
		if d.Column != name || d.Name == name {
			continue
		}
		columns = append(columns, derived(string(d.Name), from, func(label string) string {
			if label == dimension.Unallocated {
				return label
			}
			return d.Derive(t.scope.People, t.scope.Today, label)
		}))
	}
	if name == fact.User {
		columns = append(columns, derived("account_type", from, t.accountType(ctx)))
	}
	return columns
}

// derived returns a column that follows from another. Each distinct label is derived once.
func derived(name string, from sandbox.Column, derive func(string) string) sandbox.Column {
	known := map[string]string{}
	return sandbox.Column{Name: name, Text: func(row int) string {
		label := from.Text(row)
		if _, ok := known[label]; !ok {
			known[label] = derive(label)
		}
		return known[label]
	}}
}

// accountType returns what tells a person from a service. It reads the facts again only once it meets a user with no address.
func (t *usageTable) accountType(ctx context.Context) func(user string) string {
	types := sync.OnceValue(func() map[string]vendors.AccountType {
		var all []usage.Facts
		for _, r := range t.reports {
			all = append(all, r.Current.Facts...)
		}
		// The reports have read the same facts. Should they fail now, the types stay unknown.
		types, _ := t.scope.AccountTypes(ctx, all)
		return types
	})
	return func(user string) string {
		if strings.Contains(user, "@") {
			return string(vendors.PersonAccount)
		}
		return cmp.Or(string(types()[plain.Caseless(user)]), "unknown")
	}
}

// metricColumns returns the columns of the question's nth metric.
func (t *usageTable) metricColumns(n int) []sandbox.Column {
	if metric := t.question.Metrics[n]; metric != fact.Credits {
		return []sandbox.Column{t.figureColumn(string(metric), n, "")}
	}
	return t.creditColumns(n)
}

// creditColumns returns one for each currency, but none for a currency that its vendor turns out not to bill in: its 0 would mislead.
func (t *usageTable) creditColumns(n int) (columns []sandbox.Column) {
	for i, account := range t.scope.Accounts {
		var units []string
		if t.reports != nil && t.reports[n].Coverage[i].HasData() {
			units = t.reports[n].Current.Facts[i].Units
		}
		for _, currency := range account.Currencies {
			if currency != vendors.Dollars && (len(units) == 0 || slices.Contains(units, currency.Unit)) {
				columns = append(columns, t.figureColumn(currency.Unit, n, account.Vendor.Name))
			}
		}
	}
	if len(columns) == 0 {
		return []sandbox.Column{t.figureColumn("no_credits", n, "")} // a table must have some column
	}
	return columns
}

// figureColumn returns a column of the question's nth metric. vendor is set if the column is that vendor's alone.
// A figure that is not known is NaN, which SQL reads as NULL.
func (t *usageTable) figureColumn(name string, n int, vendor string) sandbox.Column {
	values := t.values[name]
	return sandbox.Column{Name: name, Number: func(number int) float64 {
		r, row := t.reports[n], t.rows[number]
		if number < len(values) && values[number] != 0 {
			return r.Question.Metric.Number(values[number]).Float()
		}
		isAnotherVendors := vendor != "" && row.vendor != "" && vendor != row.vendor
		if isAnotherVendors || !r.Current.Extent(cmp.Or(vendor, row.vendor), row.bucket).Known {
			return math.NaN()
		}
		return 0
	}}
}
