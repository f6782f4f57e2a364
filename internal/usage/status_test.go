package usage_test

import (
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

func askStatus(p *apptest.Process) (status.Status, string) {
	return apptest.Call[status.Status](p, "usage_status", `{}`)
}

func windsurfQuotaIn(got status.Status) status.Quota {
	return got.Quotas[slices.IndexFunc(got.Quotas, func(q status.Quota) bool { return q.Vendor == "windsurf" })]
}

func TestStatusShowsWhatAnotherProcessSpentAndHoldsAndAsksNoVendor(t *testing.T) {
	apptest.Run(t, sim.Options{People: 3}, func(t *testing.T, s *apptest.Fixture) {
		delete(s.Settings, "SCOPIX_API_KEY")
		s.Start(apptest.OneShot).Report(`{"vendors":["windsurf"]}`)
		sent := len(s.Requests(""))

		got, text := askStatus(s.Start())
		assert.Len(t, s.Requests(""), sent)
		assert.True(t, got.Healthy)
		assert.Equal(t, status.VendorStatus{Vendor: "windsurf", On: true,
			Offers: []string{"credits, cost_usd, messages, active_users by user, model, editor"},
			Prices: []string{"$0.04 per credit", "$2 per ACU", "$30 per seat a month"},
		}, got.Vendors[1])
		assert.Contains(t, text, "off. Set SCOPIX_API_KEY")
		assert.NotContains(t, text, s.Settings["WINDSURF_SERVICE_KEY"])
		assert.Equal(t, status.Quota{Vendor: "windsurf", Name: "queries", Limit: "10 an hour", Allowed: 8, Used: 1, Remaining: 7}, windsurfQuotaIn(got))
		assert.Contains(t, got.Held, status.Held{Vendor: "windsurf", Dataset: "consumption", Days: 7, FinestDays: 7, Finest: "2026-11-11 to 2026-11-17"})
	})
}

func TestStatusShowsNothingRemainingAfterA429(t *testing.T) {
	apptest.Run(t, sim.Options{People: 3}, func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(sim.Request, func() sim.Reply) sim.Reply {
			return sim.Reply{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"600"}}}
		})
		p := s.Start()
		p.Refusal("usage_report", `{"vendors":["windsurf"]}`)
		got, _ := askStatus(p)
		assert.Zero(t, windsurfQuotaIn(got).Remaining)
		assert.Equal(t, 600, windsurfQuotaIn(got).RetryAfterSeconds)
	})
}

func TestStatusReportsWhatIsBrokenInsteadOfFailing(t *testing.T) {
	apptest.Run(t, sim.Options{People: 3}, func(t *testing.T, s *apptest.Fixture) {
		dir := t.TempDir()
		broken := func(want string, changes ...func(*app.Config)) {
			got, text := askStatus(s.Start(changes...))
			assert.False(t, got.Healthy, want)
			assert.Contains(t, text, want)
			assert.Contains(t, got.Setup[0].Detail, want)
		}
		broken("absent.csv", func(c *app.Config) { c.People = people.Open(filepath.Join(dir, "absent.csv")) })
		broken(filepath.Base(filepath.Dir(dir)), func(c *app.Config) { c.Store = dir })
		s.Settings["AUGMENT_BASE_URL"] = "http://example.com"
		broken("AUGMENT_BASE_URL")
	})
}

func TestProbeTriesEachSecretOnceAndStatusRemembersABadOne(t *testing.T) {
	apptest.Run(t, sim.Options{People: 3}, func(t *testing.T, s *apptest.Fixture) {
		s.Settings["AUGMENT_API_TOKEN"] = "a-wrong-secret"
		p := s.Start()
		sources := p.Status.Probe(p.Context)
		require.Len(t, sources, 4)
		for _, source := range sources {
			assert.Equal(t, source.Vendor != "augment", source.Status == answer.OK, source)
			assert.Equal(t, 1, s.Queries(source.Vendor))
		}
		got, _ := askStatus(p)
		assert.Contains(t, got.Vendors[0].Detail, "AUGMENT_API_TOKEN")
	})
}

func TestSetupNamesEachMissingPriceOfTheCurrencyThatIsBilled(t *testing.T) {
	apptest.Run(t, sim.Options{People: 3, Vendors: []any{windsurfsim.Options{Strategy: "ACU"}}}, func(t *testing.T, s *apptest.Fixture) {
		for _, setting := range []string{"AUGMENT_USD_PER_CREDIT", "WINDSURF_USD_PER_ACU", "WINDSURF_USD_PER_SEAT"} {
			delete(s.Settings, setting)
		}
		augment := status.SetupStep{Account: "augment", Detail: "Set AUGMENT_USD_PER_CREDIT to count Augment in dollars."}
		acus := status.SetupStep{Account: "windsurf", Detail: "Set WINDSURF_USD_PER_ACU to count Windsurf in dollars."}
		seats := status.SetupStep{Account: "windsurf", Detail: "Set WINDSURF_USD_PER_SEAT to count Windsurf's seats in spend_usd (0 if they are free)."}
		p := s.Start()
		got, text := askStatus(p)
		assert.Equal(t, []status.SetupStep{augment, seats}, got.Setup, "Windsurf may well bill in credits, which have a price")
		assert.True(t, got.Healthy)
		assert.Regexp(t, `(?s)^Augment, Windsurf, Scopix and GEAI are on, and 2 things are left to set up\..*1\. augment: Set.*augment offers.*quota`, text)

		p.Report(`{"vendors":["windsurf"]}`)
		got, _ = askStatus(p)
		assert.Equal(t, []status.SetupStep{augment, acus, seats}, got.Setup)
	})
}
