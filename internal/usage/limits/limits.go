// Package limits owns usage_budgets: how every known limit stands, from the budgets file and from the vendors.
package limits

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// Kind is whose limit something is.
type Kind string

// The first three come from the budgets file, and the others from a vendor.
const (
	Company Kind = "company"
	Team    Kind = "team"
	Person  Kind = "person"
	Cap     Kind = "cap"
	Plan    Kind = "plan"
)

// Question is the arguments of a look at the limits.
type Question struct {
	Kinds []Kind `json:"kinds,omitempty" jsonschema:"enum=company,enum=team,enum=person,enum=cap,enum=plan" jsonschema_description:"Default: all."`
	answer.FullWindow
}

func (q Question) wants(kind Kind) bool {
	return len(q.Kinds) == 0 || slices.Contains(q.Kinds, kind)
}

// Limits is how every known limit stands.
type Limits struct {
	answer.Envelope
	Month period.Range `json:"period"`

	// All has every limit, fullest first, and Listing those in the question's window.
	All     []Limit               `json:"-"`
	Listing answer.Listing[Limit] `json:"-"`
	// Failures is the vendors and files for want of which some limits may have gone unseen.
	Failures coverage.List `json:"-"`
}

// Limit is one limit in its month or billing period. What is used of it includes today.
type Limit struct {
	Kind   Kind   `json:"kind"`
	Name   string `json:"name"`
	Vendor string `json:"vendor,omitempty"`
	Unit   string `json:"unit"`
	budget.Verdict

	// Ends is the last day that counts.
	Ends period.Day `json:"-"`
}

// Service answers for the limits. It is safe for concurrent use.
type Service struct {
	Usage *usage.Service
	// File is nil without a budgets file.
	File *budgetfile.File
}

// Ask holds the budgets file against spend, and each vendor's caps and plan against its own figures.
func (s *Service) Ask(ctx context.Context, q Question) (*Limits, error) {
	scope, err := s.Usage.Begin(ctx, usage.Subject{})
	if err != nil {
		return nil, err
	}
	ctx = period.WithToday(ctx, scope.Today)
	// Each of these fills in a part of its own, side by side.
	var fillers []func(part *Limits) error
	if q.wants(Company) || q.wants(Team) || q.wants(Person) {
		fillers = append(fillers, func(part *Limits) error { return s.addFile(ctx, part) })
	}
	for _, account := range scope.Accounts {
		if account.Budgets != nil && q.wants(Cap) {
			fillers = append(fillers, func(part *Limits) error { return s.addCaps(ctx, scope, account, part) })
		}
		if account.Allowance != nil && q.wants(Plan) {
			fillers = append(fillers, func(part *Limits) error { return s.addPlan(ctx, scope, account, part) })
		}
	}
	parts, err := usage.TryEach(fillers, func(fill func(*Limits) error) (*Limits, error) {
		part := newLimits(scope.Today)
		return part, fill(part)
	})
	if err != nil {
		return nil, err
	}

	result := newLimits(scope.Today)
	for _, part := range parts {
		result.All = append(result.All, part.All...)
		result.Failures = append(result.Failures, part.Failures...)
		result.takeIn(part.Envelope)
	}
	result.Complete = result.Complete && len(result.Failures) == 0
	result.All = slices.DeleteFunc(result.All, func(limit Limit) bool { return !q.wants(limit.Kind) })
	slices.SortStableFunc(result.All, fullestFirst)
	if len(result.All) == 0 && !result.Complete && len(result.Sources) > 0 && result.Err() != nil {
		return nil, result.Err()
	}
	if len(result.All) > 0 && math.IsInf(result.All[0].Percent(), 0) {
		result.Note("Any use of a limit of 0 is shown as 100%.")
	}
	result.Listing.Add(q.Resolved(), result.All, len(result.All))
	return result, nil
}

func newLimits(today period.Day) *Limits {
	return &Limits{Envelope: answer.New(today), Month: today.Month()}
}

func fullestFirst(a, b Limit) int {
	return cmp.Or(cmp.Compare(b.Percent(), a.Percent()), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name))
}

// takeIn adds the sources and the notes of another lookup.
func (l *Limits) takeIn(e answer.Envelope) {
	l.Include(e.Coverage...)
	l.Note(e.Notes...)
}

// addFailures records those of some vendors that lack days of this month.
func (l *Limits) addFailures(vendors ...coverage.Coverage) {
	l.Failures = append(l.Failures, coverage.List(vendors).Failures(l.Month)...)
}

// addFileFailure records what is wrong with a file, which no source tells of.
func (l *Limits) addFileFailure(file, detail string) {
	l.Failures = append(l.Failures, coverage.None(file, coverage.Missing, detail))
	l.Note(detail)
}
