package vendors

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// Breakdown is some metrics that can be asked for by some dimensions together, and by time.
type Breakdown struct {
	Dataset    *Dataset
	Metrics    []fact.Metric
	Dimensions []fact.Dimension
}

// Breakdowns lists what the vendor offers, at its finest.
func (v *Vendor) Breakdowns() (all []Breakdown) {
	for _, d := range v.Datasets {
		feeds := d.Feeds
		if d.FetchAll == nil {
			feeds = []*Feed{d.Finest()}
		}
		for _, f := range feeds {
			answeredElsewhere := func(m fact.Metric) bool { return !f.Has(m) || v.Dataset(m, f.Dimensions...) != d }
			absent := func(by fact.Dimension) bool { return !slices.Contains(f.Dimensions, by) }
			all = append(all, Breakdown{
				Dataset:    d,
				Metrics:    slices.DeleteFunc(slices.Clone(fact.Metrics), answeredElsewhere),
				Dimensions: slices.DeleteFunc(dimension.Stored(), absent),
			})
		}
	}
	// A dataset may serve only to find idle seats.
	return slices.DeleteFunc(all, func(b Breakdown) bool { return len(b.Metrics) == 0 })
}
