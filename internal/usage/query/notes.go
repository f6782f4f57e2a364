package query

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// This file has what a query says of its result. Each thing is said once, and only of the columns that the SQL reads.

// addNotes adds what a reader must know to take the result rightly.
func (q *Query) addNotes(ctx context.Context, t *usageTable, statement *sandbox.Statement) error {
	read := t.reportsRead(statement)
	q.noteLeftOut(t.scope.Accounts, read)
	q.noteUnequalCovers()
	for _, r := range read {
		q.Note(r.Notes...)
	}
	q.notePitfalls(t, statement)

	// The labels are much the same in every metric, so the first speaks for all.
	first := slices.IndexFunc(read, isAnswered)
	if first < 0 {
		return nil
	}
	r := read[first]
	if statement.MayRead(usageTableName, string(fact.Model)) && !statement.Mentions(string(dimension.ModelFamily)) {
		r.NoteSpellings(&q.Envelope)
	}
	if statement.MayRead(usageTableName, string(dimension.Team)) {
		r.NoteUnlisted(&q.Envelope)
	}
	// user brings team, which its report knows nothing of.
	teamFromUser := t.grouping.IsGroupedBy(fact.User) && !t.grouping.IsGroupedBy(dimension.Team)
	if teamFromUser && statement.Mentions(string(dimension.Team)) && t.scope.SeesPeople() && t.scope.People.HasTeams() {
		return t.scope.NoteUnlisted(ctx, &q.Envelope, r.Question.Metric, r.Current.Facts)
	}
	return nil
}

// reportsRead returns the reports whose figures the SQL may read. If it reads none, its rows still come from them all.
func (t *usageTable) reportsRead(statement *sandbox.Statement) (read []*report.Report) {
	for i, r := range t.reports {
		if slices.ContainsFunc(t.metricColumns(i), func(c sandbox.Column) bool { return statement.MayRead(usageTableName, c.Name) }) {
			read = append(read, r)
		}
	}
	if read == nil {
		return t.reports
	}
	return read
}

// noteLeftOut says why a vendor that is in some metrics is not in others. That it has no such metric needs no reason.
func (q *Query) noteLeftOut(accounts []*vendors.Account, reports []*report.Report) {
	type lack struct{ metrics, why string }
	var lacks []lack
	vendorsWith := map[lack][]string{}
	for i, account := range accounts {
		if q.Coverage[i].IsUnsupported() {
			continue // its source says why
		}
		metricsLacking := map[string][]string{}
		for _, r := range reports {
			if why := whyLeftOut(account, r.Question, r.Coverage[i]); why != "" {
				metricsLacking[why] = append(metricsLacking[why], string(r.Question.Metric))
			}
		}
		for _, why := range slices.Sorted(maps.Keys(metricsLacking)) {
			l := lack{plain.And(metricsLacking[why]), why}
			if vendorsWith[l] == nil {
				lacks = append(lacks, l)
			}
			vendorsWith[l] = append(vendorsWith[l], account.Vendor.Name)
		}
	}
	for _, l := range lacks {
		q.Notef("Not in %s: %s. %s", l.metrics, plain.And(vendorsWith[l]), l.why)
	}
}

// whyLeftOut names no metric where it need not, so that one reason can serve several.
func whyLeftOut(account *vendors.Account, q report.Question, covered coverage.Coverage) string {
	column := usage.ColumnOf(account, q.Metric)
	switch {
	case !covered.IsUnsupported() || account.Dataset(column) == nil:
		return ""
	case account.Dataset(column, dimension.Columns(q.Needs()...)...) == nil:
		return "There are no figures by " + usage.LackedDimension(account, column, q.Needs()) + "."
	}
	return covered.Detail
}

func (q *Query) noteUnequalCovers() {
	shared := slices.Clone(q.Covers[q.Metrics[0]])
	var metrics []string
	unequal := false
	for _, metric := range q.Metrics {
		metrics = append(metrics, string(metric))
		unequal = unequal || !slices.Equal(q.Covers[metric], q.Covers[q.Metrics[0]])
		shared = slices.DeleteFunc(shared, func(vendor string) bool { return !slices.Contains(q.Covers[metric], vendor) })
	}
	switch {
	case !unequal:
	case len(shared) == 0:
		q.Notef("%s cover different vendors, so a ratio of them would mislead.", plain.And(metrics))
	default:
		q.Notef("%s cover different vendors; for a fair ratio, pass vendors=[%s].", plain.And(metrics), strings.Join(shared, ", "))
	}
}

// CoversText is Covers in words. Metrics that have the same vendors are named together.
func (q *Query) CoversText() string {
	var parts []string
	metricsFrom := map[string][]string{}
	for _, metric := range q.Metrics {
		from := strings.Join(q.Covers[metric], ", ")
		if from == "" {
			from = "no vendor"
		}
		if lacking := q.leftOut[metric]; len(lacking) > 0 {
			from += " (lacks " + strings.Join(lacking, ", ") + ")"
		}
		if metricsFrom[from] == nil {
			parts = append(parts, from)
		}
		metricsFrom[from] = append(metricsFrom[from], string(metric))
	}
	for i, from := range parts {
		parts[i] = fmt.Sprintf("%s from %s", plain.And(metricsFrom[from]), from)
	}
	return strings.Join(parts, "; ")
}

// notePitfalls warns of valid SQL whose result would be taken for something else.
func (q *Query) notePitfalls(t *usageTable, statement *sandbox.Statement) {
	q.Note(q.Result.Notes...)
	// A person is in one row at most, if rows differ only by user or team.
	overlap := slices.ContainsFunc(t.question.GroupBy, func(name fact.Dimension) bool { return dimension.Of(name).Column != fact.User })
	if overlap && statement.Mentions(string(fact.ActiveUsers)) && (statement.Calls("sum") || statement.Calls("total")) {
		q.Note("A sum of active_users can count a person twice; add user to group_by and write count(DISTINCT user).")
	}
	if t.scope.Unconfined().People == nil && statement.Mentions(peopleTable, string(dimension.Team), nameColumn) {
		q.Note("Nobody has a name or a team, and the table people is empty; start the server with --people FILE.")
	}
}
