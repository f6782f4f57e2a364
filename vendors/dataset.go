package vendors

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Dataset is a body of facts that a vendor offers at one or more grains.
type Dataset struct {
	// Name keys stored facts, so it may never change.
	Name string
	period.Schedule
	// Feeds run from the coarsest grain to the finest. Fetching the last, day by day, answers everything that the others do.
	Feeds []*Feed
	// FetchAll is set where one reply holds several breakdowns, none of which contains the others. Each is then a feed
	// with no Fetch of its own, all on one endpoint, and this fills them together: out is in the order of Feeds.
	FetchAll func(ctx context.Context, s Session, days period.Range, out []*fact.Builder) error
	// ByID means that users are labelled with the vendor's ids or logins, which its Members turn into addresses.
	ByID bool
	// Adjust, if set, corrects each block as it is read from the store, which keeps what the vendor sent.
	Adjust func(*Account, *fact.Block)
	// Caveat, if set, returns what an answer that rests on such facts must say, if anything.
	Caveat func(*Account, Summary) string
}

// Summary describes the facts that an answer rests on, before any filter.
type Summary struct {
	// Metric is the column that is read, and Units the currencies that credits are in.
	Metric fact.Metric
	Units  []string
	// Sums has the sum of each column's absolute values.
	Sums map[fact.Metric]float64
}

// Finest returns the feed that answers every question about the dataset.
func (d *Dataset) Finest() *Feed { return d.Feeds[len(d.Feeds)-1] }

// Fetchable reports whether the dataset's facts can be asked for. If not, the blocks in the store are all that there is.
func (d *Dataset) Fetchable() bool { return d.Finest().Fetchable() }

// withoutFetching returns a dataset of the same blocks, with no schedule, and feeds that have no endpoint.
func (d *Dataset) withoutFetching() *Dataset {
	stored := *d
	stored.Schedule = period.Schedule{}
	stored.Feeds = nil
	for _, f := range d.Feeds {
		stored.Feeds = append(stored.Feeds, &Feed{Name: f.Name, Shape: f.Shape, People: f.People, Formerly: f.Formerly})
	}
	return &stored
}

// Stored returns every feed whose blocks may be held, former ones included.
func (d *Dataset) Stored() []*Feed {
	feeds := slices.Clone(d.Feeds)
	for _, f := range d.Feeds {
		feeds = append(feeds, f.Formerly...)
	}
	return feeds
}

func (d *Dataset) has(m fact.Metric, by ...fact.Dimension) bool {
	return slices.ContainsFunc(d.Feeds, func(f *Feed) bool { return f.Has(m, by...) })
}

// Facts is what a fetch brought for one feed.
type Facts struct {
	Feed *Feed
	*fact.Builder
}

// Fetch gets those days of a feed, and of any others that come with it.
func (d *Dataset) Fetch(ctx context.Context, s Session, feed *Feed, days period.Range) ([]Facts, error) {
	if !feed.Fetchable() {
		return nil, fmt.Errorf("the dataset %s is only in the store, and cannot be fetched", d.Name)
	}
	var gathered wire.Memory
	defer gathered.Release()
	builder := func(f *Feed) *fact.Builder {
		out := fact.NewBuilder(f.Shape, days)
		out.Grow = gathered.Grow
		return out
	}
	if d.FetchAll == nil {
		out := builder(feed)
		return []Facts{{feed, out}}, feed.Fetch(ctx, s, days, out)
	}
	facts := make([]Facts, len(d.Feeds))
	out := make([]*fact.Builder, len(d.Feeds))
	for i, f := range d.Feeds {
		out[i] = builder(f)
		facts[i] = Facts{f, out[i]}
	}
	return facts, d.FetchAll(ctx, s, days, out)
}

// Feed is one way to fetch a dataset's facts.
type Feed struct {
	// Name keys stored facts, so it may never change, and a feed that changes its shape or its meaning needs a new one.
	Name string
	fact.Shape
	// Endpoint gives the feed's quota, page size and longest range. Either all of a dataset's feeds have one, or none.
	Endpoint *wire.Endpoint
	// People means that a row shows its user to have been active, so that the feed can count active users.
	People bool
	// RowsEach is about how many rows one person adds (on each day, for a daily feed). It only guides the planner.
	RowsEach float64
	// Fetch adds every row of those days to out.
	Fetch func(ctx context.Context, s Session, days period.Range, out *fact.Builder) error
	// Formerly is the feeds that this one replaces. They are never fetched, but their stored blocks go on answering
	// what their Shape and People offer, so an upgrade costs no requests until a question needs more.
	Formerly []*Feed
}

// StoredAs reports whether blocks under that name are the feed's, or those of one that it replaces.
func (f *Feed) StoredAs(name string) bool {
	return name == f.Name || slices.ContainsFunc(f.Formerly, func(former *Feed) bool { return former.Name == name })
}

// Fetchable reports whether the feed has an endpoint to ask.
func (f *Feed) Fetchable() bool { return f.Endpoint != nil }

// Has reports whether the feed gives a metric by all those dimensions.
func (f *Feed) Has(m fact.Metric, by ...fact.Dimension) bool {
	return (slices.Contains(f.Metrics, m) || m == fact.ActiveUsers && f.People) &&
		!slices.ContainsFunc(by, func(d fact.Dimension) bool { return !slices.Contains(f.Dimensions, d) })
}

// MaxDays returns the most days that one fetch can cover.
func (f *Feed) MaxDays() int {
	if f.Fetchable() && f.Endpoint.Dates.MaxDays > 0 {
		return f.Endpoint.Dates.MaxDays
	}
	return period.MaxDays
}

// Cost estimates how much quota a fetch of so many days takes, in a company of so many people.
func (f *Feed) Cost(days, people int) int {
	if !f.Fetchable() {
		return 0
	}
	if f.Endpoint.PageSize == 0 || f.Endpoint.RateLimit.FreePages {
		return 1
	}
	rows := max(1, f.RowsEach*float64(people)) // a day that is sent as one bucket still takes a place in the page
	if f.Daily {
		rows *= float64(days)
	}
	return max(1, int(math.Ceil(rows/float64(f.Endpoint.PageSize))))
}

// Deriver is arguments whose reply can be worked out from a dataset's finest facts.
type Deriver interface {
	// Dataset returns the dataset that determines the reply, or nil if none does.
	Dataset() *Dataset
	// Derive returns the body that the vendor would send, or false if these facts cannot tell.
	Derive(blocks iter.Seq2[period.Day, *fact.Block]) (wire.Body, bool)
}
