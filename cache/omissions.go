package cache

import (
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// omissions gathers what some blocks leave out of a metric, because the vendor sent a word that has no meaning to us.
type omissions struct {
	days period.Set
	what []string
}

// add takes blocks in order of their days.
func (o *omissions) add(days period.Range, b *fact.Block, m fact.Metric) {
	for _, what := range b.LeftOut[m] {
		if !slices.Contains(o.what, what) {
			o.what = append(o.what, what)
		}
	}
	if len(b.LeftOut[m]) > 0 {
		o.days = o.days.With(days)
	}
}

// qualify makes a source partial if anything was left out.
func (o *omissions) qualify(a *vendors.Account, c coverage.Coverage) coverage.Coverage {
	if len(o.what) == 0 {
		return c
	}
	detail := fmt.Sprintf("The figures for %s may be too low. They leave out %s's %s, which this version does not know how to count. "+
		"After an upgrade, run `analytics-mcp sync --refresh`.", o.days, a.Title, plain.List(o.what, 3))
	return c.And(coverage.Coverage{Detail: detail}.With(coverage.Short, o.days...))
}
