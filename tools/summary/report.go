package summary

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
)

// Report names the leader of a ranking, or else gives the total.
func (w *Writer) Report(r *report.Report) string {
	words := reportWords{Writer: w, Report: r, when: during(r.Period.Range, r.Today)}
	switch winner := words.overallWinner(); {
	case winner != "" && words.byLargest():
		return winner
	case winner != "":
		return sentences(words.ownAnswer(), winner)
	}
	return sentences(words.ownAnswer(), w.omissions(r.Coverage))
}

type reportWords struct {
	*Writer
	*report.Report
	when string
}

func (r reportWords) byLargest() bool { return !r.Question.Ascending() && !r.Question.ByChange() }

// overallWinner answers a question about credits in dollars, which can be compared across vendors. It is "" if there is no such answer.
func (r reportWords) overallWinner() string {
	if r.Overall == nil {
		return ""
	}
	named := r.named(r.Overall.Ranking)
	if len(named) == 0 {
		return ""
	}
	worth := fmt.Sprintf("worth %s across %s", r.quantity(named[0].Value, fact.USD), plain.Count(len(r.Overall.Vendors), "vendor"))
	if r.aboutOne() {
		return sentences(fmt.Sprintf("%s had usage %s %s.", r.label(named[0]), worth, r.when), r.omissions(r.Overall.Coverage))
	}
	winner := fmt.Sprintf("%s used the most %s, %s%s.", r.label(named[0]), r.when, worth, r.runnerUp(r.Overall.Ranking))
	if filters := r.filters(); filters != "" {
		winner = capital(strings.TrimSpace(filters)) + ", " + winner
	}
	clauses := append([]string{"ranks by dollars, since credits differ by vendor"}, r.omitted(r.Overall.Coverage)...)
	return sentences(winner, thisAnswer(clauses))
}

// aboutOne reports whether the rows can only be of one user or team, so that there is no ranking.
func (r reportWords) aboutOne() bool {
	q := r.Question
	return r.isByOnly(fact.User) && len(q.Users) == 1 || r.isByOnly(dimension.Team) && len(q.Teams) == 1
}

func (r reportWords) isByOnly(name fact.Dimension) bool {
	return len(r.Question.GroupBy) == 1 && r.Question.IsGroupedBy(name)
}

// ownAnswer is the answer in the question's own metric.
func (r reportWords) ownAnswer() string {
	q := r.Question
	if len(r.Totals) == 0 {
		return fmt.Sprintf("No usage %s matches the filters, so there is no total.", r.when)
	}
	// A ranking of vendors by their own credits would compare what cannot be compared.
	byVendorAlone := q.Metric == fact.Credits && r.isByOnly(dimension.Vendor)
	onlyByTime := !slices.ContainsFunc(q.GroupBy, func(d fact.Dimension) bool { return !dimension.IsTime(d) })
	if len(q.GroupBy) == 0 || byVendorAlone || r.aboutOne() || q.Timed() && (!onlyByTime || len(r.Totals) > 1) {
		return r.totals()
	}
	rankings := r.Leaders()
	switch {
	case q.Timed():
		return sentences(r.totals(), r.peak(rankings[0]))
	case len(rankings) > 1:
		return r.leaderAtEachVendor(rankings)
	}
	leader := r.leader(rankings[0])
	if leader == "" {
		return r.totals()
	}
	total := r.Totals[0]
	return fmt.Sprintf("%s; the total%s was %s%s.", leader, r.filters(), figure(total.Value, total.Unit), r.change(total))
}

// totals gives each total, with its change if there is one.
func (r reportWords) totals() string {
	amounts := make([]string, len(r.Totals))
	for i, total := range r.Totals {
		amounts[i] = r.quantity(total.Value, total.Unit) + r.change(total)
	}
	subject := map[fact.Metric]string{fact.CostUSD: "usage cost", fact.SpendUSD: "spend"}[r.Question.Metric]
	if subject == "" {
		subject = "usage"
	}
	if r.Question.Metric == fact.ActiveUsers {
		return fmt.Sprintf("There %s %s%s %s.", agree(int(r.Totals[0].Value.Float()), "was", "were"), amounts[0], r.filters(), r.when)
	}
	sentence := fmt.Sprintf("Total %s%s %s was %s.", subject, r.filters(), r.when, plain.And(amounts))
	if len(amounts) > 1 {
		return sentence + " Different vendors' credits cannot be added."
	}
	return sentence
}

// filters returns " for " and what the question was narrowed to, or "".
func (r reportWords) filters() string {
	q := r.Question
	if chosen := slices.Concat(q.Users, q.Teams, q.Models); len(chosen) > 0 {
		return " for " + some(chosen)
	}
	return ""
}

// change compares a row with the previous period, in brackets, if that is known.
func (r reportWords) change(row report.Row) string {
	change := row.Change.Float()
	previous := row.Previous.Float()
	direction := "up"
	switch {
	case row.Change.IsZero():
		return ""
	case change == 0:
		return " (unchanged)"
	case change < 0:
		direction = "down"
	}
	if previous > 0 {
		direction += fmt.Sprintf(" %.1f%%", 100*math.Abs(change)/previous)
	}
	return fmt.Sprintf(" (%s from %s)", direction, figure(row.Previous, row.Unit))
}

