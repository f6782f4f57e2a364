package report

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// Question is the arguments of a report.
type Question struct {
	Metric fact.Metric `json:"metric,omitempty" jsonschema_description:"Default credits (each vendor's own, never added up), or cost_usd if no vendor has any. cost_usd is all usage at the vendors' rates, even what seats cover, and has no fees. spend_usd is the bill: seats, plans and usage billed on top."`
	usage.PeriodArgs
	GroupBy []fact.Dimension `json:"group_by,omitempty" jsonschema_description:"A row for each combination of these. None gives only totals. model_family is one row for a model however vendors spell it. charge splits spend_usd into seats, usage and plan."`
	usage.VendorArgs
	Users     []string `json:"users,omitempty" jsonschema:"maxItems=1000" jsonschema_description:"Only these emails or service accounts."`
	Teams     []string `json:"teams,omitempty" jsonschema:"maxItems=1000" jsonschema_description:"Only these teams."`
	Models    []string `json:"models,omitempty" jsonschema:"maxItems=1000" jsonschema_description:"Only these models, or families if grouped by model_family. * stands for anything, as in *opus*."`
	Compare   bool     `json:"compare,omitempty" jsonschema_description:"Add the previous period's value and the change. Default false."`
	CompareTo string   `json:"compare_to,omitempty" jsonschema_description:"A period, written as in period, to compare with instead of the previous one. Implies compare."`
	OrderBy   string   `json:"order_by,omitempty" jsonschema:"enum=value,enum=change" jsonschema_description:"Default value. change puts the largest rise first, or with order=asc the largest fall, and implies compare."`
	Order     string   `json:"order,omitempty" jsonschema:"enum=desc,enum=asc" jsonschema_description:"Default desc. Time comes first when grouped by it."`
	Limit     int      `json:"limit,omitempty" jsonschema:"minimum=1,maximum=1000" jsonschema_description:"Rows, 1 to 1000 (per vendor for credits). Default 10, or all that fit when grouped by time."`
	Offset    int      `json:"offset,omitempty" jsonschema:"minimum=0" jsonschema_description:"The next_offset of a cut list."`
}

// IsGroupedBy reports whether rows are told apart by a dimension.
func (q Question) IsGroupedBy(name fact.Dimension) bool { return slices.Contains(q.GroupBy, name) }

// Timed reports whether the question is grouped by time.
func (q Question) Timed() bool { return slices.ContainsFunc(q.GroupBy, dimension.IsTime) }

// ByChange reports whether rows are ordered by their change, and Ascending whether the least come first.
func (q Question) ByChange() bool { return q.OrderBy == "change" }

// Ascending reports whether the least comes first.
func (q Question) Ascending() bool { return q.Order == "asc" }

// timeUnit returns the shortest unit of time that a timed question is grouped by.
func (q Question) timeUnit() fact.Dimension {
	for _, unit := range []fact.Dimension{dimension.Day, dimension.Week} {
		if q.IsGroupedBy(unit) {
			return unit
		}
	}
	return dimension.Month
}

// Buckets cuts days wherever any of the question's units of time ends.
func (q Question) Buckets(days period.Range) []period.Range {
	var spans []func(period.Day) period.Range
	for _, name := range q.GroupBy {
		if dimension.IsTime(name) {
			spans = append(spans, dimension.Of(name).Span)
		}
	}
	return days.Split(func(day period.Day) period.Range {
		bucket := days
		for _, span := range spans {
			bucket = bucket.Intersect(span(day))
		}
		return bucket
	})
}

// Labelled returns the dimensions that are grouped by, apart from vendor and time.
func (q Question) Labelled() []fact.Dimension {
	return slices.DeleteFunc(slices.Clone(q.GroupBy), func(name fact.Dimension) bool { return name == dimension.Vendor || dimension.IsTime(name) })
}

// filtered returns the dimensions that the question filters on.
func (q Question) filtered() (names []fact.Dimension) {
	if len(q.Teams) > 0 {
		names = append(names, dimension.Team)
	}
	if len(q.Users) > 0 {
		names = append(names, fact.User)
	}
	if len(q.Models) > 0 {
		names = append(names, fact.Model)
	}
	return names
}

// Needs returns the dimensions that a vendor must have: those grouped by, and those filtered on.
func (q Question) Needs() []fact.Dimension {
	needed := append(q.Labelled(), q.filtered()...)
	slices.Sort(needed)
	return slices.Compact(needed)
}

// Subject returns what the question is about.
func (q Question) Subject() usage.Subject {
	needs := q.Needs()
	return usage.Subject{
		VendorArgs: q.VendorArgs,
		People:     slices.Contains(needs, fact.User) || q.Metric == fact.ActiveUsers,
		Teams:      slices.Contains(needs, dimension.Team),
	}
}

func (q Question) filters(scope usage.Scope) (filters []*usage.Filter) {
	if len(q.Users) > 0 {
		filters = append(filters, scope.UserFilter(q.Users))
	}
	if len(q.Teams) > 0 {
		filters = append(filters, scope.TeamFilter(q.Teams))
	}
	switch {
	case len(q.Models) == 0:
	case q.IsGroupedBy(dimension.ModelFamily):
		filters = append(filters, scope.FamilyFilter(q.Models))
	default:
		filters = append(filters, scope.Filter(fact.Model, q.Models...))
	}
	return filters
}
