package report

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension/family"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// noteFigures adds what a reader must know to take the figures rightly.
func (r *Report) noteFigures(ctx context.Context, filters []*usage.Filter) error {
	q := r.Question
	usage.NoteUnallocated(&r.Envelope, r.Current.Facts, q.Labelled(), q.filtered())
	r.Note(r.Period.Note)
	r.noteCutTimes()
	if r.Current.Tally.Unattributed() {
		r.Note("Some usage has no user, so more people may have been active.")
	}
	if q.Compare {
		r.noteComparison()
	}
	usage.NoteMisses(&r.Envelope, filters)
	if q.Metric == fact.ActiveUsers {
		return r.noteAccountTypes(ctx, filters)
	}
	return nil
}

func (r *Report) noteLabels() {
	if !r.Question.IsGroupedBy(dimension.ModelFamily) {
		r.NoteSpellings(&r.Envelope)
	}
	r.NoteUnlisted(&r.Envelope)
}

// NoteSpellings points out the models that have several rows, under different spellings.
func (r *Report) NoteSpellings(e *answer.Envelope) {
	spellings := map[string]int{}
	for _, model := range r.Current.Tally.Labels(fact.Model) {
		spellings[family.Of(model)]++
	}
	maps.DeleteFunc(spellings, func(_ string, count int) bool { return count < 2 })
	if len(spellings) > 0 {
		e.Notef("Vendors spell some models differently (%s); group by model_family to join them.", plain.List(slices.Sorted(maps.Keys(spellings)), 2))
	}
}

// NoteUnlisted says how much usage has no team for want of a row in the people file, if the report is about teams.
func (r *Report) NoteUnlisted(e *answer.Envelope) {
	if r.unlisted != nil {
		r.unlisted.Note(e)
	}
}

// noteCutTimes names the weeks or months that the period's ends cut short, as their labels pass for whole ones.
func (r *Report) noteCutTimes() {
	buckets := r.Current.Buckets
	if len(buckets) < 2 {
		return
	}
	uncut := r.Question.Buckets(period.Range{Start: r.Period.Start - 1, End: r.Period.End + 1})
	var cut []string
	for _, days := range []period.Range{buckets[0], buckets[len(buckets)-1]} {
		if !slices.Contains(uncut, days) {
			cut = append(cut, withLength(days))
		}
	}
	if len(cut) > 0 {
		r.Notef("The period holds only part of a %s: %s.", r.Question.timeUnit(), strings.Join(cut, " and "))
	}
}

func withLength(days period.Range) string {
	return days.String() + " (" + plain.Count(days.Len(), "day") + ")"
}

// noteAccountTypes says how many of the active users are not known to be people.
func (r *Report) noteAccountTypes(ctx context.Context, filters []*usage.Filter) error {
	types, err := r.scope.Unconfined().AccountTypes(ctx, r.Current.Facts, filters...)
	if err != nil {
		return err
	}
	counts := map[vendors.AccountType]int{}
	for _, accountType := range types {
		counts[accountType]++
	}
	var kinds []string
	if n := counts[vendors.ServiceAccount]; n > 0 {
		kinds = append(kinds, plain.Count(n, "service account"))
	}
	if n := counts[vendors.UnknownAccount]; n > 0 {
		kinds = append(kinds, plain.Count(n, "account")+" that may not be people, having no address")
	}
	if len(kinds) > 0 {
		r.Notef("The total of %s includes %s.", plain.Count(len(types), "active user"), plain.And(kinds))
	}
	return nil
}
