package limits

import (
	"context"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// The files that can be among a result's Failures.
const (
	BudgetsFile = "budgets file"
	PeopleFile  = "people file"
)

// addFile holds the budgets file against this month's spend. A broken file is no error, as the vendors' limits stand without it.
func (s *Service) addFile(ctx context.Context, part *Limits) error {
	file, err := s.File.Load()
	switch {
	case err != nil:
		part.addFileFailure(BudgetsFile, "No budget of the company, a team or a person is shown: "+answer.Sentence(err.Error()))
		return nil
	case file == nil:
		part.Note("For budgets of the company, teams and people, start the server with --budgets FILE: a CSV of name and usd_per_month.")
		return nil
	case len(file.Lines) == 0:
		part.Note("The budgets file has no line below its header.")
		return nil
	}
	lines := file.Lines
	directory, err := s.Usage.People.Load()
	if err != nil {
		part.addFileFailure(PeopleFile, "No budget of a team or a person is shown: "+answer.Sentence(err.Error()))
		lines = slices.DeleteFunc(slices.Clone(lines), func(line budgetfile.Line) bool { return !isCompany(line.Name) })
	}

	holders := newHolders(directory)
	spend, err := s.gatherSpend(ctx, holders.subjectOf(lines))
	if err != nil {
		return err
	}
	part.takeIn(spend.Envelope)
	part.addFailures(spend.Coverage...)
	holders.addUsers(spend.users())
	assigned, faults := holders.assign(lines)
	for _, fault := range faults {
		part.addFileFailure(BudgetsFile, fault)
	}
	// A forgotten person's spend is nobody's, so their budget would pass for unused.
	forgotten, err := erase.Load(context.WithoutCancel(ctx), s.Usage.Store)
	if err != nil {
		return err
	}
	part.All = slices.DeleteFunc(spend.judge(assigned), func(limit Limit) bool { return limit.Kind == Person && forgotten.Has("", limit.Name) })
	if slices.ContainsFunc(lines, func(line budgetfile.Line) bool { return line.Divided }) {
		part.Note("Budgets for a year or a quarter are divided evenly over its months.")
	}
	if slices.ContainsFunc(part.All, func(limit Limit) bool { return limit.Kind != Company }) {
		part.Note("Spend with no user, such as a flat fee, counts only for the company.")
	}
	return nil
}

// subjectOf says whether some lines need spend by team or by person, which takes more requests.
func (h *holders) subjectOf(lines []budgetfile.Line) (about usage.Subject) {
	for _, line := range lines {
		who, known := h.find(line.Name)
		about.Teams = about.Teams || who.kind == Team
		about.People = about.People || !known || who.kind == Person || who.kind == eachPerson
	}
	return about
}

// FileStatus sums up the budgets file without asking a vendor, so an address that is not in the people file passes.
// A member is told nothing of it, as its faults quote names and amounts.
func (s *Service) FileStatus(ctx context.Context) (summary string, faults []string) {
	file, err := s.File.Load()
	switch {
	case s.File != nil && !caller.From(ctx).Allows(access.People):
		return "set", nil
	case err != nil:
		return "cannot be read", []string{answer.Sentence(plain.Line(err.Error(), 600))}
	case file == nil:
		return "none; set --budgets to a CSV of name and usd_per_month", nil
	}
	if directory, err := s.Usage.People.Load(); err == nil {
		holders := newHolders(directory)
		holders.trustsAddresses = true
		_, faults = holders.assign(file.Lines)
	}
	return plain.Count(len(file.Lines), "line"), faults
}
