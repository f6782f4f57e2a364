package geai_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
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
		assert.Equal(t, vendors.Body{key: []byte("0")}, joined.Body)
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

func TestAProjectTokenFallsBackToItsProjectAndSaysSo(t *testing.T) {
	for _, status := range []int{400, 401, 403} {
		s := vendortest.New(t, geai.Vendor).Reply(status, "").OK(agents)
		for range 2 {
			facts, err := s.Fetch("usage/agents", vendortest.Days)
			require.NoError(t, err)
			assert.Len(t, facts.Rows, 1)
			assert.Contains(t, facts.Note, "the token's own project")
		}
		assert.Equal(t, []string{ofOrganization, ofProject, ofProject}, s.Asked())
	}
}

func TestAnOutageOrABadSecretIsNotTakenForAProjectToken(t *testing.T) {
	s := vendortest.New(t, geai.Vendor).Reply(503, "").Reply(401, "").Reply(401, "").OK(agents)
	for _, want := range []string{"is failing", "did not accept the secret"} {
		_, err := s.Fetch("usage/agents", vendortest.Days)
		require.ErrorContains(t, err, want)
	}
	_, err := s.Fetch("usage/agents", vendortest.Days)
	require.NoError(t, err)
	assert.Equal(t, []string{ofOrganization, ofOrganization, ofProject, ofOrganization}, s.Asked())
}

func TestSettingsThatNeedAnotherSayWhich(t *testing.T) {
	assert.ErrorContains(t, geai.Vendor.Connect(vendortest.Env("GEAI_API_KEY=k")).Problem, "GEAI_API_BASE_URL is not")
	oauth := []string{"GEAI_OAUTH_ACCESS_TOKEN=t", "GEAI_API_BASE_URL=http://127.0.0.1"}
	assert.ErrorContains(t, geai.Vendor.Connect(vendortest.Env(oauth...)).Problem, "only together with GEAI_PROJECT_ID")
	assert.NoError(t, geai.Vendor.Connect(vendortest.Env(append(oauth, "GEAI_PROJECT_ID=p")...)).Problem)
}
