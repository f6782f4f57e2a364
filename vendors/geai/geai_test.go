package geai_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/geai"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	agents = `{"agentUsage": [{"user": "N/D", "model": "small", "project": "Docs", "agent": "Helper", "totalCost": 0.1, "totalTokens": 200, "totalRequests": 3}]}`
	dates  = "?endDate=2026-12-20&startDate=2026-12-19"

	ofOrganization = "agent-usage-per-organization-and-project" + dates
	ofProject      = "agent-usage-per-project" + dates
)

func TestDailyRowsAreReadUnderThePagesKeyAndTheSDKs(t *testing.T) {
	for _, c := range [][3]string{
		{"usage/cost_day", "totalCostPerDay", "cost_usd=1.25"}, {"usage/cost_day", "costPerDay", "cost_usd=1.25"},
		{"usage/requests_day", "totalRequestsPerDay", "requests=7"}, {"usage/requests_day", "requestsPerDay", "requests=7"},
	} {
		s := vendortest.New(t, geai.Vendor).OK(`{"` + c[1] + `": [{"date": "2026-12-19", "totalCost": 1.25, "totalRequests": 7}]}`)
		facts, err := s.Fetch(c[0], vendortest.Days)
		require.NoError(t, err)
		assert.Equal(t, []string{"2026-12-19: " + c[2]}, facts.Rows)
	}
}

func TestAFigureIsPassedOnUnderTheSDKsKey(t *testing.T) {
	for endpoint, key := range map[string]string{
		"total_tokens": "totalTokens", "total_request_time": "totalTime", "overall_error_rate": "errorRate",
		"average_cost_per_request": "averageCost", "average_request_time": "averageTime",
	} {
		joined, err := vendortest.New(t, geai.Vendor).OK(`{"`+key+`": 0}`).Join(endpoint, `{}`)
		require.NoError(t, err)
		assert.Equal(t, wire.Body{key: []byte("0")}, joined.Body)
	}
}

func TestAgentUsageIsTheOrganizationsUnlessAProjectIsSet(t *testing.T) {
	for id, want := range map[string]string{"": ofOrganization, "p1": ofProject} {
		s := vendortest.New(t, geai.Vendor, "GEAI_PROJECT_ID="+id).OK(agents)
		facts, err := s.Fetch("usage/agents", vendortest.Days)
		require.NoError(t, err)
		assert.Equal(t, []string{"2026-12-19 to 2026-12-20: N/D small Docs Helper cost_usd=0.1 tokens=200 requests=3"}, facts.Rows)
		assert.Empty(t, facts.Note)
		assert.Equal(t, []string{want}, s.Asked())
		assert.Equal(t, []string{id, id}, []string{s.Requests[0].Header.Get("ProjectId"), s.Requests[0].Header.Get("project-id")})
		assert.Equal(t, "application/json", s.Requests[0].Header.Get("Content-Type"))
	}
}

func TestOnlyALackOfScopeFallsBackToTheProject(t *testing.T) {
	for _, c := range []struct {
		status    int
		body      string
		fallsBack bool
	}{
		{400, `{"errors": [{"id": 7, "description": "out of scope"}]}`, true},
		{401, `{"errors": {"id": "7", "description": "out of scope"}}`, true},
		{403, `{"errors": [{"id": 6, "description": "forbidden"}]}`, true},
		{400, `{"errors": [{"id": 500, "description": "internal"}]}`, false},
		{400, `{"errors": [{"id": 6, "description": "invalid token"}]}`, false},
		{400, ``, false},
		{401, ``, false},
		{403, `<html>blocked</html>`, false},
		{503, ``, false},
	} {
		s := vendortest.New(t, geai.Vendor).Reply(c.status, c.body).OK(agents)
		facts, err := s.Fetch("usage/agents", vendortest.Days)
		if c.fallsBack {
			require.NoError(t, err)
			assert.Contains(t, facts.Note, "the token's own project")
			assert.Equal(t, []string{ofOrganization, ofProject}, s.Asked())
		} else {
			require.Error(t, err, c)
			assert.Equal(t, []string{ofOrganization}, s.Asked(), c)
		}
	}
}

func TestABlankReplyIsAnIdleDayOnlyIfTheTotalIsZero(t *testing.T) {
	for feed, total := range map[string]string{"usage/agents": "total-requests", "usage/requests_day": "total-requests", "usage/cost_day": "total-cost"} {
		s := vendortest.New(t, geai.Vendor).OK(`{}`, `{"totalRequests": 0, "totalCost": 0}`)
		facts, err := s.Fetch(feed, vendortest.Days)
		require.NoError(t, err)
		assert.Empty(t, facts.Rows)
		assert.Equal(t, total+dates, s.Asked()[1])

		for _, unsure := range []string{`{"totalRequests": 3, "totalCost": 0.1}`, `{}`} {
			_, err = vendortest.New(t, geai.Vendor).OK(`{}`, unsure).Fetch(feed, vendortest.Days)
			require.ErrorContains(t, err, "cannot be trusted", unsure)
		}
	}
	joined, err := vendortest.New(t, geai.Vendor).OK(`{"agentUsage": null}`, `{"totalRequests": 0}`).Join("agent_usage_per_project", `{}`)
	require.NoError(t, err)
	assert.Equal(t, wire.Body{"agentUsage": []byte("[]")}, joined.Body)

	_, err = vendortest.New(t, geai.Vendor).OK(`{"usage": []}`, `{"totalRequests": 0}`).Fetch("usage/agents", vendortest.Days)
	assert.ErrorContains(t, err, `no "agentUsage"`)
}

func TestSettingsThatNeedAnotherSayWhich(t *testing.T) {
	assert.ErrorContains(t, geai.Vendor.Connect(vendortest.Env("GEAI_API_KEY=k")).Problem, "GEAI_API_BASE_URL is not")
	oauth := []string{"GEAI_OAUTH_ACCESS_TOKEN=t", "GEAI_API_BASE_URL=http://127.0.0.1"}
	assert.ErrorContains(t, geai.Vendor.Connect(vendortest.Env(oauth...)).Problem, "only together with GEAI_PROJECT_ID")
	assert.NoError(t, geai.Vendor.Connect(vendortest.Env(append(oauth, "GEAI_PROJECT_ID=p")...)).Problem)
}
