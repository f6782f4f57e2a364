package prompts

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

var catalogue = []prompt{
	{
		name: "weekly_report", title: "Weekly report", description: "Write a short report on the company's use of AI tools.", needs: access.Totals,
		arguments: []argument{periodArgument("last_week")},
		steps: []step{
			{tool: "usage_report", text: "with period {period} and compare true, for each vendor's total and its change."},
			{tool: "usage_report", text: "again with group_by user, and then with group_by model."},
			{tool: "usage_report", text: "with metric cost_usd and group_by user, and then model_family, as some vendors have no credits."},
			{tool: "usage_report", text: "with metric spend_usd and group_by vendor and charge, for what the same period cost with its seats."},
			{tool: "usage_anomalies", text: "for the same period."},
		},
		closing: "Lead with what changed. Then give the top five people and models, what was paid, and any spike. Keep it to one screen.",
	},
	{
		name: "budget_review", title: "Budget review", description: "Review whether this month's budgets will hold.", needs: access.Totals,
		arguments: []argument{{
			name: "metric", description: "spend_usd (the default), cost_usd or credits.", fallback: "spend_usd", choices: spendMetrics, check: spendMetric,
		}},
		steps: []step{
			{tool: "usage_forecast", text: "with metric {metric}, for each vendor's month and any total."},
			{tool: "usage_budgets", text: "for every budget, cap and plan, and the day on which each runs out. One whose status is unknown is not safe."},
			{tool: "usage_forecast", text: "again with group_by user, to see who will pass their budget and when."},
			{tool: "_budget_history", text: "to see what was changed lately."},
			{tool: "_set_budget_overrides", text: "only for changes that I ask for, and without confirm. Show me the preview and wait for my yes."},
		},
		closing: "List who runs out and when, with the range of each projection, and propose changes.",
	},
	{
		name: "seat_cleanup", title: "Seat clean-up", description: "Find the seats that nobody uses.", needs: access.People,
		arguments: []argument{{
			name: "idle_days", description: "Days without use that make a seat idle. Default 30.", fallback: "30",
			choices: []string{"14", "30", "60"}, check: wholeDays,
		}},
		steps: []step{
			{tool: "usage_idle_users", text: "with idle_days {idle_days}, lookback_days at least 60 more than that, and limit 100."},
			{tool: "usage_person", text: "with period last_90_days for anyone whose case is unclear."},
		},
		closing: "List the seats by vendor, with each last day of use and what cancelling saves a month. Set apart those who have moved to another vendor, " +
			"and remind me that someone idle may be on leave.",
	},
	{
		name: "explain_spike", title: "Explain a spike", description: "Explain a jump in the use of AI tools.", needs: access.People,
		arguments: []argument{periodArgument("last_7_days"), {name: "user", description: "An email or a name. Default: whoever spiked."}},
		steps: []step{
			{tool: "usage_anomalies", text: "with period {period}."},
			{tool: "usage_person", ifGiven: "user", text: "with user {user}, for the same period."},
			{tool: "usage_report", text: "with the same period, group_by day and model, and users set to whoever is behind the spike."},
			{tool: "usage_chart", text: "with the same arguments."},
		},
		closing: "Say who, when, on which model and how far above their usual. The figures cannot tell why, so do not guess at it.",
	},
}

func periodArgument(fallback string) argument {
	return argument{
		name: "period", description: "Such as last_month or 2026-W50. Default " + fallback + ".", fallback: fallback, choices: period.Words,
		check: func(word string) error {
			_, err := period.Resolve(word, "", "", period.DayOf(time.Now()))
			return err
		},
	}
}

var spendMetrics = []string{"credits", "cost_usd", "spend_usd"}

func spendMetric(text string) error {
	if !slices.Contains(spendMetrics, strings.ToLower(text)) {
		return fmt.Errorf("metric is %.20q; use %s", text, strings.Join(spendMetrics, " or "))
	}
	return nil
}

func wholeDays(text string) error {
	const most = 670 // leaves the 60 days before them within the longest lookback
	if n, err := strconv.Atoi(text); err != nil || n < 1 || n > most {
		return fmt.Errorf("idle_days is %.20q; give a whole number of days from 1 to %d, such as 30", text, most)
	}
	return nil
}
