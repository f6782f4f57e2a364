package usage

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
)

// Question is the arguments of a report.
type Question struct {
	Metric fact.Metric `json:"metric,omitempty" jsonschema_description:"Default credits (each vendor's own, never added up), or cost_usd if no vendor has any. cost_usd is all usage at the vendors' rates, even what seats cover, and has no fees. spend_usd is the bill: seats, plans and usage billed on top."`
	PeriodArgs
	GroupBy []string `json:"group_by,omitempty" jsonschema:"enum=user,enum=team,enum=vendor,enum=model,enum=model_family,enum=editor,enum=language,enum=project,enum=agent,enum=charge,enum=day,enum=week,enum=month" jsonschema_description:"A row for each combination of these. None gives only totals. model_family is one row for a model however vendors spell it. charge splits spend_usd into seats, usage and plan."`
	VendorArgs
	Users     []string `json:"users,omitempty" jsonschema:"maxItems=1000" jsonschema_description:"Only these emails or service accounts."`
	Teams     []string `json:"teams,omitempty" jsonschema:"maxItems=1000" jsonschema_description:"Only these teams."`
	Models    []string `json:"models,omitempty" jsonschema:"maxItems=1000" jsonschema_description:"Only these models, or families if grouped by model_family. * stands for anything, as in *opus*."`
	Compare   bool     `json:"compare,omitempty" jsonschema_description:"Add the previous period's value and the change. Default false."`
	CompareTo string   `json:"compare_to,omitempty" jsonschema_description:"A period, written as in period, to compare with instead of the previous one. Implies compare."`
	OrderBy   string   `json:"order_by,omitempty" jsonschema:"enum=value,enum=change" jsonschema_description:"Default value. change puts the largest rise first, or with order=asc the largest fall, and implies compare."`
	Order     string   `json:"order,omitempty" jsonschema:"enum=desc,enum=asc" jsonschema_description:"Default desc. Time comes first when grouped by it."`
	Limit     int      `json:"limit,omitempty" jsonschema:"minimum=1,maximum=1000" jsonschema_description:"Rows, 1 to 1000 (per vendor for credits). Default 10, or all that fit when grouped by time."`
	Offset    int      `json:"offset,omitempty" jsonschema:"minimum=0" jsonschema_description:"The next_offset of a cut list."`

	// forQuery leaves the notes on labels to a query, which knows whether its SQL reads them.
	forQuery bool
}

var timeUnits = map[string]func(period.Day) period.Range{"day": period.Day.Only, "week": period.Day.Week, "month": period.Day.Month}

// IsTime reports whether a value of group_by is a unit of time.
func IsTime(dimension string) bool { return timeUnits[dimension] != nil }

// Timed reports whether the question is grouped by time.
func (q Question) Timed() bool { return slices.ContainsFunc(q.GroupBy, IsTime) }

// timeUnit returns the shortest unit of time that a timed question is grouped by.
func (q Question) timeUnit() string {
	for _, unit := range []string{"day", "week"} {
		if slices.Contains(q.GroupBy, unit) {
			return unit
		}
	}
	return "month"
}

// buckets cuts days wherever any of the question's units of time ends.
func (q Question) buckets(days period.Range) []period.Range {
	return days.Split(func(d period.Day) period.Range {
		bucket := days
		for _, dimension := range q.GroupBy {
			if IsTime(dimension) {
				bucket = bucket.Intersect(timeUnits[dimension](d))
			}
		}
		return bucket
	})
}

// labels returns the dimensions grouped by, apart from vendor and time.
func (q Question) labels() []fact.Dimension {
	var dimensions []fact.Dimension
	for _, d := range q.GroupBy {
		if d != "vendor" && !IsTime(d) {
			dimensions = append(dimensions, fact.Dimension(d))
		}
	}
	return dimensions
}

