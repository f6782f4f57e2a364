package usage

import (
	"context"
	"maps"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
)

const budgetsFile = "budgets file"

// fileLimits holds the budgets file against this month's spend. A broken file is a gap, as the vendors' limits stand without it.
func (s *Service) fileLimits(ctx context.Context, q BudgetsQuestion, b *Budgets) error {
	if !q.wants(CompanyBudget) && !q.wants(TeamBudget) && !q.wants(PersonBudget) {
		return nil
	}
	file, err := s.BudgetsFile.Load()
	switch {
	case err != nil:
		b.lack(budgetsFile, "No budget of the company, a team or a person is shown: "+answer.Sentence(err.Error()))
		return nil
	case file == nil:
		b.Note("For budgets of the company, teams and people, start the server with --budgets FILE: a CSV of name and usd_per_month.")
		return nil
	case len(file.Lines) == 0:
		b.Note("The budgets file has no line below its header.")
		return nil
	}
	directory, err := s.People.Load()
	if err != nil {
		b.lack("people file", "No budget of a team or a person is shown: "+answer.Sentence(err.Error()))
		file = &budgetfile.Budgets{Lines: slices.DeleteFunc(slices.Clone(file.Lines), func(line budgetfile.Line) bool { return !isCompany(line.Name) })}
	}

	// Spend by team or person takes more requests, so it is asked for only if a line needs it.
	h, byTeam, byUser := newHolders(directory), false, false
	for _, line := range file.Lines {
		who, known := h.find(line.Name)
		byTeam = byTeam || who.kind == TeamBudget
		byUser = byUser || !known || who.kind == PersonBudget || who.kind == eachPerson
	}
	m, err := s.monthSpend(ctx, byTeam, byUser)
	if err != nil {
		return err
	}
	if b.restOn(m.Envelope); m.gap || m.leftOut {
		b.Gaps = append(b.Gaps, gapsOf(m.Sources...)...)
	}
	maps.Copy(h.users, m.users())
	lines, faults := h.assign(file)
	for _, fault := range faults {
		b.lack(budgetsFile, fault)
	}
	// A forgotten person's spend is nobody's, so their budget would pass for unused.
	forgotten, err := erase.Load(context.WithoutCancel(ctx), s.Store)
	if err != nil {
		return err
	}
	b.All = slices.DeleteFunc(m.limits(lines), func(l Limit) bool { return l.Kind == PersonBudget && forgotten.Has("", l.Name) })
	if slices.ContainsFunc(file.Lines, func(line budgetfile.Line) bool { return line.Divided }) {
		b.Note("Budgets for a year or a quarter are divided evenly over its months.")
	}
	if slices.ContainsFunc(b.All, func(l Limit) bool { return l.Kind != CompanyBudget }) {
		b.Note("Spend with no user, such as a flat fee, counts only for the company.")
	}
	return nil
}

// budgetsStatus sums up the budgets file without asking a vendor, so an address that is not in the people file passes.
// A member is told nothing of it, as its faults quote names and amounts.
func (s *Service) budgetsStatus(ctx context.Context) (summary string, faults []string) {
	file, err := s.BudgetsFile.Load()
	switch {
	case s.BudgetsFile != nil && !caller.From(ctx).Allows(access.People):
		return "set", nil
	case err != nil:
		return "cannot be read", []string{answer.Sentence(plain.Line(err.Error(), 600))}
	case file == nil:
		return "none; set --budgets to a CSV of name and usd_per_month", nil
	}
	if directory, err := s.People.Load(); err == nil {
		h := newHolders(directory)
		h.anyAddress = true
		_, faults = h.assign(file)
	}
	return plain.Count(len(file.Lines), "line"), faults
}
