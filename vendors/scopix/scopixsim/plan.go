package scopixsim

import (
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func check(c *sim.Call) (sim.Reply, *sim.Refusal) {
	const maxItems = 1_000_000_000
	asked := sim.Decode[struct {
		Items    *int64 `json:"item_count"`
		Level    string `json:"analysis_level"`
		Category string `json:"content_category"`
	}](c)
	items := int64(1)
	price := int64(2)
	if asked.Items != nil {
		items = *asked.Items
	}
	if items < 1 || items > maxItems {
		c.Reject("body", "must have an item_count from 1 to %d", maxItems)
	}
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	if asked.Category != "" {
		price = 5
	}
	used := thisMonth(c).credits
	required := items * price
	available := max(0, MonthlyLimit-used)
	body := sim.Object{
		"can_proceed":       required <= available,
		"current_usage":     used,
		"monthly_limit":     MonthlyLimit,
		"required_credits":  required,
		"available_credits": available,
		"reset_date":        c.Today().Month().End + 1,
		"message":           nil,
		"prepaid_credits":   0,
	}
	if required > available {
		body["message"] = fmt.Sprintf("This needs %d credits, and %d are left", required, available)
	}
	return sim.OK(body)
}

func (o Options) breakdown(c *sim.Call) (sim.Reply, *sim.Refusal) {
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	shift := period.Day(max(0, o.ResetDay-1))
	month := (c.Today() - shift).Month()
	days := period.Range{Start: month.Start + shift, End: month.End + shift}
	used := trafficIn(c, spanOf(days), "").credits
	return sim.OK(sim.Object{
		"current_month":      c.Now.Format("2006-01"),
		"total_credits_used": used,
		"monthly_limit":      MonthlyLimit,
		"remaining_credits":  max(0, MonthlyLimit-used),
		"usage_percentage":   percent(used, MonthlyLimit),
		"reset_date":         days.End.End().Format("2006-01-02T15:04:05-07:00"),
	})
}

func plan(c *sim.Call) (sim.Reply, *sim.Refusal) {
	today := c.Today()
	named := map[string]period.Range{"month": today.Month(), "quarter": today.Quarter(), "year": today.Year()}
	days := named[c.Choice("period", "month", "month", "quarter", "year")]
	projecting := c.Flag("include_projections", true)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	s := spanOf(days)
	t := trafficIn(c, s, "")
	used := thisMonth(c).requests
	services := sim.Object{}
	for i, sum := range t.byOperation {
		services[operations[i].name] = sim.Object{"requests": sum.requests, "percentage": percent(sum.requests, t.requests)}
	}
	body := sim.Object{
		"billing_period": sim.Object{
			"start_date":     s.start,
			"end_date":       s.end,
			"days_in_period": days.Len(),
			"days_remaining": int(days.End - today),
			"renewal_date":   days.End.End(),
		},
		"plan_details": sim.Object{
			"plan_name":              planName,
			"monthly_requests_limit": MonthlyLimit,
			"requests_used":          used,
			"requests_remaining":     max(0, MonthlyLimit-used),
			"usage_percentage":       percent(used, MonthlyLimit),
			"features":               sim.Object{"batch_processing": true, "priority_support": true, "agentic_chat": true},
		},
		"current_usage": sim.Object{"total_requests": t.requests, "by_service": services},
	}
	if projecting {
		daily := trafficIn(c, spanOf(period.Ending(today-1, 28)), "").requests / 28
		projected := used + daily*int64(today.Month().End-today)
		body["projections"] = sim.Object{
			"projected_monthly_requests": projected,
			"daily_average_requests":     daily,
			"trending":                   "stable",
			"will_exceed_limit":          projected > MonthlyLimit,
			"projected_usage_percentage": percent(projected, MonthlyLimit),
		}
		body["optimization_recommendations"] = sim.Object{
			"suggestions": []sim.Object{{
				"type":                      "batch_upload",
				"message":                   "Files sent in batches take fewer requests",
				"potential_request_savings": t.byOperation[upload].requests / 5,
			}},
			"upgrade_recommendation": sim.Object{
				"suggested": projected > MonthlyLimit,
				"reason":    fmt.Sprintf("This month is heading for %.0f%% of the limit", percent(projected, MonthlyLimit)),
				"next_plan": "Enterprise",
				"benefits":  []string{"No monthly limit", "A named support contact"},
			},
		}
	}
	return sim.OK(body)
}
