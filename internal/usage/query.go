package usage

import (
	"context"
	"errors"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/sandbox"
)

// QueryQuestion is the arguments of a query. The values of GroupBy are those of a Question's.
type QueryQuestion struct {
	SQL     string        `json:"sql" jsonschema:"required,maxLength=20000" jsonschema_description:"One SQLite SELECT over usage and people. WITH and window functions work."`
	Metrics []fact.Metric `json:"metrics,omitempty" jsonschema_description:"The figure columns of usage. Default cost_usd."`
	GroupBy []string      `json:"group_by,omitempty" jsonschema_description:"The label columns of usage: list each that the SQL selects, filters or counts by. None gives one row of totals."`
	PeriodArgs
	VendorArgs
	answer.FullWindow
}

// report returns the question whose answer is one metric's part of the table.
func (q QueryQuestion) report(metric fact.Metric) Question {
	return Question{Metric: metric, PeriodArgs: q.PeriodArgs, GroupBy: q.GroupBy, VendorArgs: q.VendorArgs, forQuery: true}
}

// Query is the answer to a QueryQuestion.
type Query struct {
	answer.Envelope
	Period  period.Range
	Metrics []fact.Metric
	// Covers names the vendors that are in each metric.
	Covers map[fact.Metric][]string
	Result sandbox.Result
	// InDollars says which of the result's columns are known to be amounts of dollars.
	InDollars []bool

	// leftOut names those that have the metric, and gave none of it.
	leftOut map[fact.Metric][]string
}

const moreColumns = "For more in usage, add figures to the argument metrics, and labels to group_by: user brings name, team and account_type, " +
	"day brings weekday, model brings model_family. The metric credits gives a column for each vendor's currency. Write text in 'single quotes'."

// Query runs SQL over a report of each metric, so whatever holds for reports holds for it. The window takes the place of
// the question's limit and offset.
func (s *Service) Query(ctx context.Context, q QueryQuestion, window sandbox.Window) (*Query, error) {
	if len(q.Metrics) == 0 {
		q.Metrics = []fact.Metric{fact.CostUSD}
	}
	statement, err := sandbox.Parse(q.SQL)
	if err != nil {
		return nil, err
	}
	aboutPeople := slices.Contains(q.GroupBy, string(fact.User)) || statement.Mentions(peopleTable)
	sc, err := s.begin(ctx, q.VendorArgs, aboutPeople, q.report("").aboutTeams())
	if err != nil {
		return nil, err
	}
	ctx = period.WithToday(ctx, sc.today)
	days, err := q.resolve(sc.today)
	if err != nil {
		return nil, err
	}
	table := &usageTable{sc: sc, question: q, times: q.report("").buckets(days.Range)}
	request := sandbox.Request{Statement: statement, MoreColumns: moreColumns, Window: window}
	if sc.member != nil {
		request.MoreColumns = "A member may not read the table people. " + moreColumns
	}
	// A check takes a process of its own, which is worth it only where a mistake would waste quota.
	if !table.held(ctx) {
		request.Tables = table.tables(ctx)
		if err := s.sandbox.Check(ctx, request); err != nil {
			return nil, err
		}
	}

	result := &Query{Period: days.Range, Metrics: q.Metrics, Covers: map[fact.Metric][]string{}, leftOut: map[fact.Metric][]string{}}
	if table.reports, err = s.reports(ctx, q); err != nil {
		return nil, err
	}
	if result.describe(table.reports); result.Err() != nil {
		return nil, result.Err()
	}
	if err := table.fill(); err != nil {
		return nil, err
	}
	request.Tables = table.tables(ctx)
	if result.Result, err = s.sandbox.Run(ctx, request); err != nil {
		return nil, err
	}
	for _, column := range result.Result.Columns {
		result.InDollars = append(result.InDollars, statement.IsDollars(column))
	}
	return result, result.qualify(ctx, table, statement)
}

// reports makes one for each metric, side by side. One that no vendor can answer has only its envelope.
func (s *Service) reports(ctx context.Context, q QueryQuestion) ([]*Report, error) {
	return tryEach(q.Metrics, func(metric fact.Metric) (*Report, error) {
		r, err := s.Report(ctx, q.report(metric))
		if none, ok := errors.AsType[*answer.Unanswered](err); ok {
			return &Report{Envelope: none.Envelope, Question: q.report(metric)}, nil
		}
		return r, err
	})
}

// held reports whether the table's facts can be had without asking a vendor.
func (t *usageTable) held(ctx context.Context) bool {
	for _, metric := range t.question.Metrics {
		need, found := planner.Need{Metric: metric, Dimensions: t.question.report(metric).needs(), Buckets: t.times}, false
		for _, a := range t.sc.accounts {
			if p, lack := locate(a, need); lack == "" && a.Problem == nil {
				if cost, err := t.sc.cache.Cost(ctx, p.key, p.need); cost > 0 || err != nil {
					return false
				}
				found = true
			}
		}
		if !found {
			return false
		}
	}
	return true
}

// describe joins the reports' sources. A vendor is unsupported only if it is so for every metric; Covers tells the rest.
func (a *Query) describe(reports []*Report) {
	sources := make([]answer.Source, len(reports[0].Sources))
	for i := range sources {
		var offered, lacked answer.Source
		for _, r := range reports {
			if source := r.Sources[i]; source.Status == answer.Unsupported {
				lacked = lacked.And(source)
			} else {
				offered = offered.And(source)
			}
		}
		if sources[i] = offered; offered.Status == "" {
			sources[i] = lacked
		}
	}
	a.Envelope = answer.New(reports[0].Today, sources...)
	for _, r := range reports {
		covered := []string{}
		for _, source := range r.Sources {
			if source.HasData() {
				covered = append(covered, source.Vendor)
			}
		}
		a.Covers[r.Question.Metric] = covered
		for _, p := range r.facts[current] {
			if p.leftOut() {
				a.leftOut[r.Question.Metric] = append(a.leftOut[r.Question.Metric], p.Vendor)
			}
		}
	}
}
