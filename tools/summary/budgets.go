package summary

import (
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
)

// Budgets gives the verdict on the company's budget, and names the other limits that are in trouble.
func (w *Writer) Budgets(b *limits.Limits) string {
	var company string
	others := b.All
	if i := slices.IndexFunc(b.All, func(l limits.Limit) bool { return l.Kind == limits.Company }); i >= 0 {
		company = w.companyVerdict(b.All[i])
		others = slices.Delete(slices.Clone(b.All), i, i+1)
	}
	var files string
	if failed := b.Failures.Sources(); slices.Contains(failed, limits.BudgetsFile) || slices.Contains(failed, limits.PeopleFile) {
		files = "Some budgets could not be read, and are left out."
	}
	return sentences(company, limitsInTrouble(others, company != ""), w.omissions(b.Coverage), files)
}

func (w *Writer) companyVerdict(l limits.Limit) string {
	amount := w.evenDollars(l.Limit)
	margin := l.Limit.Float() - l.Projected.Float()
	switch l.Status {
	case budget.UsedUp:
		return fmt.Sprintf("The company has used up its %s budget, with %s spent.", amount, w.quantity(l.Used, fact.USD))
	case budget.HeadingOver:
		return fmt.Sprintf("The company will pass its %s budget around %s, and end about %s over it.", amount, l.ExceedsOn, w.about(-margin, fact.USD))
	case budget.Near:
		return fmt.Sprintf("The company has used %.0f%% of its %s budget%s.", l.Percent(), amount, w.marginLeft(l))
	case budget.OnTrack:
		return fmt.Sprintf("The company will stay about %s under its %s budget.", w.about(margin, fact.USD), amount)
	}
	return fmt.Sprintf("Too much is missing to say whether the company's %s budget will hold.", amount)
}

func (w *Writer) marginLeft(l limits.Limit) string {
	if !l.Sure {
		return ""
	}
	return fmt.Sprintf(", and should stay about %s under it", w.about(l.Limit.Float()-l.Projected.Float(), fact.USD))
}

func limitsInTrouble(all []limits.Limit, besidesCompany bool) string {
	noun := "limit"
	switch {
	case besidesCompany && len(all) == 0:
		return ""
	case len(all) == 0:
		return "No budget or limit is known for this month."
	case besidesCompany:
		noun = "other limit"
	}
	names := map[budget.Status][]string{}
	for _, l := range all {
		names[l.Status] = append(names[l.Status], l.Name)
	}
	var clauses []string
	add := func(status budget.Status, words string) {
		if n := len(names[status]); n > 0 {
			clauses = append(clauses, fmt.Sprintf("%d %s %s (%s)", n, agree(n, "is", "are"), words, some(names[status])))
		}
	}
	add(budget.UsedUp, "used up")
	add(budget.HeadingOver, "heading over")
	add(budget.Near, fmt.Sprintf("past %d%%", budget.NearPercent))
	if n := len(names[budget.Unknown]); n > 0 {
		clauses = append(clauses, fmt.Sprintf("%d cannot be judged", n))
	}
	switch {
	case len(clauses) > 0:
		return fmt.Sprintf("Of %s, %s.", plain.Count(len(all), noun), plain.And(clauses))
	case len(all) == 1:
		return fmt.Sprintf("The one %s, %s, is on track.", noun, plain.Label(all[0].Name))
	}
	return fmt.Sprintf("All %s are on track.", plain.Count(len(all), noun))
}
