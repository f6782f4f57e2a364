package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/alert"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

func TestAlertsFailUntilPostedAndThenPrintNothing(t *testing.T) {
	sh := newShell(t)
	sh.withVendors()
	for _, v := range all.Vendors()[1:] {
		for _, secret := range v.Secrets {
			sh.Setenv(secret.Name, "")
		}
	}
	var posts atomic.Int32
	channel := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if posts.Add(1) == 1 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer channel.Close()
	sh.write("webhook", channel.URL+"/s3cret\n")
	sh.Setenv(alert.WebhookSetting+"_FILE", "webhook")
	sh.write("budgets.csv", "name,usd_per_month\ncompany,0\n")

	const line = "alerts --budgets budgets.csv"
	_, _, err := sh.try(line)
	require.ErrorContains(t, err, "HTTP 503")
	assert.Contains(t, sh.ok(line), "The company's budget is used up")
	stdout, stderr, err := sh.try(line)
	require.NoError(t, err)
	assert.Empty(t, stdout+stderr)
	assert.EqualValues(t, 2, posts.Load())
}

func TestTheDemoHasOneTeamHeadingOver(t *testing.T) {
	atNoon(t, func(t *testing.T, sh shell) {
		for _, day := range []period.Day{period.Date(2026, time.December, 1), period.Date(2026, time.December, 17)} {
			time.Sleep(time.Until(day.Start().Add(time.Hour)))
			var troubled []string
			for _, l := range decoded[answer.Page[limits.Limit]](t, sh.ok("call usage_budgets --demo --json kinds=company,team")).Rows {
				if l.Status != budget.OnTrack {
					troubled = append(troubled, l.Name+" "+string(l.Status))
				}
				assert.Equal(t, l.Name == "Platform", l.Projected.Float() > l.Limit.Float(), "%s on %s", l.Name, day)
			}
			assert.Equal(t, "Platform heading_over", strings.Join(troubled, ", "), day)
		}
	})
}
