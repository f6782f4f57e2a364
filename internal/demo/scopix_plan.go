package demo

import (
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

func scopixCheck(c *call) (Reply, *refusal) {
	const maxItems = 1_000_000_000
	asked := decode[struct {
		Items    *int64 `json:"item_count"`
		Level    string `json:"analysis_level"`
		Category string `json:"content_category"`
	}](c)
	items, price := int64(1), int64(2)
	if asked.Items != nil {
		items = *asked.Items
	}
	if items < 1 || items > maxItems {
		c.reject("body", "must have an item_count from 1 to %d", maxItems)
	}
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	if asked.Category != "" {
		price = 5
	}
	used := scopixMonth(c).credits
	required, available := items*price, max(0, scopixLimit-used)
	body := object{
		"can_proceed":       required <= available,
		"current_usage":     used,
		"monthly_limit":     scopixLimit,
		"required_credits":  required,
		"available_credits": available,
		"reset_date":        c.today().Month().End + 1,
		"message":           nil,
		"prepaid_credits":   0,
	}
	if required > available {
		body["message"] = fmt.Sprintf("This needs %d credits, and %d are left", required, available)
	}
	return success(body)
}

func scopixBreakdown(c *call) (Reply, *refusal) {
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	used := scopixMonth(c).credits
	return success(object{
		"current_month":      c.now.Format("2006-01"),
		"total_credits_used": used,
		"monthly_limit":      scopixLimit,
		"remaining_credits":  max(0, scopixLimit-used),
		"usage_percentage":   percent(used, scopixLimit),
		"reset_date":         c.today().Month().End.End().Format("2006-01-02T15:04:05-07:00"),
	})
}

func scopixPlan(c *call) (Reply, *refusal) {
	today := c.today()
	named := map[string]period.Range{"month": today.Month(), "quarter": today.Quarter(), "year": today.Year()}
	days, projecting := named[c.choice("period", "month", "month", "quarter", "year")], c.flag("include_projections", true)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	s := spanOf(days)
	t, used := scopixTraffic(c, s, ""), scopixMonth(c).requests
	services := object{}
	for i, sum := range t.byOperation {
		services[operations[i].name] = object{"requests": sum.requests, "percentage": percent(sum.requests, t.requests)}
	}
	body := object{
		"billing_period": object{
			"start_date":     s.start,
			"end_date":       s.end,
			"days_in_period": days.Len(),
			"days_remaining": int(days.End - today),
			"renewal_date":   days.End.End(),
		},
		"plan_details": object{
			"plan_name":              scopixPlanName,
			"monthly_requests_limit": scopixLimit,
			"requests_used":          used,
			"requests_remaining":     max(0, scopixLimit-used),
			"usage_percentage":       percent(used, scopixLimit),
			"features":               object{"batch_processing": true, "priority_support": true, "agentic_chat": true},
		},
		"current_usage": object{"total_requests": t.requests, "by_service": services},
	}
	if projecting {
		daily := scopixTraffic(c, spanOf(period.Ending(today-1, 28)), "").requests / 28
		projected := used + daily*int64(today.Month().End-today)
		body["projections"] = object{
			"projected_monthly_requests": projected,
			"daily_average_requests":     daily,
			"trending":                   "stable",
			"will_exceed_limit":          projected > scopixLimit,
			"projected_usage_percentage": percent(projected, scopixLimit),
		}
		body["optimization_recommendations"] = object{
			"suggestions": []object{{
				"type":                      "batch_upload",
				"message":                   "Files sent in batches take fewer requests",
				"potential_request_savings": t.byOperation[upload].requests / 5,
			}},
			"upgrade_recommendation": object{
				"suggested": projected > scopixLimit,
				"reason":    fmt.Sprintf("This month is heading for %.0f%% of the limit", percent(projected, scopixLimit)),
				"next_plan": "Enterprise",
				"benefits":  []string{"No monthly limit", "A named support contact"},
			},
		}
	}
	return success(body)
}
