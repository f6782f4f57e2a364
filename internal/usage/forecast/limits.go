package forecast

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// addVendorLimits gives an account's rows the limits that its vendor holds: caps for users, and the plan's for the whole.
func (f *Forecast) addVendorLimits(ctx context.Context, service *usage.Service, scope usage.Scope, facts usage.Facts, by []fact.Dimension, rows []Row) error {
	account := facts.Account
	switch {
	case len(rows) == 0:
	case slices.Contains(by, fact.User) && account.Budgets != nil:
		caps, failure := budget.ReadCaps(ctx, service, account)
		if failure == "" {
			return f.addCaps(ctx, scope, facts, caps, rows)
		}
		f.Note(failure)
	// A plan's limit is on usage, so it is no budget for a row that has fees in it.
	case len(by) == 0 && account.Allowance != nil && !facts.HasFees():
		f.addPlan(account, budget.ReadPlan(ctx, service, account, f.Today), &rows[0])
	}
	return nil
}

func (f *Forecast) addCaps(ctx context.Context, scope usage.Scope, facts usage.Facts, caps []budget.Cap, rows []Row) error {
	// A cap limits one of the vendor's accounts, not everything that aliases fold into its person.
	capped, cappedScope := rows, scope
	if scope.People.HasAliases() {
		cappedScope = scope.ByLogin()
		var err error
		if capped, err = project(ctx, cappedScope, facts, fact.User); err != nil {
			return err
		}
	}
	account := facts.Account
	rowOf := byUser(rows)
	cappedOf := byUser(capped)
	var passed []string
	var heading []*Row
	for _, c := range caps {
		row := rowOf[scope.People.User(c.Account)]
		own := cappedOf[cappedScope.People.User(c.Account)]
		amount, isSet := c.Amount()
		if !isSet || row == nil || own == nil || row.ExceedsOn != 0 {
			continue
		}
		limit, ok := account.Prices.On(f.Today).Convert(amount, c.Unit, row.Unit)
		if !ok {
			f.Notef("%s's budgets are in %s, so they are not held against %s.", account.Title, c.Unit, row.Unit)
			continue
		}
		if own.Used != row.Used {
			f.Note("Where a person has several accounts, the row adds them up, but budget and exceeds_on are those of one account.")
		}
		verdict := own.against(limit, f.Today)
		row.Budget, row.ExceedsOn = limit, verdict.ExceedsOn
		switch {
		case verdict.IsPassed():
			passed = append(passed, row.User)
		case verdict.ExceedsOn != 0:
			heading = append(heading, row)
		}
	}
	f.noteOverruns(account, passed, heading)
	f.Note(budget.CapsNote(account))
	return nil
}

func byUser(rows []Row) map[string]*Row {
	index := make(map[string]*Row, len(rows))
	for i := range rows {
		index[rows[i].User] = &rows[i]
	}
	return index
}

// noteOverruns names those whom a list of the heaviest users may well leave out.
func (f *Forecast) noteOverruns(account *vendors.Account, passed []string, heading []*Row) {
	const most = 12
	if len(passed) > 0 {
		slices.Sort(passed)
		f.Notef("Already past their %s budget, on an estimated day: %s.", account.Title, plain.List(slices.Compact(passed), most))
	}
	slices.SortFunc(heading, func(a, b *Row) int { return cmp.Or(cmp.Compare(a.ExceedsOn, b.ExceedsOn), cmp.Compare(a.User, b.User)) })
	var names []string
	for _, row := range heading {
		names = append(names, fmt.Sprintf("%s (%s)", row.User, row.ExceedsOn))
	}
	if len(names) > 0 {
		f.Notef("Heading past their %s budget: %s.", account.Title, plain.List(names, most))
	}
}

func (f *Forecast) addPlan(account *vendors.Account, plan budget.Plan, row *Row) {
	if plan.Unjudged != "" {
		f.Note(plan.Unjudged)
		return
	}
	limit, ok := account.Prices.On(f.Today).Convert(plan.Limit, plan.Unit, row.Unit)
	if !ok {
		return
	}
	verdict := plan.Judge(limit, row.forecast, f.Today)
	row.Budget, row.ExceedsOn = limit, verdict.ExceedsOn
	if plan.Period != f.Month {
		f.Notef("%s's budget runs by its billing period, while used and projected are for the calendar month.", account.Title)
	}
	f.Notef("The %s plan's monthly limit of %s credits %s. It has used %s in its billing period, %s.",
		account.Title, plain.Grouped(plan.Limit.String()), inWords(verdict), plain.Grouped(plan.Used.String()), plan.Period)
}

func inWords(verdict budget.Verdict) string {
	switch {
	case verdict.IsPassed():
		return "is already exceeded"
	case verdict.Status == budget.UsedUp:
		return "is used up"
	case verdict.Projected.IsZero():
		return "cannot be judged without a projection"
	case verdict.Status == budget.HeadingOver:
		return "will not hold: at this pace it is exceeded on " + verdict.ExceedsOn.String()
	case verdict.Close:
		return "should hold, though the top of the range is over it"
	}
	return "should hold"
}
