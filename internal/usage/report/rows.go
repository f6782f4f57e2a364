package report

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
)

// AllBuckets is the Bucket of a total.
const AllBuckets = -1

const (
	// mostTimedRows is more than could fit in a result.
	mostTimedRows = 200
	// leadingRows is enough rows to find a leader and a runner-up among, past those that are nobody's.
	leadingRows = 6
)

// Row is a line of a report, or one of its totals.
type Row struct {
	dimension.Labels
	// Name is the user's in the people file.
	Name  string      `json:"name,omitempty"`
	Value fact.Number `json:"value"`
	Unit  string      `json:"unit"`
	// Previous is absent unless the previous period is whole, and Change unless both are.
	Previous fact.Number `json:"previous,omitzero"`
	Change   fact.Number `json:"change,omitzero"`
	// Partial means that Value lacks some days or charges, or a vendor that failed to answer.
	Partial bool `json:"partial,omitempty"`
	// LeftOut names those vendors. In a total it also names any that has the metric, but lacks a dimension or a price.
	LeftOut []string `json:"left_out,omitempty"`

	// Bucket is the row's place among the current period's buckets.
	Bucket int `json:"-"`
}

// NameSaysMore reports whether the row has a name that its address does not spell out.
func (r Row) NameSaysMore() bool {
	mailbox, _, _ := strings.Cut(r.User, "@")
	return r.Name != "" && plain.Loose(r.Name) != plain.Loose(mailbox)
}

// Dimensions returns what the rows are labelled with: what was asked for, and before that the vendor of credits.
func (r *Report) Dimensions() []fact.Dimension {
	if r.Question.Metric == fact.Credits && !r.Question.IsGroupedBy(dimension.Vendor) {
		return append([]fact.Dimension{dimension.Vendor}, r.Question.GroupBy...)
	}
	return r.Question.GroupBy
}

// Time returns the label of one of a timed report's buckets, and whether it is all of its day, week or month.
func (r *Report) Time(bucket int) (label string, whole bool) {
	unit := r.Question.timeUnit()
	days := r.Current.Buckets[bucket]
	return dimension.TimeLabel(unit, days.Start), days == dimension.Of(unit).Span(days.Start)
}

// Listing returns the rows that the question's limit and offset choose.
func (r *Report) Listing() answer.Listing[Row] {
	window := answer.Window{Limit: cmp.Or(r.Question.Limit, answer.DefaultLimit), Offset: r.Question.Offset}
	var listing answer.Listing[Row]
	if r.Question.Timed() {
		window.Limit = cmp.Or(r.Question.Limit, mostTimedRows)
		listing.Merge = func(a, b Row) int { return a.Bucket - b.Bucket }
	}
	for _, entries := range r.rankings() {
		skipped := min(window.Offset, len(entries))
		listing.AddCut(window, r.rowsOf(r.first(entries, skipped+window.Limit)[skipped:]), len(entries))
	}
	return listing
}

// Leaders returns the first rows of each of the Totals in the question's order, whatever their time, limit and offset.
func (r *Report) Leaders() (leaders [][]Row) {
	for _, entries := range r.rankings() {
		for i := range entries {
			entries[i].Bucket = 0
		}
		leaders = append(leaders, r.rowsOf(r.first(entries, leadingRows)))
	}
	return leaders
}

// Rows yields every row, whatever the limit, one vendor's credits after another's.
func (r *Report) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for _, entries := range r.rankings() {
			for _, entry := range r.first(entries, len(entries)) {
				if !yield(r.row(int(entry.Group))) {
					return
				}
			}
		}
	}
}

func (r *Report) first(entries []engine.Entry, n int) []engine.Entry {
	return r.Current.Tally.First(entries, n, r.Question.Ascending())
}

// keyRule is what holds for all the groups of one key. It is worked out once, as there may be millions of groups.
type keyRule struct {
	ranking, bucket int
	// A zero is shown only where it is known to be one and says something: of a time or a vendor, or of someone who is gone.
	showsZero, comparable bool
}

