package usage

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
)

// Row is a line of a report, or one of its totals. It has a label for each dimension that the report is grouped by.
type Row struct {
	Month       string `json:"month,omitempty"`
	Week        string `json:"week,omitempty"`
	Day         string `json:"day,omitempty"`
	Vendor      string `json:"vendor,omitempty"`
	Charge      string `json:"charge,omitempty"`
	Team        string `json:"team,omitempty"`
	User        string `json:"user,omitempty"`
	Name        string `json:"name,omitempty"`
	Project     string `json:"project,omitempty"`
	Agent       string `json:"agent,omitempty"`
	Model       string `json:"model,omitempty"`
	ModelFamily string `json:"model_family,omitempty"`
	Editor      string `json:"editor,omitempty"`
	Language    string `json:"language,omitempty"`

	Value fact.Number `json:"value"`
	Unit  string      `json:"unit"`
	// Previous is absent unless the previous period is whole, and Change unless both are.
	Previous fact.Number `json:"previous,omitzero"`
	Change   fact.Number `json:"change,omitzero"`
	// Partial means that Value lacks some days or charges, or a vendor that failed to answer.
	Partial bool `json:"partial,omitempty"`
	// LeftOut names those vendors. In a total it also names any that has the metric, but lacks a dimension or a price.
	LeftOut []string `json:"left_out,omitempty"`

	// Bucket is the row's place among the report's Times.
	Bucket int `json:"-"`
}

// Label returns the row's label for a value of group_by.
func (r Row) Label(dimension string) string {
	if field := r.field(dimension); field != nil {
		return *field
	}
	return ""
}

// NameSaysMore reports whether the row has a name that its address does not spell out.
func (r Row) NameSaysMore() bool {
	local, _, _ := strings.Cut(r.User, "@")
	return r.Name != "" && plain.Loose(r.Name) != plain.Loose(local)
}

func (r *Row) field(dimension string) *string {
	switch dimension {
	case "month":
		return &r.Month
	case "week":
		return &r.Week
	case "day":
		return &r.Day
	case "vendor":
		return &r.Vendor
	case "charge":
		return &r.Charge
	case "team":
		return &r.Team
	case "user":
		return &r.User
	case "project":
		return &r.Project
	case "agent":
		return &r.Agent
	case "model":
		return &r.Model
	case "model_family":
		return &r.ModelFamily
	case "editor":
		return &r.Editor
	case "language":
		return &r.Language
	}
	return nil
}

// Dimensions returns what the rows are labelled with: what was asked for, and before that the vendor of credits.
func (r *Report) Dimensions() []string {
	if r.Question.Metric == fact.Credits && !slices.Contains(r.Question.GroupBy, "vendor") {
		return append([]string{"vendor"}, r.Question.GroupBy...)
	}
	return r.Question.GroupBy
}

// Times returns the runs of days that rows are told apart by: just the period, unless the report is grouped by time.
func (r *Report) Times() []period.Range { return r.buckets[current] }

// Time returns the label of one of a timed report's Times, and whether it is all of its day, week or month.
func (r *Report) Time(bucket int) (label string, whole bool) {
	unit, days := r.Question.timeUnit(), r.Times()[bucket]
	return timeLabel(unit, days.Start), days == timeUnits[unit](days.Start)
}

// timeLabel returns the label of the day, week or month that holds a day.
func timeLabel(unit string, d period.Day) string {
	label := timeUnits[unit](d).Start.String()
	if unit == "month" {
		return label[:len("YYYY-MM")]
	}
	return label
}

// Lacks reports whether a vendor's figures, or with "" anyone's, lack some days of one of the Times.
func (r *Report) Lacks(vendor string, bucket int) bool {
	return !r.whole(current, vendor, bucket)
}

// LacksVendor reports whether a vendor's figures are a sum over vendors, as with "", of which one has given nothing.
// Such a sum is never known to be zero.
func (r *Report) LacksVendor(vendor string) bool {
	return vendor == "" && slices.ContainsFunc(r.facts[current], func(p vendorFacts) bool { return p.Lacking() && !p.HasData() })
}

// Missing reports whether a vendor, or with "" every vendor, lacks all the days of one of the Times.
func (r *Report) Missing(vendor string, bucket int) bool {
	days := r.buckets[current][bucket]
	return !slices.ContainsFunc(r.facts[current], func(p vendorFacts) bool {
		return (vendor == "" || vendor == p.Vendor) && p.hasAny(days)
	})
}

// Listing returns the rows that the question's limit and offset choose.
func (r *Report) Listing() answer.Listing[Row] {
	w := answer.Window{Limit: cmp.Or(r.Question.Limit, answer.DefaultLimit), Offset: r.Question.Offset}
	var listing answer.Listing[Row]
	if r.Question.Timed() {
		// No more than this many rows could fit in a result.
		w.Limit = cmp.Or(r.Question.Limit, 200)
		listing.Merge = func(a, b Row) int { return a.Bucket - b.Bucket }
	}
	for _, entries := range r.entries() {
		first := r.table.First(entries, min(w.Offset, len(entries))+w.Limit, r.Question.Order == "asc")
		first = first[min(w.Offset, len(first)):]
		rows := make([]Row, len(first))
		for i, e := range first {
			rows[i] = r.row(int(e.Group))
		}
		listing.AddCut(w, rows, len(entries))
	}
	return listing
}

