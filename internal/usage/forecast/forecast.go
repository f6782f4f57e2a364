// Package forecast owns usage_forecast: where this month is heading, for each vendor, team or person.
package forecast

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/projection"
)

// Question is the arguments of a forecast.
type Question struct {
	Metric  string           `json:"metric,omitempty" jsonschema:"enum=credits,enum=cost_usd,enum=spend_usd" jsonschema_description:"Default as in usage_report, or spend_usd given a budget."`
	Budget  float64          `json:"budget,omitempty" jsonschema:"minimum=0,maximum=1000000000000" jsonschema_description:"US dollars for the month, to hold the total against."`
	GroupBy []fact.Dimension `json:"group_by,omitempty" jsonschema:"enum=user,enum=team" jsonschema_description:"Default: a row for each vendor."`
	usage.VendorArgs
	answer.Window
}

// Forecast is where this month is heading.
type Forecast struct {
	answer.Envelope
	Metric fact.Metric  `json:"metric"`
	Month  period.Range `json:"period"`
	// Totals has one row, over all vendors, unless the metric is credits.
	Totals []Row `json:"totals,omitempty"`

	Listing answer.Listing[Row] `json:"-"`
}

// Row is one vendor's month, or one team's or person's there. It is Partial if it lacks a charge or some of
// the month's days so far, and then has a projection only if those are the last days and not published yet.
type Row struct {
	Vendor    string      `json:"vendor,omitempty"`
	Team      string      `json:"team,omitempty"`
	User      string      `json:"user,omitempty"`
	Used      fact.Number `json:"used"`
	Projected fact.Number `json:"projected,omitzero"`
	Low       fact.Number `json:"low,omitzero"`
	High      fact.Number `json:"high,omitzero"`
	Unit      string      `json:"unit"`
	Budget    fact.Number `json:"budget,omitzero"`
	ExceedsOn period.Day  `json:"exceeds_on,omitzero"`
	Partial   bool        `json:"partial,omitempty"`
	// LeftOut names the vendors that a total lacks, or lacks a charge of.
	LeftOut []string `json:"left_out,omitempty"`
	// Stopped means that there has been no use for over a week, so that little more is projected.
	Stopped bool `json:"stopped,omitempty"`

	// forecast is nil if the row has no projection.
	forecast *projection.Forecast
}

// Ask projects this month from the five weeks before today.
func Ask(ctx context.Context, service *usage.Service, q Question) (*Forecast, error) {
	asked := fact.Metric(q.Metric)
	if q.Budget > 0 {
		asked = cmp.Or(asked, fact.SpendUSD)
	}
	if q.Budget > 0 && asked == fact.Credits {
		return nil, errors.New("budget is in US dollars, and credits have no total to hold against it; ask for metric spend_usd or cost_usd")
	}
	byTeam := slices.Contains(q.GroupBy, dimension.Team)
	scope, err := service.Begin(ctx, usage.Subject{VendorArgs: q.VendorArgs, People: len(q.GroupBy) > 0, Teams: byTeam})
	if err != nil {
		return nil, err
	}
	metric, all := usage.InMetric(asked, func(metric fact.Metric) []usage.Facts {
		return scope.GatherAll(ctx, projection.Request(scope.Today, metric, q.GroupBy...))
	})
	f := &Forecast{Envelope: scope.Envelope(all), Metric: metric, Month: scope.Today.Month()}
	if err := f.Err(); err != nil {
		return nil, err
	}
	usage.NoteUnallocated(&f.Envelope, all, q.GroupBy, nil)
	if byTeam {
		if err := scope.NoteUnlisted(ctx, &f.Envelope, metric, all); err != nil {
			return nil, err
		}
	}
	projection.NoteUnpublished(&f.Envelope, f.Coverage)

	if metric != fact.Credits {
		if err := f.addTotal(ctx, scope, all, q.Budget); err != nil {
			return nil, err
		}
	}
	var lists [][]Row
	for _, facts := range all {
		rows, err := project(ctx, scope, facts, q.GroupBy...)
		if err != nil {
			return nil, err
		}
		if err := f.addVendorLimits(ctx, service, scope, facts, q.GroupBy, rows); err != nil {
			return nil, err
		}
		lists = append(lists, rows)
	}
	f.Listing = answer.Ranked(lists, metric == fact.Credits, q.Window, highestFirst)
	return f, nil
}

func highestFirst(a, b Row) int {
	heading := func(row Row) float64 { return row.Projected.Or(row.Used).Float() }
	return cmp.Or(cmp.Compare(heading(b), heading(a)), cmp.Compare(a.User, b.User), cmp.Compare(a.Team, b.Team))
}

// addTotal sums the vendors as wholes, so that the total is the same however the rows are grouped.
func (f *Forecast) addTotal(ctx context.Context, scope usage.Scope, all []usage.Facts, dollars float64) error {
	sum := projection.Group{Unit: f.Metric.Unit()}
	var leftOut []string
	for _, facts := range all {
		groups, err := projection.Groups(ctx, scope, facts)
		if err != nil {
			return err
		}
		for _, group := range groups {
			sum.Add(group)
		}
		if facts.IsLeftOut() || facts.Has(coverage.LeftOut) {
			leftOut = append(leftOut, facts.Vendor())
		}
	}
	lacking := f.Coverage.Where(coverage.Coverage.IsLacking).Total()
	total := newRow(sum, f.Metric, sum.Project(f.Today, lacking))
	total.Partial = lacking.HasIn(f.Month, coverage.Incomplete)
	total.LeftOut = leftOut
	if dollars > 0 {
		total.Budget = fact.Rounded(dollars, 6)
		total.ExceedsOn = total.against(total.Budget, f.Today).ExceedsOn
	}
	f.Totals = []Row{total}
	return nil
}

// project forecasts each of one account's groups. It leaves out those that have neither use nor a projection of any.
func project(ctx context.Context, scope usage.Scope, facts usage.Facts, by ...fact.Dimension) ([]Row, error) {
	groups, err := projection.Groups(ctx, scope, facts, by...)
	if err != nil {
		return nil, err
	}
	month := facts.Within(scope.Today.Month())
	zeroIsKnown := len(by) == 0 && !month.Has(coverage.Unprojectable)
	var rows []Row
	for _, group := range groups {
		var forecast *projection.Forecast
		if facts.Usage().HasData() {
			forecast = group.Project(scope.Today, month)
		}
		row := newRow(group, facts.Metric, forecast)
		row.Vendor = facts.Vendor()
		row.Partial = month.Has(coverage.Incomplete)
		if group.Used != 0 || zeroIsKnown || row.Projected.Float() > 0 {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

func newRow(group projection.Group, metric fact.Metric, forecast *projection.Forecast) Row {
	row := Row{Unit: group.Unit, Team: group.Team, User: group.User, Used: metric.Number(group.Used), forecast: forecast}
	if forecast != nil {
		row.Projected = fact.Estimate(forecast.Projected, row.Used)
		row.Low = fact.Estimate(forecast.Low, row.Used)
		row.High = fact.Estimate(forecast.High, row.Used)
		row.Stopped = forecast.Stopped
	}
	return row
}

func (r Row) against(limit fact.Number, today period.Day) budget.Verdict {
	return budget.Judge(limit, budget.Use{Amount: r.Used, Through: today - 1, Forecast: r.forecast})
}
