package usage

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/sandbox"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// This file has what a query says of its result. Each thing is said once, and only of the columns that the SQL reads.

// qualify adds what a reader must know to take the result rightly.
func (a *Query) qualify(ctx context.Context, t *usageTable, statement *sandbox.Statement) error {
	read := t.reportsRead(statement)
	a.noteLeftOut(t.sc.accounts, read)
	a.noteUnequalCovers()
	for _, r := range read {
		for _, note := range r.Notes {
			a.Note(note)
		}
	}
	a.notePitfalls(t.question, statement, t.sc)

	// The labels are much the same in every metric, so the first speaks for all.
	first := slices.IndexFunc(read, func(r *Report) bool { return r.table != nil })
	if first < 0 {
		return nil
	}
	r := read[first]
	if statement.MayRead(usageTableName, string(fact.Model)) && !statement.Mentions(string(modelFamily)) {
		noteSplitFamilies(&a.Envelope, r.table.Labels(fact.Model))
	}
	if statement.MayRead(usageTableName, string(team)) {
		for _, byListed := range r.byListed {
			noteUnlistedIn(&a.Envelope, byListed)
		}
	}
	// user brings team, which its report knows nothing of.
	teamFromUser := !r.Question.aboutTeams() && slices.Contains(t.question.GroupBy, string(fact.User))
	if teamFromUser && statement.Mentions(string(team)) && t.sc.member == nil && t.sc.directory.HasTeams() {
		return t.sc.noteUnlisted(ctx, &a.Envelope, r.Question.Metric, r.facts[current])
	}
	return nil
}

// reportsRead returns the reports whose figures the SQL may read. If it reads none, its rows still come from them all.
func (t *usageTable) reportsRead(statement *sandbox.Statement) (read []*Report) {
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
func (a *Query) noteLeftOut(accounts []*vendors.Account, reports []*Report) {
	type lack struct{ metrics, why string }
	var lacks []lack
	vendorsWith := map[lack][]string{}
	for i, account := range accounts {
		if a.Sources[i].Status == answer.Unsupported {
			continue // its source says why
		}
		metricsLacking := map[string][]string{}
		for _, r := range reports {
			if why := whyLeftOut(account, r.Question, r.Sources[i]); why != "" {
				metricsLacking[why] = append(metricsLacking[why], string(r.Question.Metric))
			}
		}
		for _, why := range slices.Sorted(maps.Keys(metricsLacking)) {
			l := lack{plain.And(metricsLacking[why]), why}
			if vendorsWith[l] == nil {
				lacks = append(lacks, l)
			}
			vendorsWith[l] = append(vendorsWith[l], account.Name)
		}
	}
	for _, l := range lacks {
		a.Notef("Not in %s: %s. %s", l.metrics, plain.And(vendorsWith[l]), l.why)
	}
}

// whyLeftOut names no metric where it need not, so that one reason can serve several.
func whyLeftOut(a *vendors.Account, q Question, source answer.Source) string {
	switch column := columnOf(a, q.Metric); {
	case source.Status != answer.Unsupported, a.Dataset(column) == nil:
		return ""
	case a.Dataset(column, stored(q.needs())...) == nil:
		return "There are no figures by " + lackedBy(a, column, q.needs()) + "."
	}
	return source.Detail
}

func (a *Query) noteUnequalCovers() {
	shared, unequal := slices.Clone(a.Covers[a.Metrics[0]]), false
	var metrics []string
	for _, metric := range a.Metrics {
		metrics = append(metrics, string(metric))
		unequal = unequal || !slices.Equal(a.Covers[metric], a.Covers[a.Metrics[0]])
		shared = slices.DeleteFunc(shared, func(vendor string) bool { return !slices.Contains(a.Covers[metric], vendor) })
	}
	switch {
	case !unequal:
	case len(shared) == 0:
		a.Notef("%s cover different vendors, so a ratio of them would mislead.", plain.And(metrics))
	default:
		a.Notef("%s cover different vendors; for a fair ratio, pass vendors=[%s].", plain.And(metrics), strings.Join(shared, ", "))
	}
}

// CoversText is Covers in words. Metrics that have the same vendors are named together.
func (a *Query) CoversText() string {
	var parts []string
	metricsFrom := map[string][]string{}
	for _, metric := range a.Metrics {
		from := strings.Join(a.Covers[metric], ", ")
		if from == "" {
			from = "no vendor"
		}
		if lacking := a.leftOut[metric]; len(lacking) > 0 {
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
func (a *Query) notePitfalls(q QueryQuestion, statement *sandbox.Statement, sc scope) {
	for _, note := range a.Result.Notes {
		a.Note(note)
	}
	// A person is in one row at most, if rows differ only by user or team.
	overlap := slices.ContainsFunc(q.GroupBy, func(d string) bool { return storedAs(fact.Dimension(d)) != fact.User })
	if overlap && statement.Mentions(string(fact.ActiveUsers)) && (statement.Calls("sum") || statement.Calls("total")) {
		a.Note("A sum of active_users can count a person twice; add user to group_by and write count(DISTINCT user).")
	}
	if sc.unconfined().directory == nil && statement.Mentions(peopleTable, string(team), nameColumn) {
		a.Note("Nobody has a name or a team, and the table people is empty; start the server with --people FILE.")
	}
}
