package tools

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/person"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/seats"
	"github.com/analyticsmcp/analytics-mcp/tools/chart/chartpage"
)

func (s *Set) questionTools() []*Tool {
	return []*Tool{
		define(s, Tool{
			Name: "usage_report", Title: "Usage report", toolset: UsageToolset, Needs: access.Totals,
			Description: "Rank, total or compare AI-tool usage and cost across vendors, by person, team, model or time. Start here. " +
				"For \"who used the most credits last week?\": period=last_week, group_by=[user]; overall then ranks all vendors in dollars. Totals cover all rows, not only those shown. " +
				"A vendor that lacks the metric, a dimension or a filter is left out and named. " +
				"For ratios, per head, medians, thresholds or several metrics at once, use usage_query.",
		}, s.report),
		s.queryTool(),
		define(s, Tool{
			Name: "usage_person", Title: "One person's usage", toolset: UsageToolset, Needs: access.Totals,
			Description: "What one person costs, and their use of every vendor: each metric with their rank, their top models, their days and their budget.",
		}, s.person),
		define(s, Tool{
			Name: "usage_forecast", Title: "This month's forecast", toolset: UsageToolset, Needs: access.Totals,
			Description: "Project this month's credits, cost or spend, with an 80% range. By user, it also says who will pass their budget, and when; " +
				"by vendor, whether a plan's monthly limit will hold.",
		}, s.forecast),
		define(s, Tool{
			Name: "usage_budgets", Title: "Budgets and limits", toolset: UsageToolset, Needs: access.People,
			Description: "Will we blow a budget? Every budget, vendor's cap and plan limit this month, fullest first, and when each runs out.",
		}, s.budgets),
		define(s, Tool{
			Name: "usage_anomalies", Title: "Usage spikes", toolset: UsageToolset, Needs: access.People,
			Description: "Find days on which someone used far more than is usual for them, with the model behind each; largest excess first.",
		}, s.anomalies),
		define(s, Tool{
			Name: "usage_idle_users", Title: "Idle seats", toolset: UsageToolset, Needs: access.People,
			Description: "List seats that were never used or no longer are, with the last day of use, where the person is still active, and what cancelling saves; longest idle first.",
		}, s.idle),
		define(s, Tool{
			Name: "usage_chart", Title: "Usage chart", toolset: UsageToolset, page: chartpage.URI, Needs: access.Totals,
			Description: "Draw a usage_report as a picture, with the same arguments. Group by day, week or month for a trend " +
				"(add a second dimension to split it), or by anything else for ranked bars.",
		}, s.chart),
		define(s, Tool{
			Name: "usage_status", Title: "Set-up and quotas", local: true, Needs: access.Totals,
			Description: "What is still to set up, which metrics, dimensions and prices each vendor has, what is left of each quota, and which days are held. Calls no vendor.",
		}, s.status),
	}
}

type personResult struct {
	opening
	*person.Person
	answer.Page[person.Row]
}

func (s *Set) person(ctx context.Context, q person.Question) (view[personResult], error) {
	p, err := person.Ask(ctx, s.options.Usage, q)
	if err != nil {
		return view[personResult]{}, err
	}
	lead := opening{s.summaries.Person(p)}
	v := listView(&p.Envelope, &p.Listing, q.Limit, func(page answer.Page[person.Row]) (personResult, string) {
		return personResult{lead, p, page}, personText(p, page.Rows)
	})
	v.shorten = func() string {
		most := p.Shorten()
		return when(most > 0, fmt.Sprintf("Each vendor's models and days are cut to %d. To see more, set a limit or name fewer vendors.", most))
	}
	return v.under(lead), nil
}

type forecastResult struct {
	opening
	*forecast.Forecast
	answer.Page[forecast.Row]
}

func (s *Set) forecast(ctx context.Context, q forecast.Question) (view[forecastResult], error) {
	f, err := forecast.Ask(ctx, s.options.Usage, q)
	if err != nil {
		return view[forecastResult]{}, err
	}
	lead := opening{s.summaries.Forecast(f)}
	return listView(&f.Envelope, &f.Listing, q.Limit, func(page answer.Page[forecast.Row]) (forecastResult, string) {
		return forecastResult{lead, f, page}, forecastText(f, page.Rows)
	}).under(lead), nil
}

type budgetsResult struct {
	opening
	*limits.Limits
	answer.Page[limits.Limit]
}

func (s *Set) budgets(ctx context.Context, q limits.Question) (view[budgetsResult], error) {
	b, err := s.options.Limits.Ask(ctx, q)
	if err != nil {
		return view[budgetsResult]{}, err
	}
	lead := opening{s.summaries.Budgets(b)}
	return listView(&b.Envelope, &b.Listing, q.Limit, func(page answer.Page[limits.Limit]) (budgetsResult, string) {
		return budgetsResult{lead, b, page}, budgetsText(b, page.Rows)
	}).under(lead), nil
}

type anomaliesResult struct {
	opening
	*anomaly.Anomalies
	answer.Page[anomaly.Anomaly]
}

func (s *Set) anomalies(ctx context.Context, q anomaly.Question) (view[anomaliesResult], error) {
	a, err := anomaly.Ask(ctx, s.options.Usage, q)
	if err != nil {
		return view[anomaliesResult]{}, err
	}
	lead := opening{s.summaries.Anomalies(a)}
	return listView(&a.Envelope, &a.Listing, q.Limit, func(page answer.Page[anomaly.Anomaly]) (anomaliesResult, string) {
		return anomaliesResult{lead, a, page}, anomaliesText(a, page)
	}).under(lead), nil
}

type idleResult struct {
	opening
	*seats.Idle
	answer.Page[seats.Row]
}

func (s *Set) idle(ctx context.Context, q seats.Question) (view[idleResult], error) {
	idle, err := seats.Ask(ctx, s.options.Usage, q)
	if err != nil {
		return view[idleResult]{}, err
	}
	lead := opening{s.summaries.Idle(idle)}
	return listView(&idle.Envelope, &idle.Listing, q.Limit, func(page answer.Page[seats.Row]) (idleResult, string) {
		return idleResult{lead, idle, page}, idleText(idle, page)
	}).under(lead), nil
}
