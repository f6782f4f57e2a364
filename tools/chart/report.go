package chart

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
)

const (
	topBars   = 25
	topSeries = 5
)

// Of describes a report as a chart. It gives each unit a panel of its own, since credits of two vendors share no axis.
func Of(r *report.Report, title, dates string) *Chart {
	c := &Chart{Title: title, Dates: dates, Caveats: r.Caveats(), Panels: []Panel{}}
	// Labels are what tells the rows of one panel and one time apart.
	labels := slices.DeleteFunc(slices.Clone(r.Question.GroupBy), func(d fact.Dimension) bool {
		return dimension.IsTime(d) || d == dimension.Vendor && r.Question.Metric == fact.Credits
	})
	var listing answer.Listing[report.Row]
	if !r.Question.Timed() {
		listing = r.Listing()
	}
	for _, total := range r.Totals {
		panel := Panel{Title: total.Vendor, Unit: total.Unit, Labels: []string{}}
		if r.Question.Timed() {
			if left := overTime(&panel, r, total, labels); left > 0 {
				c.Caveats = append(c.Caveats, fmt.Sprintf("This shows the top %d of %d series.", topSeries, topSeries+left))
			}
		} else {
			rank(&panel, r, total, listing.Page(topBars).Rows, labels)
		}
		if len(panel.Labels) > 0 {
			c.Panels = append(c.Panels, panel)
		}
	}
	if listing.Longest > min(topBars, listing.Depth()) {
		skipped := ""
		if listing.Offset > 0 {
			skipped = fmt.Sprintf(", after the first %d", listing.Offset)
		}
		c.Caveats = append(c.Caveats, fmt.Sprintf("This shows %d of %d rows%s.", len(listing.Page(topBars).Rows), listing.Total, skipped))
	}
	// The notes come last: a picture has room for few caveats, and only the notes are in the report too.
	c.Caveats = append(c.Caveats, r.Notes...)
	return c
}

func labelOf(row report.Row, dimensions []fact.Dimension) string {
	parts := make([]string, len(dimensions))
	for i, name := range dimensions {
		parts[i] = row.Label(name)
	}
	return strings.Join(parts, " · ")
}

func valueOf(n fact.Number) *float64 {
	if n.IsZero() {
		return nil
	}
	return new(n.Float())
}

func currentName(r *report.Report) string {
	if r.Question.Compare {
		return "this period"
	}
	return ""
}

func previousSeries(values []*float64) []Series {
	if !slices.ContainsFunc(values, func(v *float64) bool { return v != nil }) {
		return nil
	}
	return []Series{{Name: "previous period", Values: values, Muted: true, Reference: true}}
}

func rank(panel *Panel, r *report.Report, total report.Row, rows []report.Row, labels []fact.Dimension) {
	if len(r.Question.GroupBy) == 0 {
		rows = []report.Row{total}
	}
	var values, previous []*float64
	for _, row := range rows {
		if row.Unit != total.Unit {
			continue
		}
		if row.Partial {
			panel.Incomplete = append(panel.Incomplete, len(values))
		}
		panel.Labels = append(panel.Labels, cmp.Or(labelOf(row, labels), "total"))
		values = append(values, valueOf(row.Value))
		previous = append(previous, valueOf(row.Previous))
	}
	panel.Kind = Ranked
	panel.Series = append([]Series{{Name: currentName(r), Values: values}}, previousSeries(previous)...)
}

// overTime draws from every row, not only those that fit the result: the top few series, and the rest as "other".
// It returns how many series it had to leave out.
func overTime(panel *Panel, r *report.Report, total report.Row, labels []fact.Dimension) (left int) {
	// People in two series are not twice as many people, so their counts are neither stacked nor lumped together.
	additive := r.Question.Metric != fact.ActiveUsers
	names, vendorOf := rankSeries(r, total.Unit, labels)
	if len(names) == 0 {
		return 0
	}
	if len(names) > topSeries && additive {
		names = append(names[:topSeries], "other")
	} else if len(names) > topSeries {
		left = len(names) - topSeries
		names = names[:topSeries]
	}
	panel.Kind = Lines
	if additive && (len(labels) > 0 || len(r.Current.Buckets) <= 31) {
		panel.Kind = Stacked
	}

	for i, name := range names {
		series := Series{Name: cmp.Or(name, currentName(r)), Muted: i == topSeries, Values: make([]*float64, len(r.Current.Buckets))}
		// A series of one vendor's is missing when that vendor is.
		vendor := total.Vendor
		if !series.Muted {
			vendor = cmp.Or(vendor, vendorOf[name])
		}
		for bucket := range series.Values {
			if extent := r.Current.Extent(vendor, bucket); extent.Known && len(extent.Failed) == 0 {
				series.Values[bucket] = new(0.0)
			}
		}
		panel.Series = append(panel.Series, series)
	}
	for bucket, days := range r.Current.Buckets {
		label, whole := r.Time(bucket)
		panel.Labels = append(panel.Labels, label)
		// Unmarked, today, a part of a week or a day that is published late would look like a fall in usage.
		extent := r.Current.Extent(total.Vendor, bucket)
		short := days.End == r.Today || !whole || extent.Late
		if extent.Known && (short || !extent.IsWhole()) {
			panel.Incomplete = append(panel.Incomplete, bucket)
		}
	}

	for row := range r.Rows() {
		i := slices.Index(names[:min(topSeries, len(names))], labelOf(row, labels))
		if i < 0 {
			i = topSeries
		}
		if row.Unit == total.Unit && i < len(names) {
			accumulate(&panel.Series[i].Values[row.Bucket], row.Value)
		}
	}
	if r.Question.Compare && (additive || len(labels) == 0) {
		panel.Series = append(panel.Series, previousSeries(previousSums(r, total, len(labels) > 0))...)
	}
	return left
}

// previousSums adds up the previous period at each time, and gives nil where the sum would lack a part.
func previousSums(r *report.Report, total report.Row, split bool) []*float64 {
	sums := make([]*float64, len(r.Current.Buckets))
	short := make([]bool, len(r.Current.Buckets))
	for row := range r.Rows() {
		switch {
		case row.Unit != total.Unit:
		case row.Previous.IsZero():
			short[row.Bucket] = true
		default:
			accumulate(&sums[row.Bucket], row.Previous)
		}
	}
	for bucket := range sums {
		// Where this period lacks days, a series that only the previous one has gets no row.
		if short[bucket] || split && r.Current.Extent(total.Vendor, bucket).LacksDays {
			sums[bucket] = nil
		}
	}
	return sums
}

func accumulate(sum **float64, n fact.Number) {
	if *sum == nil {
		*sum = valueOf(n)
	} else {
		**sum = fact.Rounded(**sum+n.Float(), 6).Float()
	}
}

// rankSeries returns the series' names, largest sum first, and the vendor of each if the rows tell vendors apart.
func rankSeries(r *report.Report, unit string, labels []fact.Dimension) (names []string, vendorOf map[string]string) {
	sums := map[string]float64{}
	vendorOf = map[string]string{}
	for row := range r.Rows() {
		if row.Unit == unit {
			name := labelOf(row, labels)
			sums[name] += row.Value.Float()
			vendorOf[name] = row.Vendor
		}
	}
	names = slices.SortedFunc(maps.Keys(sums), func(a, b string) int { return cmp.Or(cmp.Compare(sums[b], sums[a]), cmp.Compare(a, b)) })
	return names, vendorOf
}
