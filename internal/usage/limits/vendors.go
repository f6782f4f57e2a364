package limits

import (
	"context"
	"fmt"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/projection"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// addCaps holds an account's caps against the users that they are set on. The scope has no people file, so no alias is folded in.
func (s *Service) addCaps(ctx context.Context, scope usage.Scope, account *vendors.Account, part *Limits) error {
	caps, failure := budget.ReadCaps(ctx, s.Usage, account)
	if account.Problem != nil {
		failure = answer.Sentence(account.Problem.Error())
	}
	if failure != "" {
		failed := coverage.None(account.Vendor.Name, coverage.Missing, failure)
		part.Include(failed)
		part.addFailures(failed)
		return nil
	}
	part.Include(coverage.Whole(account.Vendor.Name, part.Month))
	part.Note(budget.CapsNote(account))
	for _, metric := range []fact.Metric{fact.Credits, fact.CostUSD} {
		inMetric := slices.DeleteFunc(slices.Clone(caps), func(c budget.Cap) bool {
			_, isSet := c.Amount()
			return !isSet || (c.Unit == fact.USD) != (metric == fact.CostUSD)
		})
		if len(inMetric) == 0 {
			continue
		}
		facts := scope.Gather(ctx, account, projection.RequestWithToday(scope.Today, metric, fact.User))
		if err := part.judgeCaps(ctx, scope, facts, inMetric); err != nil {
			return err
		}
	}
	return nil
}

func (l *Limits) judgeCaps(ctx context.Context, scope usage.Scope, facts usage.Facts, caps []budget.Cap) error {
	if facts.IsUnsupported() {
		facts.Coverage = facts.Recast(coverage.Unsupported, coverage.Missing).Introduced(fmt.Sprintf("Its caps in %s cannot be judged.", caps[0].Unit))
	}
	l.takeIn(scope.Envelope([]usage.Facts{facts}))
	l.addFailures(facts.Coverage)
	groups, err := projection.Groups(ctx, scope, facts, fact.User)
	if err != nil {
		return err
	}
	byUser := map[string]projection.Group{}
	for _, group := range groups {
		byUser[group.User] = group
	}
	for _, c := range caps {
		user := scope.People.User(c.Account)
		amount, _ := c.Amount()
		verdict := judge(amount, byUser[user], facts.Metric, l.Today, facts.Coverage)
		l.All = append(l.All, Limit{Kind: Cap, Name: user, Vendor: c.Vendor, Unit: c.Unit, Verdict: verdict, Ends: l.Month.End})
	}
	return nil
}

// judge holds a group's month against a limit. Where no source has data its use is not known, which is not 0.
func judge(limit fact.Number, group projection.Group, metric fact.Metric, today period.Day, covered coverage.Coverage) budget.Verdict {
	if !covered.HasData() {
		return budget.Judge(limit, budget.Use{Through: today, Coverage: covered})
	}
	return budget.Judge(limit, budget.UseOf(group, metric, today, covered))
}

// addPlan takes a plan's use from the vendor's own count, and only its pace from the facts.
func (s *Service) addPlan(ctx context.Context, scope usage.Scope, account *vendors.Account, part *Limits) error {
	plan := budget.ReadPlan(ctx, s.Usage, account, scope.Today)
	part.Include(plan.Coverage)
	part.addFailures(plan.Coverage)
	if plan.Unjudged != "" {
		if plan.Coverage.HasData() {
			part.Note(plan.Unjudged)
		}
		return nil
	}
	facts := scope.Gather(ctx, account, projection.Request(scope.Today, fact.Credits))
	part.takeIn(scope.Envelope([]usage.Facts{facts}))
	groups, err := projection.Groups(ctx, scope, facts)
	if err != nil {
		return err
	}
	var month *projection.Forecast
	if len(groups) > 0 {
		month = groups[0].Project(scope.Today, facts.Coverage)
	}
	verdict := plan.Judge(plan.Limit, month, scope.Today)
	if verdict.Projected.IsZero() {
		part.Failures = append(part.Failures, coverage.List{facts.Coverage}.Failures(facts.Need.Days())...)
	}
	part.All = append(part.All, Limit{
		Kind: Plan, Name: account.Title + " plan", Vendor: account.Vendor.Name, Unit: plan.Unit, Verdict: verdict, Ends: plan.Period.End,
	})
	if plan.Period != part.Month {
		part.Notef("The %s plan runs by its billing period, %s.", account.Title, plan.Period)
	}
	return nil
}
