// Package report owns usage_report: one metric for a period, grouped, filtered, ranked and compared.
package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// Report is the answer to a Question.
type Report struct {
	answer.Envelope
	Question Question
	Period   period.Period
	Totals   []Row
	// Overall is set only by AskWithOverall, and only where it applies.
	Overall *Overall
	// Valid reports whether asking again would give this same answer. It is nil if that cannot be told.
	Valid func() bool

	// Current is the period that was asked about, and previous that which it is compared with.
	Current, previous Side

	scope usage.Scope
	// unlisted is set if the question is about teams.
	unlisted *usage.UnlistedTally
}

// Side is one of the two periods of a report.
type Side struct {
	// Buckets are the runs of days that rows are told apart by: just the period, unless the report is grouped by time.
	Buckets  []period.Range
	Facts    []usage.Facts
	Coverage coverage.List
	// Tally shares its groups with the other side's.
	Tally usage.Tally
}

// Ask answers a question. It fails only if the question is wrong or no vendor can answer it.
func Ask(ctx context.Context, service *usage.Service, q Question) (*Report, error) {
	r, err := Tabulate(ctx, service, q)
	if err != nil {
		return nil, err
	}
	r.noteLabels()
	return r, nil
}

// Tabulate is Ask without the notes on labels, for code that shows only some of the rows.
func Tabulate(ctx context.Context, service *usage.Service, q Question) (*Report, error) {
	r, err := begin(ctx, service, q)
	if err != nil {
		return nil, err
	}
	if err := r.fill(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

// begin checks a question, and returns its report with the periods and no figures yet.
func begin(ctx context.Context, service *usage.Service, q Question) (*Report, error) {
	q.Compare = q.Compare || q.CompareTo != "" || q.ByChange()
	scope, err := service.Begin(ctx, q.Subject())
	if err != nil {
		return nil, err
	}
	if q.Users, err = scope.AdmitUsers(q.Users, q.IsGroupedBy(fact.User)); err != nil {
		return nil, err
	}
	if err := scope.AdmitTeams(q.Teams); err != nil {
		return nil, err
	}
	days, err := q.Resolve(scope.Today)
	if err != nil {
		return nil, err
	}
	if q.CompareTo != "" {
		other, err := period.Resolve(q.CompareTo, "", "", scope.Today)
		if err != nil {
			return nil, fmt.Errorf("compare_to: %w", err)
		}
		days.Previous = other.Range
	}
	return &Report{
		Question: q, Period: days, scope: scope,
		Current: Side{Buckets: q.Buckets(days.Range)}, previous: Side{Buckets: q.Buckets(days.Previous)},
	}, nil
}

// fill gathers the report's facts, sums them, and says what they lack.
func (r *Report) fill(ctx context.Context) error {
	r.Question.Metric, _ = usage.InMetric(r.Question.Metric, func(metric fact.Metric) []usage.Facts {
		r.gather(ctx, metric)
		return r.Current.Facts
	})
	r.Envelope = r.scope.Envelope(r.Current.Facts)
	if err := r.Err(); err != nil {
		return err
	}

	filters := r.Question.filters(r.scope)
	if err := r.sum(ctx, filters); err != nil {
		return err
	}
	// A total of 0 would pass for the usage of what was meant.
	r.Totals = []Row{}
	if !slices.ContainsFunc(filters, (*usage.Filter).MatchedNothing) {
		r.Totals = r.totals()
	}
	return r.noteFigures(ctx, filters)
}

func (r *Report) request(metric fact.Metric, side Side) usage.Request {
	return usage.Request{Need: planner.Need{Metric: metric, Dimensions: r.Question.Needs(), Buckets: side.Buckets}}
}

func (r *Report) gather(ctx context.Context, metric fact.Metric) {
	if r.Question.Compare {
		r.gatherBoth(ctx, metric)
	} else {
		r.Current.Facts = r.scope.GatherAll(ctx, r.request(metric, r.Current))
	}
	r.Current.Coverage = usage.CoverageOf(r.Current.Facts)
	r.previous.Coverage = usage.CoverageOf(r.previous.Facts)
}

func (r *Report) sum(ctx context.Context, filters []*usage.Filter) error {
	q := r.Question
	r.Current.Tally = r.scope.NewTally(q.Metric, q.Labelled(), filters...)
	r.Current.Tally.ByVendor = q.IsGroupedBy(dimension.Vendor)
	r.previous.Tally = r.Current.Tally.Sibling()

	// Filling this in the same reading saves going over the facts again.
	var beside []usage.Tally
	if q.Subject().Teams {
		// Usage that a filter on teams leaves out may be those teams' own.
		q.Teams = nil
		r.unlisted = new(r.scope.NewUnlistedTally(q.Metric, q.filters(r.scope)...))
		beside = append(beside, r.unlisted.Tally)
	}
	if err := r.Current.Tally.Add(ctx, r.Current.Facts, beside...); err != nil {
		return err
	}
	return r.previous.Tally.Add(ctx, r.previous.Facts)
}

// Extent says how much is known of a vendor's figure, or with "" of their sum, for one of the buckets or for AllBuckets.
func (side Side) Extent(vendor string, bucket int) coverage.Extent {
	switch {
	case bucket == AllBuckets:
		return side.Coverage.Extent(vendor, coverage.Always)
	case bucket >= len(side.Buckets):
		return coverage.Extent{LacksDays: true} // the other side is the longer
	}
	return side.Coverage.Extent(vendor, side.Buckets[bucket])
}
