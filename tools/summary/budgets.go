package summary

import (
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// Budgets gives the verdict on the company's budget, and names the other limits that are in trouble.
func (w *Writer) Budgets(b *usage.Budgets) string {
	var company string
	others := b.All
	if i := slices.IndexFunc(b.All, func(l usage.Limit) bool { return l.Kind == usage.CompanyBudget }); i >= 0 {
		company = w.companyVerdict(b.All[i])
		others = slices.Delete(slices.Clone(b.All), i, i+1)
	}
	var files string
	if slices.ContainsFunc(b.Gaps, func(gap usage.Gap) bool { return w.titles[gap.Subject] == "" }) {
		files = "Some budgets could not be read, and are left out."
	}
	return sentences(company, limitsInTrouble(others, company != ""), w.omissions(b.Sources), files)
}

func (w *Writer) companyVerdict(l usage.Limit) string {
	budget, margin := w.limit(l.Limit, fact.USD), l.Limit.Float()-l.Projected.Float()
	switch l.Status {
	case usage.UsedUp:
		return fmt.Sprintf("The company has used up its %s budget, with %s spent.", budget, w.quantity(l.Used, fact.USD))
	case usage.HeadingOver:
		return fmt.Sprintf("The company will pass its %s budget around %s, and end about %s over it.", budget, l.ExceedsOn, w.about(-margin, fact.USD))
	case usage.Near:
		return fmt.Sprintf("The company has used %.0f%% of its %s budget%s.", l.Percent(), budget, w.marginLeft(l))
	case usage.OnTrack:
		return fmt.Sprintf("The company will stay about %s under its %s budget.", w.about(margin, fact.USD), budget)
	}
	return fmt.Sprintf("Too much is missing to say whether the company's %s budget will hold.", budget)
}

func (w *Writer) marginLeft(l usage.Limit) string {
	if !l.Projectable() {
		return ""
	}
	return fmt.Sprintf(", and should stay about %s under it", w.about(l.Limit.Float()-l.Projected.Float(), fact.USD))
}

func limitsInTrouble(limits []usage.Limit, besidesCompany bool) string {
	noun := "limit"
	switch {
	case besidesCompany && len(limits) == 0:
		return ""
	case len(limits) == 0:
		return "No budget or limit is known for this month."
	case besidesCompany:
		noun = "other limit"
	}
	names := map[usage.LimitStatus][]string{}
	for _, l := range limits {
		names[l.Status] = append(names[l.Status], l.Name)
	}
	var clauses []string
	add := func(status usage.LimitStatus, words string) {
		if n := len(names[status]); n > 0 {
			clauses = append(clauses, fmt.Sprintf("%d %s %s (%s)", n, agree(n, "is", "are"), words, some(names[status])))
		}
	}
	add(usage.UsedUp, "used up")
	add(usage.HeadingOver, "heading over")
	add(usage.Near, fmt.Sprintf("past %d%%", usage.NearPercent))
	if n := len(names[usage.Unknown]); n > 0 {
		clauses = append(clauses, fmt.Sprintf("%d cannot be judged", n))
	}
	switch {
	case len(clauses) > 0:
		return fmt.Sprintf("Of %s, %s.", plain.Count(len(limits), noun), plain.And(clauses))
	case len(limits) == 1:
		return fmt.Sprintf("The one %s, %s, is on track.", noun, plain.Label(limits[0].Name))
	}
	return fmt.Sprintf("All %s are on track.", plain.Count(len(limits), noun))
}