// leadingRows is enough rows to find a leader and a runner-up among, past those that are nobody's.
const leadingRows = 6

// Leaders returns the first rows of each of the Totals in the question's order, whatever their time, limit and offset.
func (r *Report) Leaders() (rankings [][]Row) {
	for _, entries := range r.entries() {
		for i := range entries {
			entries[i].Bucket = 0
		}
		var rows []Row
		for _, e := range r.table.First(entries, leadingRows, r.Question.Order == "asc") {
			rows = append(rows, r.row(int(e.Group)))
		}
		rankings = append(rankings, rows)
	}
	return rankings
}

// Rows yields every row, whatever the limit, one vendor's credits after another's.
func (r *Report) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for _, entries := range r.entries() {
			for _, e := range r.table.First(entries, len(entries), r.Question.Order == "asc") {
				if !yield(r.row(int(e.Group))) {
					return
				}
			}
		}
	}
}

// entries returns the groups that are rows, in a list for each kind of credit or else in one.
func (r *Report) entries() [][]engine.Entry {
	if len(r.Question.GroupBy) == 0 || len(r.Totals) == 0 {
		return nil
	}
	// What is true of a key is worked out once, as there may be millions of groups.
	type rule struct {
		list, bucket int
		// A zero is shown only where it is known to be one and says something: of a time or a vendor, or of someone who is gone.
		shown, showZero, bothWhole bool
	}
	var rules []rule
	for _, key := range r.table.Keys() {
		whole := r.whole(current, key.Source, key.Bucket)
		rules = append(rules, rule{
			list: slices.IndexFunc(r.Totals, func(total Row) bool { return total.Unit == key.Unit }), bucket: key.Bucket,
			shown:     key.Bucket < len(r.buckets[current]),
			showZero:  whole && !r.LacksVendor(key.Source) && len(r.Question.labels()) == 0,
			bothWhole: whole && r.whole(previous, key.Source, key.Bucket),
		})
	}
	lists := make([][]engine.Entry, len(r.Totals))
	lists[0] = make([]engine.Entry, 0, r.table.Len()/len(lists))
	for group := range r.table.Len() {
		rule, value := &rules[r.table.KeyIndex(group)], r.measures[current].Value(group)
		if rule.shown && (value != 0 || rule.showZero || rule.bothWhole && r.measures[previous].Value(group) != 0) {
			if r.Question.byChange() {
				value = r.rankOfChange(group, rule.bothWhole)
			}
			lists[rule.list] = append(lists[rule.list], engine.Entry{Group: int32(group), Bucket: int32(rule.bucket), Value: value})
		}
	}
	return lists
}

// rankOfChange is a group's change. Where that is not known, it is beyond every change, so that such rows come last, by value.
func (r *Report) rankOfChange(group int, known bool) int64 {
	switch value := r.measures[current].Value(group); {
	case known:
		return value - r.measures[previous].Value(group)
	case r.Question.Order == "asc":
		return math.MaxInt64 - fact.MaxMagnitude + value
	default:
		return math.MinInt64 + fact.MaxMagnitude + value
	}
}

func (r *Report) row(group int) Row {
	key := r.table.Key(group)
	row := r.measured(key, r.measures[current].Value(group), r.measures[previous].Value(group))
	for _, dimension := range r.Question.GroupBy {
		if IsTime(dimension) {
			*row.field(dimension) = timeLabel(dimension, r.buckets[current][key.Bucket].Start)
		} else if dimension != "vendor" {
			*row.field(dimension) = r.table.Label(group, fact.Dimension(dimension))
		}
	}
	row.Name = r.directory.Name(row.User)
	return row
}

// totals returns one for each unit.
func (r *Report) totals() []Row {
	var totals []Row
	for _, key := range r.table.Keys() {
		if key.Bucket = -1; r.Question.Metric != fact.Credits {
			key.Source = ""
		}
		if !slices.ContainsFunc(totals, func(total Row) bool { return total.Unit == key.Unit }) {
			totals = append(totals, r.measured(key, r.measures[current].Total(key.Unit), r.measures[previous].Total(key.Unit)))
		}
	}
	return totals
}

func (r *Report) measured(key engine.Key, value, before int64) Row {
	metric := r.Question.Metric
	row := Row{Vendor: key.Source, Unit: key.Unit, Value: metric.Number(value), Partial: !r.whole(current, key.Source, key.Bucket), Bucket: key.Bucket}
	if r.Question.Compare && r.whole(previous, key.Source, key.Bucket) {
		if row.Previous = metric.Number(before); !row.Partial {
			row.Change = metric.Number(value - before)
		}
	}
	for _, p := range r.facts[current] {
		if key.Source == "" && p.leftOut() && (p.Lacking() || key.Bucket < 0) {
			row.LeftOut, row.Partial = append(row.LeftOut, p.Vendor), row.Partial || p.Lacking()
		}
	}
	return row
}
