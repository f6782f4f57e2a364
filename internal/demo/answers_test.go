package demo

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

func TestEveryTotalMatchesTheTruth(t *testing.T) {
	f := setUp(t, Options{NoQuota: true})
	var credits, messages, prompt int64
	var requests GEAIUse
	var scans ScopixUse
	surfers := map[string]bool{}
	for day := range lastWeek.Days() {
		u := f.Usage(day)
		for _, use := range u.Credits {
			credits += use.Credits
		}
		for _, use := range u.Activity {
			messages += use.Messages
		}
		for _, use := range u.Windsurf {
			prompt += use.PromptCredits
			surfers[use.UserID] = true
		}
		for _, use := range u.GEAI {
			requests.add(use)
		}
		scans.addTokens(u.Scopix)
		scans.Credits += u.Scopix.Credits
		scans.Requests += u.Scopix.Requests
		scans.Failed += u.Scopix.Failed
	}
	dollars := float64(requests.Cost) / 1e6

	for _, c := range []struct {
		target, path string
		want         any
	}{
		{augment + "credit-usage-by-user" + augmentWeek, "records.credits_consumed", credits},
		{augment + "credit-usage-by-user" + augmentWeek + "&by_model=true", "records.credits_consumed", credits},
		{augment + "credit-usage-by-user" + augmentWeek + "&by_date=true", "records.credits_consumed", credits},
		{augment + "daily-usage" + augmentWeek, "daily_usage.metrics.total_messages", messages},
		{augment + "user-activity" + augmentWeek, "users.metrics.total_messages", messages},
		{augment + "user-activity" + augmentWeek, "users.active_days", f.sum(augment+"dau-count"+augmentWeek, "daily_active_user_counts.user_count")},
		{windsurf + "consumption" + windsurfWeek, "data.consumption.prompt_credits", prompt},
		{windsurf + "consumption" + windsurfWeek + "&granularity=monthly&group_by=ide,model_uid", "data.consumption.prompt_credits", prompt},
		{windsurf + "active-users" + windsurfWeek, "data.active_users", len(surfers)},
		{scopix + "summary" + scopixWeek, "total_credits", scans.Credits},
		{scopix + "summary" + scopixWeek, "usage.failed_requests", scans.Failed},
		{scopix + "details" + scopixWeek, "total_count", scans.Requests},
		{scopix + "by-period" + scopixWeek, "data.value", scans.Requests},
		{scopix + "by-period" + scopixWeek + "&period_type=hour", "data.value", scans.Requests},
		{scopix + "top-endpoints" + scopixWeek, "endpoints.request_count", scans.Requests},
		{scopix + "tokens/monthly" + augmentWeek, "total_tokens", scans.Tokens()},
		{geai + "total-cost" + geaiWeek, "totalCost", dollars},
		{geai + "total-cost-per-day" + geaiWeek, "totalCostPerDay.totalCost", dollars},
		{geai + "agent-usage-per-organization-and-project" + geaiWeek, "agentUsage.totalCost", dollars},
		{geai + "agent-usage-per-project" + geaiWeek, "agentUsage.totalTokens", requests.InputTokens + requests.OutputTokens},
		{geai + "total-requests-per-day" + geaiWeek, "totalRequestsPerDay.totalRequests", requests.Requests},
		{geai + "overall-error-rate" + geaiWeek, "overallErrorRate", float64(requests.Errors) / float64(requests.Requests)},
		{geai + "average-cost-per-request" + geaiWeek, "averageCostPerRequest", dollars / float64(requests.Requests)},
	} {
		got := f.sum(c.target, c.path)
		assert.Positive(t, got, c.target)
		assert.InDelta(t, c.want, got, 1e-6, c.target)
	}
}

func TestWindsurfSendsTheFieldsOfItsStrategy(t *testing.T) {
	plant := func(day period.Day, u *Usage) {
		u.Windsurf = nil
		if day == lastWeek.Start {
			u.Windsurf = []WindsurfUse{{Email: "a@example.com", PromptCredits: 5, ACUs: 1_250_000, Messages: 3}}
		}
	}
	for strategy, want := range map[string]string{
		"":      `{"prompt_credits":5,"flex_credits":0,"message_count":3}`,
		"ACU":   `{"billed_acus":1.25,"message_count":3}`,
		"QUOTA": `{"message_count":3}`,
	} {
		f := setUp(t, Options{People: 1, Strategy: strategy, Edit: plant})
		assert.Contains(t, string(f.get(windsurf+"consumption"+windsurfWeek).Body), `"data":[{"consumption":`+want+`}]`)
	}
}

func TestWindsurfFiltersNarrowTheRows(t *testing.T) {
	f := setUp(t, Options{})
	target, first := windsurf+"consumption"+windsurfWeek, f.People()[0]
	assert.Equal(t, []any{"swe-1.5"}, f.all(target+"&group_by=model_uid&models=swe-1.5,other", "data.model_uid"))
	assert.Equal(t, []any{"Ana.moreira@example.com"}, f.all(target+"&group_by=user&user_id="+windsurfUserID(first.Email), "data.user_email"))
	assert.Contains(t, f.all(target+"&group_by=user&group_id=group_platform", "data.user_id"), windsurfUserID(first.Email))
	assert.NotContains(t, f.all(target+"&group_by=user&group_id=group_web", "data.user_id"), windsurfUserID(first.Email))
}

func TestScopixCountsToTheSecond(t *testing.T) {
	f := setUp(t, Options{Edit: func(_ period.Day, u *Usage) { u.Scopix = ScopixUse{Credits: 100, Requests: 4} }})
	morning := "?start_date=2026-12-14T00:00:00Z&end_date=2026-12-14T11:59:59Z"
	assert.Equal(t, []any{50.0}, f.all(scopix+"summary"+morning, "total_credits"))
	assert.Equal(t, []any{"2026-12-14T11:59:59Z", "2026-12-14T05:59:59Z"}, f.all(scopix+"details"+morning, "items.timestamp"))
}

func TestScopixListsGoNewestFirstByOffset(t *testing.T) {
	f := setUp(t, Options{People: 1, Edit: func(day period.Day, u *Usage) {
		u.Scopix = ScopixUse{}
		if lastWeek.Has(day) {
			u.Scopix = ScopixUse{Requests: 20, InputTokens: 1001}
		}
	}})
	for _, path := range []string{"tokens/files", "tokens/conversations"} {
		items := f.all(scopix+path+"?limit=100", "items")
		assert.Equal(t, items[3:6], f.all(scopix+path+"?limit=3&offset=3", "items"))
		assert.Equal(t, []any{float64(len(items))}, f.all(scopix+path, "total_count"))
		assert.Equal(t, []any{f.sum(scopix+path+"?limit=100", "items.input_tokens")}, f.all(scopix+path, "total_input_tokens"))
		assert.Equal(t, "2026-12-20T23:59:59Z", f.all(scopix+path, "items.created_at")[0])
	}
}

func TestGEAIOAuthTokenNeedsAProjectAndSeesOnlyThat(t *testing.T) {
	f := setUp(t, Options{})
	target, bearer := geai+"agent-usage-per-project"+geaiWeek, "Bearer "+GEAIOAuthToken
	assert.Equal(t, http.StatusBadRequest, f.get(target, "Authorization", bearer).Status)
	assert.Equal(t, http.StatusBadRequest, f.get(target, "project-id", "other").Status)
	projects := f.values(f.get(target, "Authorization", bearer, "ProjectId", GEAIProjectID), "agentUsage.project")
	assert.NotEmpty(t, projects)
	assert.Subset(t, []any{GEAIProject}, projects)
}
