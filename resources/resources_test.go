package resources_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

type reply struct {
	Result struct {
		Contents          []struct{ URI, MIMEType, Text string }
		Resources         []struct{ URI, MIMEType string }
		ResourceTemplates []struct{ URITemplate string }
		Completion        struct{ Values []string }
	}
	Error struct{ Message string }
}

func request(t *testing.T, p *apptest.Process, method, params string) reply {
	t.Helper()
	return apptest.Exchange[reply](p.Context, t, p.Server("test"), method, params)
}

func read(t *testing.T, p *apptest.Process, uri string) string {
	t.Helper()
	r := request(t, p, "resources/read", fmt.Sprintf(`{"uri":%q}`, uri))
	require.Len(t, r.Result.Contents, 1, r.Error.Message)
	assert.Equal(t, uri, r.Result.Contents[0].URI)
	return r.Result.Contents[0].Text
}

func TestEveryListedResourceIsReadWithoutAskingAVendor(t *testing.T) {
	apptest.Run(t, sim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		listed := request(t, p, "resources/list", "{}").Result.Resources
		require.NotEmpty(t, listed)
		for _, resource := range listed {
			assert.NotEmpty(t, read(t, p, resource.URI))
			assert.NotEmpty(t, resource.MIMEType)
		}
		status, err := p.Try("usage_status", "{}")
		require.NoError(t, err)
		assert.JSONEq(t, string(status.Structured), read(t, p, "analytics://status"))
		assert.Empty(t, s.Requests(""))
	})
}

func TestGlossaryExplainsEveryMetric(t *testing.T) {
	glossary := read(t, apptest.New(t, sim.Options{}).Start(), "analytics://glossary")
	for _, m := range fact.Metrics {
		assert.Regexp(t, `(?m)^\| `+string(m)+` +\| \w[^|]+\| \w[^|]+\| \w[^|]+\|$`, glossary, "it needs a meaning, a unit and a vendor")
	}
}

func TestAVendorsPageHasItsSettingsAndToolsEvenWhenItIsOff(t *testing.T) {
	s := apptest.New(t, sim.Options{})
	on := s.Start()
	clear(s.Settings)
	off := s.Start()
	for _, v := range all.Vendors() {
		page := read(t, off, "analytics://vendors/"+strings.ToUpper(v.Name))
		assert.NotContains(t, page, "…", "a table cell was cut short")
		for _, setting := range v.Settings() {
			assert.Contains(t, page, "`"+setting.Name+"`")
		}
		for _, tool := range on.Tools.List(on.Context) {
			assert.Equal(t, strings.HasPrefix(tool.Name, v.Name+"_"), strings.Contains(page, "`"+tool.Name+"`"), tool.Name)
		}
	}
}

func TestAWrongVendorOrPeriodIsNamed(t *testing.T) {
	s := apptest.New(t, sim.Options{})
	p := s.Start()
	for uri, message := range map[string]string{
		"analytics://vendors/nobody":    `there is no vendor "nobody"; use one of: ` + all.Vendors()[0].Name,
		"analytics://reports/fortnight": `"fortnight"`,
	} {
		assert.Contains(t, request(t, p, "resources/read", fmt.Sprintf(`{"uri":%q}`, uri)).Error.Message, message)
	}
	assert.Empty(t, s.Requests(""))
}

func TestASummaryHasTheTopFiveAndNamesAVendorThatFailed(t *testing.T) {
	company := sim.Options{People: 10, Edit: func(_ period.Day, u *sim.Usage) {
		*u = sim.Usage{}
		for i := range int64(6) {
			augmentsim.Of(u).Credits = append(augmentsim.Of(u).Credits, augmentsim.CreditUse{User: fmt.Sprintf("u%d@example.com", i+1), Model: "big-model", Credits: 100 * (i + 1)})
		}
	}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Settings["WINDSURF_SERVICE_KEY"] = "wrong"
		summary := read(t, s.Start(), "analytics://reports/last%20week")
		for _, part := range []string{
			"# AI-tool usage, 2026-11-09 to 2026-11-15 (UTC)\n", "Total for augment: 14,700 augment_credits",
			"u6@example.com", "u2@example.com", "big-model", "14.70", "windsurf (unavailable)", "Spend in US dollars by charge", "23.10",
		} {
			assert.Contains(t, summary, part)
		}
		assert.NotContains(t, summary, "u1@example.com")
		assert.NotContains(t, summary, "offset")
		assert.Equal(t, 1, strings.Count(summary, "Spend is estimated"))
	})
}

func TestASummaryHasWhatEveryVendorIsPaid(t *testing.T) {
	apptest.Run(t, sim.Options{People: 10}, func(t *testing.T, s *apptest.Fixture) {
		paid, _, _ := strings.Cut(read(t, s.WithEveryVendor().Start(), "analytics://reports/2026-10-14"), "## Seats")
		for _, v := range all.Vendors() {
			assert.Contains(t, paid, "| "+v.Name+" ")
		}
	})
}

func TestSummariesAndTheChartPageGoWithTheUsageToolset(t *testing.T) {
	p := apptest.New(t, sim.Options{}).Start(func(c *app.Config) { c.Toolsets = []string{all.Vendors()[0].Name} })
	templates := request(t, p, "resources/templates/list", "{}").Result.ResourceTemplates
	require.Len(t, templates, 1)
	assert.Equal(t, "analytics://vendors/{vendor}", templates[0].URITemplate)
	for _, resource := range request(t, p, "resources/list", "{}").Result.Resources {
		assert.NotContains(t, resource.URI, "ui://")
	}
}

func TestTemplatesCompleteTheirArguments(t *testing.T) {
	p := apptest.New(t, sim.Options{}).Start()
	complete := func(template, argument, typed string) []string {
		return request(t, p, "completion/complete", fmt.Sprintf(
			`{"ref":{"type":"ref/resource","uri":"analytics://%s/{%s}"},"argument":{"name":%[2]q,"value":%q}}`, template, argument, typed,
		)).Result.Completion.Values
	}
	assert.Len(t, complete("vendors", "vendor", ""), len(all.Vendors()))
	assert.Equal(t, []string{"windsurf"}, complete("vendors", "vendor", "WINDS"))
	assert.Equal(t, []string{"last_week"}, complete("reports", "period", "last_w"))
	assert.Equal(t, []string{}, complete("reports", "period", "z"))
	for _, word := range complete("reports", "period", "") {
		_, err := period.Resolve(word, "", "", period.DayOf(apptest.Noon))
		assert.NoError(t, err)
	}
}

func TestASummaryHasTheLimitsOnlyIfItReachesThisMonth(t *testing.T) {
	apptest.Run(t, sim.Options{People: 5}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("scopix")
		p := s.Start()
		assert.Regexp(t, `(?s)## This month's fullest limits.*Scopix plan +\| 100,000`, read(t, p, "analytics://reports/last_week"))
		assert.NotContains(t, read(t, p, "analytics://reports/last_month"), "fullest")
	})
}