// rankings returns the groups that are rows, in no order: in a list for each kind of credit, or else in one.
func (r *Report) rankings() [][]engine.Entry {
	if len(r.Question.GroupBy) == 0 || len(r.Totals) == 0 {
		return nil
	}
	now, before := r.Current.Tally, r.previous.Tally
	unlabelled := len(r.Question.Labelled()) == 0
	var rules []keyRule
	for _, key := range now.Keys() {
		extent := r.Current.Extent(key.Source, key.Bucket)
		rules = append(rules, keyRule{
			ranking:    slices.IndexFunc(r.Totals, func(total Row) bool { return total.Unit == key.Unit }),
			bucket:     key.Bucket,
			showsZero:  extent.IsWhole() && unlabelled,
			comparable: !extent.LacksDays && r.hasPrevious(key),
		})
	}
	rankings := make([][]engine.Entry, len(r.Totals))
	rankings[0] = make([]engine.Entry, 0, now.Len()/len(rankings))
	byChange := r.Question.ByChange()
	for group := range now.Len() {
		rule := &rules[now.KeyIndex(group)]
		value := now.Value(group)
		isGone := rule.comparable && before.Value(group) != 0
		if rule.bucket >= len(r.Current.Buckets) || value == 0 && !rule.showsZero && !isGone {
			continue
		}
		if byChange {
			value = r.rankOfChange(group, rule.comparable)
		}
		rankings[rule.ranking] = append(rankings[rule.ranking], engine.Entry{Group: int32(group), Bucket: int32(rule.bucket), Value: value})
	}
	return rankings
}

// hasPrevious reports whether a key's figures can be compared with the previous period's, which takes all of that.
func (r *Report) hasPrevious(key engine.Key) bool {
	return r.Question.Compare && r.previous.Extent(key.Source, key.Bucket).IsWhole()
}

// rankOfChange is a group's change. Where that is not known, it is beyond every change, so that such rows come last, by value.
func (r *Report) rankOfChange(group int, known bool) int64 {
	value := r.Current.Tally.Value(group)
	switch {
	case known:
		return value - r.previous.Tally.Value(group)
	case r.Question.Ascending():
		return math.MaxInt64 - fact.MaxMagnitude + value
	default:
		return math.MinInt64 + fact.MaxMagnitude + value
	}
}

func (r *Report) rowsOf(entries []engine.Entry) []Row {
	rows := make([]Row, len(entries))
	for i, entry := range entries {
		rows[i] = r.row(int(entry.Group))
	}
	return rows
}

func (r *Report) row(group int) Row {
	tally := r.Current.Tally
	key := tally.Key(group)
	row := r.figures(key, tally.Value(group), r.previous.Tally.Value(group))
	for _, name := range r.Question.GroupBy {
		switch {
		case name == dimension.Vendor:
		case dimension.IsTime(name):
			row.SetLabel(name, dimension.TimeLabel(name, r.Current.Buckets[key.Bucket].Start))
		default:
			row.SetLabel(name, tally.Label(group, name))
		}
	}
	row.Name = r.scope.People.Name(row.User)
	return row
}

// totals returns one for each unit.
func (r *Report) totals() []Row {
	var totals []Row
	for _, key := range r.Current.Tally.Keys() {
		if slices.ContainsFunc(totals, func(total Row) bool { return total.Unit == key.Unit }) {
			continue
		}
		key.Bucket = AllBuckets
		if r.Question.Metric != fact.Credits {
			key.Source = ""
		}
		total := r.figures(key, r.Current.Tally.Total(key.Unit), r.previous.Tally.Total(key.Unit))
		if key.Source == "" {
			total.LeftOut = r.LeftOut()
		}
		totals = append(totals, total)
	}
	return totals
}

// LeftOut names the vendors that have the metric, and gave none of it.
func (r *Report) LeftOut() (vendors []string) {
	for _, facts := range r.Current.Facts {
		if facts.IsLeftOut() {
			vendors = append(vendors, facts.Vendor())
		}
	}
	return vendors
}

// figures returns a row with no label but its vendor.
func (r *Report) figures(key engine.Key, value, before int64) Row {
	metric := r.Question.Metric
	extent := r.Current.Extent(key.Source, key.Bucket)
	row := Row{Value: metric.Number(value), Unit: key.Unit, Partial: !extent.IsWhole(), LeftOut: extent.Failed, Bucket: key.Bucket}
	row.Vendor = key.Source
	if r.hasPrevious(key) {
		row.Previous = metric.Number(before)
		if !extent.LacksDays {
			row.Change = metric.Number(value - before)
		}
	}
	return row
}