// leader is a clause that names the first row of the only ranking, or "" if no row can be said to lead.
func (r reportWords) leader(ranking []report.Row) string {
	first, found := r.first(ranking)
	switch {
	case !found && r.Question.ByChange() && len(ranking) > 0 && !ranking[0].Change.IsZero():
		return fmt.Sprintf("No %s had a %s %s", strings.ReplaceAll(strings.Join(dimension.Texts(r.Question.GroupBy), " and "), "_", " "), r.movement(), r.when)
	case !found:
		return ""
	case r.Question.ByChange():
		return fmt.Sprintf("%s had the largest %s %s, to %s%s", r.label(first), r.movement(), r.when, r.quantity(first.Value, first.Unit), r.change(first))
	}
	return fmt.Sprintf("%s had %s %s, at %s%s", r.label(first), r.superlative(r.plural(first.Unit)), r.when, figure(first.Value, first.Unit), r.runnerUp(ranking))
}

func (r reportWords) leaderAtEachVendor(rankings [][]report.Row) string {
	var leaders []string
	for _, ranking := range rankings {
		first, found := r.first(ranking)
		if !found {
			continue
		}
		amount := r.quantity(first.Value, first.Unit)
		if r.Question.ByChange() {
			amount = "by " + strings.TrimPrefix(r.quantity(first.Change, first.Unit), "-")
		}
		leaders = append(leaders, fmt.Sprintf("%s (%s)", r.label(first), amount))
	}
	if len(leaders) == 0 {
		return r.totals()
	}
	won := r.superlative("credits")
	if r.Question.ByChange() {
		won = "the largest " + r.movement()
	}
	return fmt.Sprintf("Vendors' credits cannot be compared, so each has its own ranking. %s, %s went to %s.", capital(r.when), won, plain.And(leaders))
}

// peak names the highest or lowest day, week or month.
func (r reportWords) peak(ranking []report.Row) string {
	if len(ranking) < 2 || !r.byLargest() || ranking[0].Value.Float() <= 0 {
		return ""
	}
	label, _ := r.Time(ranking[0].Bucket)
	if ranking[0].Day == "" && ranking[0].Week != "" {
		label = "the week of " + label
	}
	return fmt.Sprintf("The peak was %s, at %s.", label, r.quantity(ranking[0].Value, ranking[0].Unit))
}

// first returns the row that leads a ranking. By change, it must have moved the way that was asked about.
func (r reportWords) first(ranking []report.Row) (row report.Row, found bool) {
	named := r.named(ranking)
	if len(named) == 0 {
		return row, false
	}
	change := named[0].Change.Float()
	moved := r.Question.Ascending() && change < 0 || !r.Question.Ascending() && change > 0
	return named[0], moved || !r.Question.ByChange()
}

// runnerUp says how close the race was, and whether what is nobody's came first.
func (r reportWords) runnerUp(ranking []report.Row) string {
	named := r.named(ranking)
	switch {
	case !r.byLargest():
		return ""
	case r.label(ranking[0]) != r.label(named[0]):
		return fmt.Sprintf(", apart from %s under %s", figure(ranking[0].Value, ranking[0].Unit), r.label(ranking[0]))
	case len(named) < 2:
		return ""
	case named[1].Value == named[0].Value:
		return ", level with " + r.label(named[1])
	}
	return fmt.Sprintf(", ahead of %s at %s", r.label(named[1]), figure(named[1].Value, named[1].Unit))
}

// named leaves out the rows that are nobody's.
func (r reportWords) named(ranking []report.Row) []report.Row {
	return slices.DeleteFunc(slices.Clone(ranking), func(row report.Row) bool {
		return slices.ContainsFunc(r.Question.GroupBy, func(d fact.Dimension) bool { return usage.IsPlaceholder(row.Label(d)) })
	})
}

// label joins a row's labels, as in "Platform / gpt-5".
func (r reportWords) label(row report.Row) string {
	labels := make([]string, len(r.Question.GroupBy))
	for i, name := range r.Question.GroupBy {
		labels[i] = plain.Label(row.Label(name))
		if name == dimension.Vendor {
			labels[i] = r.names(row.Vendor)
		}
	}
	return strings.Join(labels, " / ")
}

func (r reportWords) movement() string {
	if r.Question.Ascending() {
		return "fall"
	}
	return "rise"
}

func (r reportWords) superlative(noun string) string {
	most, least := "most", "fewest"
	switch r.Question.Metric {
	case fact.CostUSD:
		most = "highest"
		least = "lowest"
		noun = "usage cost"
	case fact.SpendUSD:
		most = "highest"
		least = "lowest"
		noun = "spend"
	}
	if r.Question.Ascending() {
		return "the " + least + " " + noun + " (of those with any)"
	}
	return "the " + most + " " + noun
}
