package budget

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/projection"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// The longest billing period that is projected to its end.
const maxBillingDays = 31

// Plan is where an account's plan stands, by the vendor's own count.
type Plan struct {
	vendors.Plan
	Unit     string
	Coverage coverage.Coverage
	// Unjudged says why there is nothing to judge, if so: the plan is not known, or has no limit.
	Unjudged string
}

// ReadPlan reads the plan of an account that has an Allowance.
func ReadPlan(ctx context.Context, service *usage.Service, account *vendors.Account, today period.Day) Plan {
	unknown := func(why string, retryAfterSeconds int) Plan {
		detail := account.Title + "'s monthly limit " + why
		covered := coverage.None(account.Vendor.Name, coverage.Missing, detail)
		covered.RetryAfterSeconds = retryAfterSeconds
		return Plan{Coverage: covered, Unjudged: detail}
	}
	endpoint := account.Allowance.Endpoint
	request, err := endpoint.Prepare(endpoint.NewArgs(), today)
	if err != nil {
		return unknown("could not be read: "+err.Error(), 0)
	}
	body, covered := service.Cache.Response(ctx, account, request, nil)
	if !covered.HasData() {
		return unknown("could not be read: "+covered.Detail, covered.RetryAfterSeconds)
	}
	stated, err := account.Allowance.Read(body)
	switch {
	case err != nil:
		why, _ := cache.Explain(ctx, account, account.Client.Garbled(err))
		return unknown("could not be read: "+why, 0)
	case stated.Limit.Float() <= 0:
		return Plan{Coverage: covered, Unjudged: account.Title + " states no monthly limit for the plan."}
	case stated.Period.End < today:
		return unknown(fmt.Sprintf("cannot be judged, as its figures are of a billing period that ended on %s.", stated.Period.End), 0)
	}
	stated.Period.Start = min(stated.Period.Start, today)
	return Plan{Plan: stated, Unit: account.Currencies[0].Unit, Coverage: covered}
}

// Judge holds the vendor's count against the plan's limit, and takes only the pace from the month's forecast, which may be nil.
// limit is the plan's in the forecast's unit.
func (p Plan) Judge(limit fact.Number, month *projection.Forecast, today period.Day) Verdict {
	use := Use{Amount: p.Used, Through: today, Coverage: p.Coverage}
	if limit != p.Limit {
		use.Amount = fact.Rounded(limit.Float()*p.Used.Float()/p.Limit.Float(), 6)
	}
	if month != nil && int(p.Period.End-today) < maxBillingDays {
		use.Forecast = new(month.Until(today, p.Period.End, use.Amount.Float()))
	}
	verdict := Judge(limit, use)
	if verdict.Status != UsedUp {
		return verdict
	}
	// A plan stops at its limit, so reaching it is enough. The month's own days tell when it was passed.
	verdict.ExceedsOn = today
	if verdict.IsPassed() && p.Period == today.Month() {
		use.Forecast = month
		verdict.ExceedsOn = exceedsOn(limit, use)
	}
	return verdict
}
