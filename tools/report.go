package tools

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/tools/chart"
)

type reportResult struct {
	opening
	*answer.Envelope
	Metric   fact.Metric     `json:"metric"`
	Period   period.Range    `json:"period"`
	Previous period.Range    `json:"previous_period,omitzero"`
	Overall  *report.Overall `json:"overall,omitempty"`
	Totals   []report.Row    `json:"totals"`
	answer.Page[report.Row]
}

func (s *Set) report(ctx context.Context, q report.Question) (view[reportResult], error) {
	r, err := report.AskWithOverall(ctx, s.options.Usage, q)
	if err != nil {
		return view[reportResult]{}, err
	}
	v := s.reportView(r)
	v.valid = r.Valid
	return v, nil
}

func (s *Set) chart(ctx context.Context, q report.Question) (view[reportResult], error) {
	r, err := report.AskWithOverall(ctx, s.options.Usage, q)
	if err != nil {
		return view[reportResult]{}, err
	}
	v := s.reportView(r)
	v.chart = chart.Of(r, reportTitle(r.Question), reportDates(r))
	return v, nil
}

func (s *Set) reportView(r *report.Report) view[reportResult] {
	listing := r.Listing()
	result := reportResult{
		opening: opening{s.summaries.Report(r)}, Envelope: &r.Envelope,
		Metric: r.Question.Metric, Period: r.Period.Range, Overall: r.Overall, Totals: r.Totals,
	}
	if r.Question.Compare {
		result.Previous = r.Period.Previous
	}
	return listView(&r.Envelope, &listing, r.Question.Limit, func(page answer.Page[report.Row]) (reportResult, string) {
		result.Page = page
		return result, reportText(r, page)
	}).under(result.opening)
}

// reportTitle says what was measured, as in "Credits by user, for the teams Platform".
func reportTitle(q report.Question) string {
	title := strings.ToUpper(string(q.Metric[:1])) + strings.ReplaceAll(string(q.Metric[1:]), "_", " ")
	if money, ok := strings.CutSuffix(title, " usd"); ok {
		title = money + " in US dollars"
	}
	if len(q.GroupBy) > 0 {
		title += " by " + strings.Join(dimension.Texts(q.GroupBy), " and ") + when(q.ByChange(), ", ordered by change")
	}
	for _, values := range [][]string{q.Users, q.Teams, q.Models} {
		if len(values) > 0 {
			title += ", for " + plain.List(values, 3)
		}
	}
	return title
}

func reportDates(r *report.Report) string {
	dates := r.Period.String()
	if r.Question.Compare {
		dates += " against " + r.Period.Previous.String()
	}
	return dates + " (UTC)"
}

func reportText(r *report.Report, page answer.Page[report.Row]) string {
	dimensions := r.Dimensions()
	table := plain.NewTable(slices.Concat(dimension.Texts(dimensions), []string{"name", "value", "unit", shareHeading(r.Question.Metric), "previous", "change", "change %", "note"})...)
	// One person is in many rows, so counts of people are no shares of their total.
	additive := r.Question.Metric != fact.ActiveUsers
	named := slices.ContainsFunc(page.Rows, report.Row.NameSaysMore)
	for _, row := range page.Rows {
		cells := make([]string, 0, len(dimensions)+8)
		for _, name := range dimensions {
			cells = append(cells, row.Label(name))
		}
		total := r.Totals[slices.IndexFunc(r.Totals, func(t report.Row) bool { return t.Unit == row.Unit })]
		table.Add(append(cells, when(named, row.Name), amount(row.Value, row.Unit), row.Unit, when(additive, percent(row.Value, total.Value)),
			amount(row.Previous, row.Unit), signed(amount(row.Change, row.Unit)), signed(percent(row.Change, row.Previous)), lacks(r, row))...)
	}

	return paragraphs(reportTitle(r.Question)+", "+reportDates(r)+".\n"+totalsText(r), overallText(r), table.String())
}

func overallText(r *report.Report) string {
	if r.Overall == nil || len(r.Overall.Rows) == 0 {
		return ""
	}
	by := r.Question.GroupBy[0]
	table := plain.NewTable(string(by), "cost_usd")
	for _, row := range r.Overall.Rows {
		table.Add(row.Label(by), amount(row.Value, row.Unit))
	}
	without := when(len(r.Overall.LeftOut) > 0, " (lacks "+strings.Join(r.Overall.LeftOut, ", ")+")")
	return paragraphs("Overall, in dollars at "+strings.Join(r.Overall.Vendors, ", ")+without+":\n", table.String(), "In each vendor's own credits:\n")
}

func shareHeading(metric fact.Metric) string {
	if metric == fact.Credits {
		return "share of vendor's total"
	}
	return "share of total"
}

// lacks says what a row's or a total's value leaves out.
func lacks(r *report.Report, row report.Row) string {
	var missing []string
	if r.Current.Extent(row.Vendor, row.Bucket).LacksDays {
		missing = append(missing, "days"+when(r.Question.Metric == fact.SpendUSD, " or charges"))
	}
	if len(row.LeftOut) > 0 {
		missing = append(missing, strings.Join(row.LeftOut, ", "))
	}
	return when(len(missing) > 0, "lacks "+strings.Join(missing, ", and all of "))
}

func totalsText(r *report.Report) string {
	var totals strings.Builder
	for _, t := range r.Totals {
		of := cmp.Or(t.Vendor, strings.Join(r.Coverage.Where(coverage.Coverage.HasData).Sources(), ", "))
		without := lacks(r, t)
		totals.WriteString("Total for " + of + ": " + amount(t.Value, t.Unit) + " " + t.Unit + when(without != "", " ("+without+")"))
		if !t.Previous.IsZero() {
			totals.WriteString("; previous " + amount(t.Previous, t.Unit))
		}
		if !t.Change.IsZero() {
			growth := signed(percent(t.Change, t.Previous))
			totals.WriteString(", change " + signed(amount(t.Change, t.Unit)) + when(growth != "", " ("+growth+")"))
		}
		totals.WriteString("\n")
	}
	return totals.String()
}
