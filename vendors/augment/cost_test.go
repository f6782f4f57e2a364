package augment_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

var dollars = sim.Options{People: 12, Vendors: []any{augmentsim.Options{Dollars: true}}}

const lastWeek = `{"period": "last_week", "vendors": ["augment"]`

func TestCostIsReadUnderEachKeyForAUser(t *testing.T) {
	const figures = `"cost_metrics": {"billed_amount_usd": "1.25", "base_cost_usd": "1", "input_tokens": "10", "cache_read_tokens": 5}`
	point := func(labels string) string {
		return `{"start_date": "2026-12-20", "end_date": "2026-12-20", "group_by_values": {"resource_display_name": "small"` + labels + `}, ` + figures + `}`
	}
	fetch := func(rows string) (vendortest.Facts, error) {
		return vendortest.New(t, augment.Vendor, "AUGMENT_BILLING=USD").OK(list("data_points", rows)).Fetch("cost/user_model_day", vendortest.Days)
	}
	for _, labels := range []string{`, "user_email": "ana"`, `, "service_account_name": "ana"`, `, "user_info": {"email_or_name": "ana"}`} {
		facts, err := fetch(point(labels) + "," + point(""))
		require.NoError(t, err)
		assert.Equal(t, []string{"2026-12-20: ana small cost_usd=1.25 tokens=15", "2026-12-20: N/D small cost_usd=1.25 tokens=15"}, facts.Rows)
	}
	named := point(`, "user_email": "ana"`)
	for want, row := range map[string]string{
		"names a user":          point(`, "login": "ana"`),
		"has billed_amount_usd": strings.Replace(named, "billed_amount", "amount", 1),
		"counts tokens":         strings.ReplaceAll(named, "_tokens", "Tokens"),
		"not one day":           strings.Replace(named, "2026-12-20", "2026-12-14", 1),
	} {
		_, err := fetch(row)
		assert.ErrorContains(t, err, want)
	}
}

func TestNoCreditsPointToTheSettingAndTheSettingGivesDollars(t *testing.T) {
	apptest.Run(t, dollars, func(t *testing.T, s *apptest.Fixture) {
		delete(s.Settings, "AUGMENT_BILLING")
		unset := s.Start()
		for tool, arguments := range map[string]string{
			"usage_report": lastWeek + `, "metric": "cost_usd"}`, "usage_forecast": `{"vendors": ["augment"]}`,
			"usage_anomalies": lastWeek + "}", "augment_credit_usage_by_user": `{}`,
		} {
			_, text := apptest.Call[answer.Envelope](unset, tool, arguments)
			assert.Contains(t, text, "AUGMENT_BILLING=usd", tool)
		}

		s.Settings["AUGMENT_BILLING"] = "usd"
		p := s.Start()
		for _, metric := range []fact.Metric{fact.CostUSD, fact.Tokens} {
			report := p.Report(lastWeek + `, "metric": "` + string(metric) + `", "group_by": ["user", "model"]}`)
			var want int64
			for day := range report.Period.Days() {
				for _, f := range s.Truth("augment", day) {
					want += f.Values[metric]
				}
			}
			assert.Positive(t, want)
			assert.Equal(t, metric.Number(want), report.Totals[0].Value)
			assert.NotContains(t, strings.Join(report.Notes, ""), "AUGMENT_BILLING")
		}
		assert.Contains(t, p.Refusal("usage_report", lastWeek+`, "metric": "credits"}`), "ask for metric cost_usd")
		assert.Equal(t, "usd", p.Report(lastWeek + "}").Totals[0].Unit, "with no credits anywhere, the default metric is cost_usd")
	})
}

func TestCreditsThatAreAllZeroPointToTheSetting(t *testing.T) {
	zeros := sim.Options{People: 3, Edit: func(_ period.Day, u *sim.Usage) {
		augmentsim.Of(u).Credits = []augmentsim.CreditUse{{User: "ana@example.com", Model: "small"}}
	}}
	apptest.Run(t, zeros, func(t *testing.T, s *apptest.Fixture) {
		for tool, arguments := range map[string]string{"usage_report": lastWeek + "}", "augment_credit_usage_by_user": `{}`} {
			_, text := apptest.Call[answer.Envelope](s.Start(), tool, arguments)
			assert.Contains(t, text, "AUGMENT_BILLING=usd", tool)
		}
	})
}

func TestEveryQuestionWorksOnAContractInDollars(t *testing.T) {
	apptest.Run(t, dollars, func(t *testing.T, s *apptest.Fixture) {
		p, ana := s.Start(), s.People()[0].Email
		s.SetBudget(ana, "1")
		const augmentsCost = `"vendors": ["augment"], "metric": "cost_usd"`
		forecast, _ := apptest.Call[answer.Page[forecast.Row]](p, "usage_forecast", `{`+augmentsCost+`, "group_by": ["user"], "limit": 100}`)
		var past []string
		for _, row := range forecast.Rows {
			if row.Budget.String() == "1" && row.ExceedsOn != 0 {
				past = append(past, row.User)
			}
		}
		assert.Equal(t, []string{ana}, past)

		for _, c := range [][3]string{
			{"usage_person", `{"vendors": ["augment"], "user": "` + ana + `"}`, "tokens"},
			{"usage_anomalies", `{` + augmentsCost + `, "period": "last_14_days"}`, "claude-opus-4-5"},
			{"usage_idle_users", `{"vendors": ["augment"]}`, "@example.com"},
			{"augment_set_budget_overrides", `{"overrides": [{"user_email": "` + ana + `", "resource": "BUDGET_RESOURCE_USD_COST", "limit": "90"}]}`, "90"},
		} {
			time.Sleep(time.Minute)
			got, text := apptest.Call[answer.Envelope](p, c[0], c[1])
			assert.True(t, got.Complete, text)
			assert.Contains(t, text, c[2])
		}
	})
}

func TestTheLackOfAPricePointsToTheSettingToo(t *testing.T) {
	apptest.Run(t, dollars, func(t *testing.T, s *apptest.Fixture) {
		delete(s.Settings, "AUGMENT_BILLING")
		delete(s.Settings, "AUGMENT_USD_PER_CREDIT")
		for _, metric := range []string{"cost_usd", "spend_usd"} {
			assert.Regexp(t, "AUGMENT_USD_PER_CREDIT.*AUGMENT_BILLING=usd", s.Start().Refusal("usage_report", lastWeek+`, "metric": "`+metric+`"}`))
		}
	})
}