// filtered returns the dimensions that the question filters on.
func (q Question) filtered() (dimensions []fact.Dimension) {
	if len(q.Teams) > 0 {
		dimensions = append(dimensions, team)
	}
	if len(q.Users) > 0 {
		dimensions = append(dimensions, fact.User)
	}
	if len(q.Models) > 0 {
		dimensions = append(dimensions, fact.Model)
	}
	return dimensions
}

// needs returns the dimensions that a vendor must have: those grouped by, and those filtered on.
func (q Question) needs() []fact.Dimension {
	needed := append(q.labels(), q.filtered()...)
	slices.Sort(needed)
	return slices.Compact(needed)
}

func (q Question) byChange() bool { return q.OrderBy == "change" }

func (q Question) aboutTeams() bool {
	return len(q.Teams) > 0 || slices.Contains(q.GroupBy, string(team))
}

func (q Question) filters(sc scope) []*filter {
	models := sc.filter(fact.Model, q.Models)
	if slices.Contains(q.GroupBy, string(modelFamily)) {
		models = sc.familyFilter(q.Models)
	}
	all := []*filter{sc.userFilter(q.Users), sc.teamFilter(q.Teams), models}
	return slices.DeleteFunc(all, func(f *filter) bool { return len(f.wanted) == 0 })
}

// Report is the answer to a Question.
type Report struct {
	answer.Envelope
	Question Question
	Period   period.Period
	Totals   []Row
	// Overall is set only by ReportWithOverall, and only where it applies.
	Overall *Overall
	// Valid reports whether asking again would give this same answer. It is nil unless every source is as good as it can be.
	Valid func() bool

	directory *people.Directory
	table     *engine.Table
	measures  [2]*engine.Measure
	buckets   [2][]period.Range
	facts     [2][]vendorFacts
	// byListed has a tally if the question is about teams. It is filled with the table, which saves reading the facts again.
	byListed []tally
}

// Report answers a question. It fails only if the question is wrong or no vendor can answer it.
func (s *Service) Report(ctx context.Context, q Question) (*Report, error) {
	sc, r, err := s.beginReport(ctx, q)
	if err != nil {
		return nil, err
	}
	if err := r.fill(ctx, sc); err != nil {
		return nil, err
	}
	r.Valid = s.valid(sc.unconfined(), slices.Concat(r.facts[:]...))
	return r, nil
}

// beginReport checks a question, and returns its report with the period and no figures yet.
func (s *Service) beginReport(ctx context.Context, q Question) (scope, *Report, error) {
	q.Compare = q.Compare || q.CompareTo != "" || q.byChange()
	aboutPeople := slices.Contains(q.needs(), fact.User) || q.Metric == fact.ActiveUsers
	sc, err := s.begin(ctx, q.VendorArgs, aboutPeople, q.aboutTeams())
	if err != nil {
		return sc, nil, err
	}
	r, err := sc.newReport(q)
	return sc, r, err
}

func (sc scope) newReport(q Question) (*Report, error) {
	q, err := sc.admit(q)
	if err != nil {
		return nil, err
	}
	r := &Report{Question: q, directory: sc.directory}
	if r.Period, err = q.resolve(sc.today); err != nil {
		return nil, err
	}
	if q.CompareTo != "" {
		other, err := period.Resolve(q.CompareTo, "", "", sc.today)
		if err != nil {
			return nil, fmt.Errorf("compare_to: %w", err)
		}
		r.Period.Previous = other.Range
	}
	r.buckets = [2][]period.Range{q.buckets(r.Period.Range), q.buckets(r.Period.Previous)}
	return r, nil
}

