// Package query owns usage_query: one SELECT over a table that is made from a report of each metric.
package query

import (
	"context"
	"errors"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
)

// Question is the arguments of a query.
type Question struct {
	SQL     string           `json:"sql" jsonschema:"required,maxLength=20000" jsonschema_description:"One SQLite SELECT over usage and people. WITH and window functions work."`
	Metrics []fact.Metric    `json:"metrics,omitempty" jsonschema_description:"The figure columns of usage. Default cost_usd."`
	GroupBy []fact.Dimension `json:"group_by,omitempty" jsonschema_description:"The label columns of usage: list each that the SQL selects, filters or counts by. None gives one row of totals."`
	usage.PeriodArgs
	usage.VendorArgs
	answer.FullWindow
}

// reportOf returns the question whose answer is one metric's part of the table.
func (q Question) reportOf(metric fact.Metric) report.Question {
	return report.Question{Metric: metric, PeriodArgs: q.PeriodArgs, GroupBy: q.GroupBy, VendorArgs: q.VendorArgs}
}

// Query is the answer to a Question.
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

// Service answers queries. It is safe for concurrent use.
type Service struct {
	Usage *usage.Service

	runner sandbox.Runner
}

// Close ends the child process that waits for a query.
func (s *Service) Close() { s.runner.Close() }

// Ask runs SQL over a report of each metric, so whatever holds for reports holds for it. The window takes the place of
// the question's limit and offset.
func (s *Service) Ask(ctx context.Context, q Question, window sandbox.Window) (*Query, error) {
	if len(q.Metrics) == 0 {
		q.Metrics = []fact.Metric{fact.CostUSD}
	}
	statement, err := sandbox.Parse(q.SQL)
	if err != nil {
		return nil, err
	}
	grouping := q.reportOf("")
	subject := grouping.Subject()
	subject.People = subject.People || statement.Mentions(peopleTable)
	scope, err := s.Usage.Begin(ctx, subject)
	if err != nil {
		return nil, err
	}
	ctx = period.WithToday(ctx, scope.Today)
	days, err := q.Resolve(scope.Today)
	if err != nil {
		return nil, err
	}
	table := &usageTable{scope: scope, question: q, grouping: grouping, buckets: grouping.Buckets(days.Range)}
	request := sandbox.Request{Statement: statement, MoreColumns: moreColumns, Window: window}
	if !scope.SeesPeople() {
		request.MoreColumns = "A member may not read the table people. " + moreColumns
	}
	// A check takes a process of its own, which is worth it only where a mistake would waste quota.
	if !table.isHeld(ctx) {
		request.Tables = table.tables(ctx)
		if err := s.runner.Check(ctx, request); err != nil {
			return nil, err
		}
	}

	if table.reports, err = s.reports(ctx, q); err != nil {
		return nil, err
	}
	result := newQuery(days.Range, table.reports)
	if err := result.Err(); err != nil {
		return nil, err
	}
	if err := table.fill(); err != nil {
		return nil, err
	}
	request.Tables = table.tables(ctx)
	if result.Result, err = s.runner.Run(ctx, request); err != nil {
		return nil, err
	}
	for _, column := range result.Result.Columns {
		result.InDollars = append(result.InDollars, statement.IsDollars(column))
	}
	return result, result.addNotes(ctx, table, statement)
}

// reports makes one for each metric, side by side. One that no vendor can answer has only its envelope.
func (s *Service) reports(ctx context.Context, q Question) ([]*report.Report, error) {
	return usage.TryEach(q.Metrics, func(metric fact.Metric) (*report.Report, error) {
		r, err := report.Tabulate(ctx, s.Usage, q.reportOf(metric))
		if none, ok := errors.AsType[*answer.Unanswered](err); ok {
			return &report.Report{Envelope: none.Envelope, Question: q.reportOf(metric)}, nil
		}
		return r, err
	})
}

func isAnswered(r *report.Report) bool { return r.Err() == nil }

// isHeld reports whether the table's facts can be had without asking a vendor.
func (t *usageTable) isHeld(ctx context.Context) bool {
	for _, metric := range t.question.Metrics {
		offered := false
		for _, account := range t.scope.Accounts {
			at := usage.Locate(account, planner.Need{Metric: metric, Dimensions: t.grouping.Needs(), Buckets: t.buckets})
			if at.Lack != "" || account.Problem != nil {
				continue
			}
			if requests, err := t.scope.Requests(ctx, at); requests > 0 || err != nil {
				return false
			}
			offered = true
		}
		if !offered {
			return false
		}
	}
	return true
}

// newQuery joins the reports' sources. A vendor is unsupported only if it is so for every metric; Covers tells the rest.
func newQuery(days period.Range, reports []*report.Report) *Query {
	result := &Query{Period: days, Covers: map[fact.Metric][]string{}, leftOut: map[fact.Metric][]string{}}
	var all coverage.List
	for _, r := range reports {
		metric := r.Question.Metric
		result.Metrics = append(result.Metrics, metric)
		result.Covers[metric] = r.Coverage.Where(coverage.Coverage.HasData).Sources()
		result.leftOut[metric] = r.LeftOut()
		all = append(all, r.Coverage...)
	}
	sources := all.Merged()
	for _, offered := range slices.DeleteFunc(all, coverage.Coverage.IsUnsupported).Merged() {
		sources[slices.Index(sources.Sources(), offered.Source)] = offered
	}
	result.Envelope = answer.New(reports[0].Today, sources...)
	return result
}
