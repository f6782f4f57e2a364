package query

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
)

// MaxRows bounds the table that a query reads.
const MaxRows = 500_000

// usageTable lays the reports of a query side by side. Before it has reports it has no rows, and every column that they could bring.
type usageTable struct {
	scope    usage.Scope
	question Question
	// grouping is the question as a report of no metric.
	grouping report.Question
	buckets  []period.Range
	// reports has one for each of the question's metrics.
	reports []*report.Report

	rows []usageRow
	// values holds the figures by column, as they are kept. A column ends with its last row that has any use.
	values map[string][]int64
}

// usageRow is a group of some tally that has the row's labels. vendor is empty if the row spans vendors.
type usageRow struct {
	tally         *usage.Tally
	group, bucket int
	vendor        string
}

// fill makes a row for each combination of labels that has any use.
func (t *usageTable) fill() error {
	answered := slices.DeleteFunc(slices.Clone(t.reports), func(r *report.Report) bool { return !isAnswered(r) })
	likelyRows := 0
	for _, r := range answered {
		likelyRows = min(max(likelyRows, r.Current.Tally.Len()), MaxRows)
	}
	t.values = map[string][]int64{}
	t.rows = make([]usageRow, 0, likelyRows)
	rowNumbers := make(map[string]int, likelyRows)
	// With no grouping there is one row, whether or not there is any use.
	if len(t.question.GroupBy) == 0 {
		t.rows = append(t.rows, usageRow{})
		rowNumbers[string(usageRow{}.appendKey(nil, nil))] = 0
	}
	for _, r := range answered {
		if err := t.add(&r.Current.Tally, rowNumbers); err != nil {
			return err
		}
	}
	return nil
}

// add puts a tally's figures into their rows. rowNumbers has the place of each row by its key.
func (t *usageTable) add(tally *usage.Tally, rowNumbers map[string]int) error {
	labelled := t.grouping.Labelled()
	byVendor := t.grouping.IsGroupedBy(dimension.Vendor)
	var rowKey []byte
	for group := range tally.Len() {
		value := tally.Value(group)
		key := tally.Key(group)
		if value == 0 {
			continue
		}
		row := usageRow{tally: tally, group: group, bucket: key.Bucket}
		if byVendor {
			row.vendor = key.Source
		}
		rowKey = row.appendKey(rowKey[:0], labelled)
		number, known := rowNumbers[string(rowKey)]
		if !known {
			number = len(t.rows)
			if number == MaxRows {
				return fmt.Errorf("usage would have over %s; put less in group_by, or ask about fewer days or vendors", plain.Count(MaxRows, "row"))
			}
			rowNumbers[string(rowKey)] = number
			t.rows = append(t.rows, row)
		}
		column := string(tally.Metric)
		if tally.Metric == fact.Credits {
			column = key.Unit
		}
		values := t.values[column]
		for len(values) <= number {
			values = append(values, 0)
		}
		values[number] += value
		t.values[column] = values
	}
	return nil
}

// appendKey appends what rows share if they are the same row.
func (row usageRow) appendKey(key []byte, labelled []fact.Dimension) []byte {
	key = strconv.AppendInt(key, int64(row.bucket), 10)
	key = append(key, row.vendor...)
	for _, name := range labelled {
		key = append(key, 0)
		key = append(key, strings.ToLower(row.tally.Label(row.group, name))...)
	}
	return key
}
