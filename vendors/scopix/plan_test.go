package scopix_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix/scopixsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

func TestTheBillingPeriodIsTheMonthThatEndsAtTheReset(t *testing.T) {
	for reset, want := range map[string]string{
		"2027-01-01T00:00:00+00:00": "2026-12-01 to 2026-12-31",
		"2026-12-31T23:59:59Z":      "2026-12-01 to 2026-12-31",
		"2026-12-25":                "2026-11-25 to 2026-12-24",
		"2026-12-25T14:00:00Z":      "2026-11-25 to 2026-12-25",
		"2027-03-31T00:00:00Z":      "2027-02-28 to 2027-03-30",
	} {
		plan, err := scopix.Vendor.Allowance.Read(wire.Body{"total_credits_used": json.RawMessage(`"5"`), "reset_date": json.RawMessage(`"` + reset + `"`)})
		require.NoError(t, err)
		assert.Equal(t, want, plan.Period.String(), reset)
	}
	_, err := scopix.Vendor.Allowance.Read(wire.Body{"total_credits_used": json.RawMessage(`5`)})
	assert.ErrorContains(t, err, "reset_date")
}

// Today is the 18th of a month of 30 days, and the limit is 100,000.
func TestThePlanIsJudgedInItsOwnBillingPeriod(t *testing.T) {
	for _, c := range []struct {
		resetDay       int
		before, lately int64
		want           string
	}{
		{20, 8000, 1000, "is already exceeded. It has used 114,000 in its billing period, 2026-10-20 to 2026-11-19."},
		{19, 6000, 1000, "should hold. It has used 96,000"},
		{25, 4000, 4000, "is used up. It has used 100,000"},
		{15, 4000, 4000, "exceeded on 2026-12-10. It has used 16,000"},
	} {
		company := sim.Options{People: 1, Vendors: []any{scopixsim.Options{ResetDay: c.resetDay}}, Edit: func(day period.Day, u *sim.Usage) {
			if *scopixsim.Of(u) = (scopixsim.Day{Credits: c.lately, Requests: 10}); day < period.Date(2026, 11, 1) {
				scopixsim.Of(u).Credits = c.before
			}
		}}
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			_, text := apptest.Call[answer.Envelope](s.Start(), "usage_forecast", `{"vendors": ["scopix"]}`)
			assert.Contains(t, strings.Replace(text, ", though the top of the range is over it", "", 1), c.want)
		})
	}
}

func TestTheStarterPlanIsNeverOverrunAndOldTokensAreRefused(t *testing.T) {
	apptest.Run(t, sim.Options{People: 1, Vendors: []any{scopixsim.Options{Starter: true, OldTokens: true}}}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		assert.Contains(t, p.Refusal("usage_report", `{"vendors": ["scopix"], "metric": "tokens", "period": "last_month"}`), "cannot be trusted")
		for range 40 {
			_, _ = p.Try("scopix_check", `{}`)
		}
		for _, r := range s.Requests("scopix") {
			assert.Equal(t, 200, r.Status)
		}
	})
}
