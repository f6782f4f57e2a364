package usage_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

func anomalyCompany() sim.Options {
	return onlyPlanted(func(day period.Day, u *sim.Usage) {
		for user, usual := range map[string]int64{"ana": 1000, "bo": 2000, "cy": 1000, "di": 1000, "heavy": 50_000, "tiny": 1} {
			plantCredits(u, user+"@example.com", "usual", usual)
		}
		plantWindsurf(u, "cy@example.com", 50)
		switch questionDay - day {
		case 2:
			plantCredits(u, "ana@example.com", "dear", 20_000)
			plantCredits(u, "tiny@example.com", "dear", 40)
		case 5:
			plantCredits(u, "bo@example.com", "dear", 30_000)
			windsurfsim.Of(u).Uses[0].PromptCredits = 2000
		case 12:
			plantCredits(u, "di@example.com", "dear", 40_000)
		}
	})
}

func anomalyLines(p *apptest.Process, arguments string) (lines []string) {
	for _, a := range askQuestion[anomaly.Anomaly](p, "usage_anomalies", arguments).Rows {
		lines = append(lines, fmt.Sprintf("%s %s: %s for %s %s, %s on %s", a.User, a.Day, a.Value, a.Expected, a.Unit, a.ModelValue, a.Model))
	}
	return lines
}

func TestAnomaliesAreThePeriodsSpikesAgainstOwnHistoryLargestFirst(t *testing.T) {
	apptest.Run(t, anomalyCompany(), func(t *testing.T, s *apptest.Fixture) {
		s.Settings["AUGMENT_USD_PER_CREDIT"], s.Settings["WINDSURF_USD_PER_CREDIT"] = "0.001", "0.04"
		p := s.Start()
		assert.Equal(t, []string{
			"bo@example.com 2026-11-13: 32000 for 2000 augment_credits, 30000 on dear",
			"ana@example.com 2026-11-16: 21000 for 1000 augment_credits, 20000 on dear",
			"cy@example.com 2026-11-13: 2000 for 50 windsurf_credits, 2000 on swe",
		}, anomalyLines(p, `{}`))
		assert.Equal(t, []string{"cy@example.com 2026-11-13: 80 for 2 usd, 80 on swe"}, anomalyLines(p, `{"metric":"cost_usd","limit":1}`))
		assert.Equal(t, []string{"di@example.com 2026-11-06: 41000 for 1000 augment_credits, 40000 on dear"}, anomalyLines(p, `{"period":"2026-11-06"}`))
	})
}

func TestAnomaliesDoNotTakeMissingHistoryForNoUse(t *testing.T) {
	apptest.Run(t, anomalyCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		p.Report(`{"vendors":["augment"],"period":"last_14_days","group_by":["user","model","day"]}`)
		refuseRequests(s, func(sim.Request) bool { return true })

		result := askQuestion[anomaly.Anomaly](p, "usage_anomalies", `{"vendors":["augment"]}`)
		assert.False(t, result.Complete)
		var found []string
		for _, a := range result.Rows {
			found = append(found, a.User+" "+a.Expected.String())
		}
		assert.Equal(t, []string{"bo@example.com 2000", "ana@example.com 1000"}, found)
	})
}

func TestAVendorThatNamesNoModelsStillHasSpikes(t *testing.T) {
	company := sim.Options{People: 5, Edit: func(day period.Day, u *sim.Usage) {
		augmentsim.Of(u).Credits = []augmentsim.CreditUse{{User: "ci-bot", Model: "any", Credits: 100}}
		if day == period.DayOf(apptest.Noon)-2 {
			augmentsim.Of(u).Credits[0].Credits = 9000
		}
	}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		// Augment without its finest feed is such a vendor.
		vendor := *p.Usage.Accounts[0].Vendor
		credits := *vendor.Dataset(fact.Credits)
		credits.Feeds = credits.Feeds[2:3]
		vendor.Datasets = []*vendors.Dataset{&credits}
		p.Usage.Vendors, p.Usage.Accounts[0].Vendor = []*vendors.Vendor{&vendor}, &vendor

		page, _ := apptest.Call[answer.Page[anomaly.Anomaly]](p, "usage_anomalies", `{}`)
		require.Len(t, page.Rows, 1)
		assert.Equal(t, []string{"9000", "100", ""}, []string{page.Rows[0].Value.String(), page.Rows[0].Expected.String(), page.Rows[0].Model})
	})
}
