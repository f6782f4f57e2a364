package vendors

import (
	"context"
	"encoding/json"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Dataset is a body of facts that a vendor offers at one or more grains.
type Dataset struct {
	// Name keys stored facts, so it may never change.
	Name string
	Schedule
	// Feeds run from the coarsest grain to the finest. The last, taken day by day, answers everything that the others do.
	Feeds []*Feed
	// IfEmpty is a caveat for an answer that finds no rows.
	IfEmpty string
}

// Finest returns the feed that answers every question about the dataset.
func (d *Dataset) Finest() *Feed { return d.Feeds[len(d.Feeds)-1] }

// Feed is one way to fetch a dataset's facts.
type Feed struct {
	// Name keys stored facts, so it may never change, and a feed that changes its shape needs a new one.
	Name string
	fact.Shape
	// Endpoint gives the feed's quota, page size and longest range.
	Endpoint *Endpoint
	// People means that a row shows its user to have been active, so that the feed can count active users.
	People bool
	// RowsEach is about how many rows one person adds (on each day, for a daily feed). It only guides the planner.
	RowsEach float64
	// Fetch adds every row of those days to out.
	Fetch func(ctx context.Context, s Session, days period.Range, out *fact.Builder) error
}

// Has reports whether the feed gives a metric.
func (f *Feed) Has(m fact.Metric) bool {
	return slices.Contains(f.Metrics, m) || m == fact.ActiveUsers && f.People
}

// MaxDays returns the most days that one fetch can cover.
func (f *Feed) MaxDays() int {
	if most := f.Endpoint.Dates.MaxDays; most > 0 {
		return most
	}
	return period.MaxDays
}

// Cost estimates how much quota a fetch of so many days takes, in a company of so many people.
func (f *Feed) Cost(days, people int) int {
	if f.Endpoint.PageSize == 0 || f.Endpoint.Limit.FreePages {
		return 1
	}
	rows := f.RowsEach * float64(people)
	if f.Daily {
		rows *= float64(days)
	}
	return max(1, int(math.Ceil(rows/float64(f.Endpoint.PageSize))))
}

// EachRow fetches every page of a list and passes each row to add, decoded as a Row.
func EachRow[Row any](ctx context.Context, s Session, r Request, add func(Row) error) error {
	return EachPage(ctx, s, r, func(p Page) error { return DecodeRows(p, add) })
}

// DecodeRows passes each of a page's rows to add, decoded as a Row.
func DecodeRows[Row any](p Page, add func(Row) error) error {
	for _, raw := range p.Rows {
		var row Row
		if err := json.Unmarshal(raw, &row); err != nil {
			return err
		}
		if err := add(row); err != nil {
			return err
		}
	}
	return nil
}

// Whole fetches a reply that is no list and passes it to add, decoded as a Body.
func Whole[Body any](ctx context.Context, s Session, r Request, add func(Body) error) error {
	return EachPage(ctx, s, r, func(p Page) error {
		var body Body
		if err := json.Unmarshal(p.raw, &body); err != nil {
			return err
		}
		return add(body)
	})
}
