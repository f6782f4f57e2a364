package usage

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
)

// ForecastQuestion is the arguments of a forecast.
type ForecastQuestion struct {
	Metric  string   `json:"metric,omitempty" jsonschema:"enum=credits,enum=cost_usd,enum=spend_usd" jsonschema_description:"Default as in usage_report, or spend_usd given a budget."`
	Budget  float64  `json:"budget,omitempty" jsonschema:"minimum=0,maximum=1000000000000" jsonschema_description:"US dollars for the month, to hold the total against."`
	GroupBy []string `json:"group_by,omitempty" jsonschema:"enum=user,enum=team" jsonschema_description:"Default: a row for each vendor."`
	VendorArgs
	answer.Window
}

// Forecast is where this month is heading.
type Forecast struct {
	answer.Envelope
	Metric fact.Metric  `json:"metric"`
	Month  period.Range `json:"period"`
	// Totals has one row, over all vendors, unless the metric is credits.
	Totals []ForecastRow `json:"totals,omitempty"`

	Listing answer.Listing[ForecastRow] `json:"-"`
}

// ForecastRow is one vendor's month, or one team's or person's there. It is Partial if it lacks a charge or some of
// the month's days so far, and then has a projection only if those are the last days and not published yet.
type ForecastRow struct {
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

	model forecast.Forecast
}

// limit sets the row's budget, and the day on which a forecast passes it.
func (r *ForecastRow) limit(budget fact.Number, by ForecastRow) {
	r.Budget = budget
	if day, exceeds := by.model.Exceeds(budget.Float()); exceeds && !by.Projected.IsZero() {
		r.ExceedsOn = day
	}
}

// Forecast projects this month from the five weeks before today.
func (s *Service) Forecast(ctx context.Context, q ForecastQuestion) (*Forecast, error) {
	metric := fact.Metric(q.Metric)
	if q.Budget > 0 {
		metric = cmp.Or(metric, fact.SpendUSD)
	}
	if q.Budget > 0 && metric == fact.Credits {
		return nil, errors.New("budget is in US dollars, and credits have no total to hold against it; ask for metric spend_usd or cost_usd")
	}
	grouping := Question{GroupBy: q.GroupBy}
	sc, err := s.begin(ctx, q.VendorArgs, len(q.GroupBy) > 0, grouping.aboutTeams())
	if err != nil {
		return nil, err
	}
	metric, facts := gatherInMetric(metric, func(metric fact.Metric) []vendorFacts {
		return sc.gatherMonth(ctx, planner.Need{Metric: metric, Dimensions: grouping.needs(), Buckets: forecast.Spans(sc.today)})
	})
	f := &Forecast{Envelope: envelopeOf(sc, facts), Metric: metric, Month: sc.today.Month()}
	if err := f.Err(); err != nil {
		return nil, err
	}

	if noteUnallocated(&f.Envelope, facts, grouping); grouping.aboutTeams() {
		if err := sc.noteUnlisted(ctx, &f.Envelope, f.Metric, facts); err != nil {
			return nil, err
		}
	}

	if shortfalls := sc.shortfalls(ctx, &f.Envelope, facts); metric != fact.Credits {
		if err := f.addTotal(ctx, sc, facts, shortfalls, q.Budget); err != nil {
			return nil, err
		}
	}

	var lists [][]ForecastRow
	for _, p := range facts {
		rows, err := sc.project(ctx, p, f.Metric, grouping.labels())
		switch {
		case err != nil:
		case len(rows) > 0 && slices.Contains(q.GroupBy, string(fact.User)):
			err = s.holdAgainstCaps(ctx, sc, p, f, rows)
		case len(rows) > 0 && len(q.GroupBy) == 0 && p.key.Account.Allowance != nil && !p.hasFees():
			// A plan's limit is on usage, so it is no budget for a row that has fees in it.
			s.holdAgainstPlan(ctx, p.key.Account, f, &rows[0])
		}
		if err != nil {
			return nil, err
		}
		lists = append(lists, rows)
	}
	f.Listing = ranked(lists, f.Metric, q.Window, func(a, b ForecastRow) int {
		return cmp.Or(cmp.Compare(b.Projected.Or(b.Used).Float(), a.Projected.Or(a.Used).Float()), cmp.Compare(a.User, b.User), cmp.Compare(a.Team, b.Team))
	})
	return f, nil
}

// addTotal sums the vendors as wholes, so that the total is the same however the rows are grouped.
func (f *Forecast) addTotal(ctx context.Context, sc scope, facts []vendorFacts, shortfalls []shortfall, budget float64) error {
	sum := outlook{unit: f.Metric.Unit()}
	var leftOut []string
	var partial, gap bool
	for i, p := range facts {
		all, _, err := sc.outlooks(ctx, p, f.Metric, nil)
		if err != nil {
			return err
		}
		for _, o := range all {
			sum.add(o)
		}
		if p.leftOut() || p.HasData() && shortfalls[i].leftOut {
			leftOut = append(leftOut, p.Vendor)
		}
		partial, gap = partial || p.Lacking() && shortfalls[i].any(), gap || shortfalls[i].gap
	}
	total := sum.row(sc.today, f.Metric, !gap)
	if total.Partial, total.LeftOut = partial, leftOut; budget > 0 {
		if total.limit(fact.Rounded(budget, 6), total); total.ExceedsOn == 0 && total.Used.Float() > budget {
			total.ExceedsOn = sc.today - 1
		}
	}
	f.Totals = []ForecastRow{total}
	return nil
}

// ranked orders and cuts each vendor's rows as a report does: apart for credits, and otherwise together.
func ranked[Row any](lists [][]Row, metric fact.Metric, w answer.Window, compare func(a, b Row) int) (listing answer.Listing[Row]) {
	if w.Limit = cmp.Or(w.Limit, answer.DefaultLimit); metric != fact.Credits {
		lists = [][]Row{slices.Concat(lists...)}
	}
	for _, rows := range lists {
		slices.SortStableFunc(rows, compare)
		listing.Add(w, rows, len(rows))
	}
	return listing
}

// project forecasts each of one vendor's groups.
func (sc scope) project(ctx context.Context, p vendorFacts, metric fact.Metric, by []fact.Dimension) ([]ForecastRow, error) {
	all, oneUnit, err := sc.outlooks(ctx, p, metric, by)
	lacks := sc.shortfall(ctx, p)
	var rows []ForecastRow
	for _, o := range all {
		row := o.row(sc.today, metric, oneUnit && !lacks.gap && p.billed().HasData())
		row.Vendor, row.Partial = p.Vendor, lacks.any()
		if o.used != 0 || !lacks.gap && len(by) == 0 || row.Projected.Float() > 0 {
			rows = append(rows, row)
		}
	}
	return rows, err
}

func (o outlook) row(today period.Day, metric fact.Metric, project bool) ForecastRow {
	row := ForecastRow{Unit: o.unit, Team: o.team, User: o.user, Used: metric.Number(o.used)}
	if model, ok := o.forecast(today); ok && project {
		row.Projected, row.Low, row.High = fact.Estimate(model.Projected, row.Used), fact.Estimate(model.Low, row.Used), fact.Estimate(model.High, row.Used)
		row.model, row.Stopped = model, model.Stopped
	}
	return row
}