// fill gathers the report's facts, sums them, and says what they lack.
func (r *Report) fill(ctx context.Context, sc scope) error {
	r.Question.Metric, _ = gatherInMetric(r.Question.Metric, func(metric fact.Metric) []vendorFacts {
		need := planner.Need{Metric: metric, Dimensions: r.Question.needs()}
		r.facts = sc.gatherPeriods(ctx, need, r.buckets, r.Question.Compare)
		return r.facts[current]
	})
	r.Envelope = envelopeOf(sc, r.facts[current])
	if err := r.Err(); err != nil {
		return err
	}

	filters := r.Question.filters(sc)
	if err := r.measure(ctx, sc, filters); err != nil {
		return err
	}
	// A total of 0 would pass for the usage of what was meant.
	r.Totals = []Row{}
	if !slices.ContainsFunc(filters, (*filter).matchedNothing) {
		r.Totals = r.totals()
	}
	return r.qualify(ctx, sc, filters)
}

// measure fills the table with both periods.
func (r *Report) measure(ctx context.Context, sc scope, filters []*filter) error {
	q := r.Question
	if q.aboutTeams() {
		// Usage that a filter on teams leaves out may be those teams' own.
		anyTeam := q
		anyTeam.Teams = nil
		r.byListed = []tally{sc.byListed(q.Metric, anyTeam.filters(sc)...)}
	}
	r.table = sc.table(q.labels(), filters...)
	now, before := sc.newTally(r.table, q.Metric), sc.newTally(r.table, q.Metric)
	r.measures = [2]*engine.Measure{now.Measure, before.Measure}
	perVendor := slices.Contains(q.GroupBy, "vendor")
	return cmp.Or(sc.add(ctx, r.facts[current], perVendor, now, r.byListed...), sc.add(ctx, r.facts[previous], perVendor, before))
}

// qualify adds what a reader must know to take the figures rightly.
func (r *Report) qualify(ctx context.Context, sc scope, filters []*filter) error {
	q := r.Question
	noteUnallocated(&r.Envelope, r.facts[current], q)
	r.Note(r.Period.Note)
	if r.noteCutTimes(); r.measures[current].Unattributed() {
		r.Note("Some usage has no user, so more people may have been active.")
	}
	if q.Compare {
		r.qualifyComparison()
	}
	noteMisses(&r.Envelope, filters)
	if !q.forQuery {
		if !slices.Contains(q.labels(), modelFamily) {
			noteSplitFamilies(&r.Envelope, r.table.Labels(fact.Model))
		}
		for _, t := range r.byListed {
			noteUnlistedIn(&r.Envelope, t)
		}
	}
	if q.Metric == fact.ActiveUsers {
		return sc.noteAccountTypes(ctx, &r.Envelope, r.facts[current], filters...)
	}
	return nil
}

// noteCutTimes names the weeks or months that the period's ends cut short, as their labels pass for whole ones.
func (r *Report) noteCutTimes() {
	times := r.Times()
	if len(times) < 2 {
		return
	}
	uncut := r.Question.buckets(period.Range{Start: r.Period.Start - 1, End: r.Period.End + 1})
	var cut []string
	for _, days := range []period.Range{times[0], times[len(times)-1]} {
		if !slices.Contains(uncut, days) {
			cut = append(cut, counted(days))
		}
	}
	if len(cut) > 0 {
		r.Notef("The period holds only part of a %s: %s.", r.Question.timeUnit(), strings.Join(cut, " and "))
	}
}

func counted(days period.Range) string {
	return days.String() + " (" + plain.Count(days.Len(), "day") + ")"
}

// valid keeps only what it checks, and not the table, as its result may be held for long.
func (s *Service) valid(sc scope, facts []vendorFacts) func() bool {
	if slices.ContainsFunc(facts, func(p vendorFacts) bool { return p.Lacking() || p.Status == answer.Stale }) {
		return nil
	}
	// Nothing tells when a seat list has changed.
	if slices.ContainsFunc(facts, func(p vendorFacts) bool { return p.charges != nil && !p.charges.seats.IsZero() }) {
		return nil
	}
	return func() bool {
		if sc.directory != nil {
			if directory, err := s.People.Load(); err != nil || directory != sc.directory {
				return false
			}
		}
		return period.DayOf(time.Now()) == sc.today && !slices.ContainsFunc(facts, func(p vendorFacts) bool { return !p.Unchanged() })
	}
}
