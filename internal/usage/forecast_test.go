package usage_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix/scopixsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func askForecast(p *apptest.Process, arguments string) questionAnswer[forecast.Row] {
	return askQuestion[forecast.Row](p, "usage_forecast", arguments)
}

// forecastCompany uses 1,110 each weekday. November 2026 has 21 of those, 12 of them before the 18th.
func forecastCompany() sim.Options {
	return onlyPlanted(func(day period.Day, u *sim.Usage) {
		if !day.Weekend() {
			plantCredits(u, "ana@example.com", "m", 1000)
			plantCredits(u, "bo@example.com", "m", 100)
			plantCredits(u, "cy@example.com", "m", 10)
		}
	})
}

func TestForecastOfASteadyCompanyCountsItsWeekdays(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.Settings["AUGMENT_USD_PER_CREDIT"] = "0.01"
		p := s.Start(questionPeople(t, "email,team\nana@example.com,Web\nbo@example.com,Web\n"))
		for arguments, want := range map[string][2]float64{
			``: {12 * 1110, 21 * 1110}, `,"metric":"cost_usd"`: {133.2, 233.1}, `,"group_by":["team"]`: {12 * 1100, 21 * 1100},
		} {
			row := askForecast(p, `{"vendors":["augment"]`+arguments+`}`).Rows[0]
			assert.Equal(t, want, [2]float64{row.Used.Float(), row.Projected.Float()}, arguments)
			assert.IsNonDecreasing(t, []float64{row.Used.Float(), row.Low.Float(), row.Projected.Float(), row.High.Float()})
		}
	})
}

func TestForecastOnTheFirstOfTheMonthRestsOnTheWeeksBefore(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		time.Sleep(time.Until(period.Date(2026, time.December, 1).Start()))
		result := askForecast(s.Start(), `{"vendors":["augment"],"group_by":["user"]}`)
		assert.True(t, result.Complete)
		require.Len(t, result.Rows, 3)
		assert.Equal(t, []string{"0", "23000"}, []string{result.Rows[0].Used.String(), result.Rows[0].Projected.String()})
	})
}

func TestForecastSaysWhoPassesTheirBudgetAndWhen(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.SetBudget("ana@example.com", "21000")
		s.SetBudget("bo@example.com", "1550")
		s.SetBudget("cy@example.com", "15")
		p := s.Start()
		for _, metric := range []string{"credits", "cost_usd"} {
			result := askForecast(p, `{"vendors":["augment"],"group_by":["user"],"metric":"`+metric+`"}`)
			require.Len(t, result.Rows, 3)
			assert.Equal(t, result.Rows[0].Projected, result.Rows[0].Budget)
			assert.Zero(t, result.Rows[0].ExceedsOn, "reaching a budget is not passing it")
			assert.Equal(t, "2026-11-23", result.Rows[1].ExceedsOn.String())
			assert.Equal(t, "2026-11-03", result.Rows[2].ExceedsOn.String())
			assert.Contains(t, result.notes(), "Heading past their Augment budget: bo@example.com (2026-11-23).")
			assert.Contains(t, result.notes(), "Already past their Augment budget, on an estimated day: cy@example.com.")
		}
	})
}

func TestForecastHoldsABudgetAgainstItsOwnAccountAndNotTheAliases(t *testing.T) {
	apptest.Run(t, forecastCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.SetBudget("bo@example.com", "1550")
		result := askForecast(s.Start(questionPeople(t, "email,aliases\nana@example.com,bo@example.com\n")), `{"vendors":["augment"],"group_by":["user"]}`)
		row := result.Rows[0]
		assert.Equal(t, []string{"ana@example.com", "13200", "1550", "2026-11-23"}, []string{row.User, row.Used.String(), row.Budget.String(), row.ExceedsOn.String()})
		assert.Contains(t, result.notes(), "those of one account")
	})
}

func TestForecastSaysWhetherScopixsPlanWillHold(t *testing.T) {
	for daily, want := range map[int64]string{1000: "should hold.", 4100: "exceeded on 2026-11-25", 6000: "is already exceeded"} {
		company := onlyPlanted(func(_ period.Day, u *sim.Usage) { *scopixsim.Of(u) = scopixsim.Day{Credits: daily, Requests: 10} })
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			result := askForecast(s.Start(), `{"vendors":["scopix"]}`)
			assert.EqualValues(t, 30*daily, result.Rows[0].Projected.Float())
			assert.Equal(t, "100000", result.Rows[0].Budget.String())
			assert.Contains(t, result.notes(), want)
		})
	}
}

func TestForecastProjectsNothingOverMissingDaysButKnowsALimitIsPassed(t *testing.T) {
	company := onlyPlanted(func(_ period.Day, u *sim.Usage) { *scopixsim.Of(u) = scopixsim.Day{Credits: 30_000, Requests: 10} })
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		p.Report(`{"vendors":["scopix"],"start_date":"2026-11-02","end_date":"2026-11-06"}`)
		refuseRequests(s, func(r sim.Request) bool { return r.Path != "breakdown" })

		result := askForecast(p, `{"vendors":["scopix"]}`)
		row := result.Rows[0]
		assert.False(t, result.Complete)
		assert.True(t, row.Partial)
		assert.Equal(t, []string{"150000", "", "", ""}, []string{row.Used.String(), row.Projected.String(), row.Low.String(), row.High.String()})
		assert.Contains(t, result.notes(), "is already exceeded")
	})
}
