package copilot_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/copilot"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	credits, calls     = "reports/user_day", "reports/user_client_model_day"
	languages, editors = "reports/user_language_day", "reports/user_editor_day"
	billed             = "billing/model_day"
)

var day = period.Date(2026, time.December, 14)

func enterprise(t *testing.T) *vendortest.Session {
	return vendortest.New(t, copilot.Vendor, "COPILOT_ENTERPRISE=acme", "COPILOT_ADMIN_BASE_URL=https://api.example.com")
}

func organization(t *testing.T) *vendortest.Session {
	return vendortest.New(t, copilot.Vendor, "COPILOT_ORGANIZATION=acme")
}

// reporting scripts a report of those files.
func reporting(t *testing.T, files ...string) *vendortest.Session {
	links := slices.Repeat([]string{`"https://copilot-reports.github.com/part?sig=1"`}, len(files))
	return enterprise(t).OK(fmt.Sprintf(`{"download_links": [%s], "report_day": "2026-12-14"}`, strings.Join(links, ","))).OK(files...)
}

func line(login, fields string) string {
	return fmt.Sprintf(`{"day": "2026-12-14", "user_login": %q, %s}`+"\n", login, fields)
}

// rows returns a feed's rows for day, without their date.
func rows(t *testing.T, s *vendortest.Session, feed string) (rows []string) {
	facts, err := s.Fetch(feed, day.Only())
	require.NoError(t, err)
	for _, row := range facts.Rows {
		rows = append(rows, strings.TrimPrefix(row, day.Only().String()+": "))
	}
	return rows
}

var ana = line("ana", `"user_id": 501, "ai_credits_used": 41.25, "user_initiated_interaction_count": 10, "loc_added_sum": "100",
	"code_generation_activity_count": 59, "code_acceptance_activity_count": 22,
	"totals_by_ide": [{"ide": "vscode", "user_initiated_interaction_count": 7, "loc_added_sum": 80}],
	"totals_by_feature": [
		{"feature": "code_completion", "code_generation_activity_count": 50, "code_acceptance_activity_count": 20, "loc_added_sum": 30},
		{"feature": "agent_edit", "code_generation_activity_count": 9, "code_acceptance_activity_count": 2, "loc_added_sum": 70}],
	"totals_by_language_feature": [
		{"language": "go", "feature": "code_completion", "code_generation_activity_count": 45, "code_acceptance_activity_count": 20, "loc_added_sum": 30},
		{"language": "go", "feature": "agent_edit", "code_generation_activity_count": 9, "code_acceptance_activity_count": 2, "loc_added_sum": 40},
		{"language": "others", "feature": "agent_edit", "loc_added_sum": 10}],
	"totals_by_language_model": [{"language": "go", "model": "gpt-5.4", "loc_added_sum": 40}],
	"totals_by_cli": {"request_count": 7, "token_usage": {"prompt_tokens_sum": 900, "output_tokens_sum": 100}},
	"totals_by_client": [{"client": "copilot_cli", "request_count": 7, "token_usage": {"prompt_tokens_sum": 900, "output_tokens_sum": 100},
		"totals_by_model": [
			{"model": "gpt-5.4", "model_selection_mode": "auto", "request_count": 4, "token_usage": {"prompt_tokens_sum": 500, "output_tokens_sum": 50}},
			{"model": "gpt-5.4", "model_selection_mode": "manual", "request_count": 2, "token_usage": {"prompt_tokens_sum": 300}}]}]`)

func TestEachBreakdownAddsUpToItsLineAndNoTwoViewsAreAdded(t *testing.T) {
	for feed, want := range map[string][]string{
		credits: {"ana 501 credits=41.25 cost_usd=0.4125"},
		calls:   {"ana 501 copilot_cli gpt-5.4 tokens=850 requests=6", "ana 501 copilot_cli N/D tokens=150 requests=1"},
		editors: {"ana 501 vscode messages=7 lines_of_code=80 present=1", "ana 501 N/D messages=3 lines_of_code=20 present=1"},
		languages: {
			"ana 501 go lines_of_code=70 completions=45 completions_accepted=20", "ana 501 others lines_of_code=10 completions=0 completions_accepted=0",
			"ana 501 N/D lines_of_code=20 completions=5 completions_accepted=0",
		},
	} {
		assert.Equal(t, want, rows(t, reporting(t, ana), feed))
	}
}

func TestAUserWhoSpansSeveralFilesIsCountedOnce(t *testing.T) {
	firstPart, secondPart := line("bo", `"loc_added_sum": 5`), line("bo", `"loc_added_sum": 7`)
	facts, err := reporting(t, ana+firstPart, ana, secondPart).Fetch(editors, day.Only())
	require.NoError(t, err)
	assert.Equal(t, fact.Whole(2), vendors.Total(fact.ActiveUsers, facts.Blocks...))
	assert.Equal(t, fact.Whole(112), vendors.Total(fact.LinesOfCode, facts.Blocks...))
}

func TestALineOfZerosShowsItsUserToBeActive(t *testing.T) {
	facts, err := reporting(t, line("cli-only", `"loc_added_sum": 0, "totals_by_ide": []`)).Fetch(editors, day.Only())
	require.NoError(t, err)
	assert.Equal(t, fact.Whole(1), vendors.Total(fact.ActiveUsers, facts.Blocks...))
}

func TestAutomaticReviewAloneIsNoUse(t *testing.T) {
	for fields, want := range map[string]int64{
		`"used_copilot_code_review_active": false`:       0,
		`"ai_credits_used": 12, "totals_by_client": []`:  0,
		`"ai_credits_used": 12`:                          1,
		`"used_copilot_code_review_active": true`:        1,
		`"used_copilot_cloud_agent": true`:               1,
		`"code_generation_activity_count": 1`:            1,
		`"totals_by_client": [{"request_count": 1}]`:     1,
		`"totals_by_cli": {"request_count": 1}`:          1,
		`"totals_by_vscode_agent": {"session_count": 1}`: 1,
	} {
		facts, err := reporting(t, line("bo", `"used_copilot_code_review_passive": true, `+fields)).Fetch(editors, day.Only())
		require.NoError(t, err)
		assert.Equal(t, fact.Whole(want), vendors.Total(fact.ActiveUsers, facts.Blocks...), fields)
	}
}

func TestMessagesInTheAgentsWindowAreVSCodes(t *testing.T) {
	const window = `"user_id": 2, "totals_by_vscode_agent": {"session_count": 2, "total_user_messages": 40}, "user_initiated_interaction_count": `
	assert.Equal(t, []string{"bo 2 vscode messages=43 lines_of_code=0 present=1", "bo 2 N/D messages=2 lines_of_code=0 present=1"},
		rows(t, reporting(t, line("bo", window+`5, "totals_by_ide": [{"ide": "vscode", "user_initiated_interaction_count": 3}]`)), editors))
	assert.Equal(t, []string{"bo 2 vscode messages=40 lines_of_code=0 present=1"}, rows(t, reporting(t, line("bo", window+"0")), editors))
}

func TestOnlyGitHubsReportHostsAreFollowedAndNoneGetsTheToken(t *testing.T) {
	for host, followed := range map[string]bool{
		"copilot-reports.acme.ghe.com": true, "copilot-reports-a1.b01.azurefd.net": true, "usagereportsa1.blob.core.windows.net": true,
		"other.b01.azurefd.net": false, "other.blob.core.windows.net": false, "usagereports.blob.core.windows.net.example.com": false,
	} {
		s := enterprise(t).OK(`{"download_links": ["https://`+host+`/part?sig=1"]}`, ana)
		_, err := s.Fetch(credits, day.Only())
		if !followed {
			require.ErrorContains(t, err, "only over https")
			assert.Len(t, s.Requests, 1, host)
			continue
		}
		require.NoError(t, err)
		assert.Empty(t, s.Requests[1].Header.Get("Authorization"), host)
	}
}

func TestAFieldThatNoLineHasIsUnknownAndOneThatSomeLackIsZero(t *testing.T) {
	old := line("bo", `"user_initiated_interaction_count": 1, "loc_added_sum": 0, "totals_by_feature": [], "totals_by_cli": {"request_count": 7}`)
	facts, err := reporting(t, old).Fetch(credits, day.Only())
	require.NoError(t, err)
	assert.ElementsMatch(t, []fact.Metric{fact.Credits, fact.CostUSD, fact.Tokens, fact.Requests}, facts.Blocks[0].Lacks)

	facts, err = reporting(t, old+ana).Fetch(credits, day.Only())
	require.NoError(t, err)
	assert.Empty(t, facts.Blocks[0].Lacks)
}

func TestAReportThatCannotBeTrustedFailsWhole(t *testing.T) {
	for says, s := range map[string]*vendortest.Session{
		"outside":             reporting(t, ana, strings.Replace(line("bo", `"user_id": 2`), "12-14", "12-13", 1)),
		"has no date":         reporting(t, `{"user_login": "bo"}`),
		"user_login":          reporting(t, `{"day": "2026-12-14"}`),
		"in place of a count": reporting(t, line("bo", `"loc_added_sum": 1.5`)),
		"has 1e17 in place":   reporting(t, line("bo", `"loc_added_sum": 1e17`)),
		"as asked":            enterprise(t).OK(`{"download_links": [], "report_day": "2026-12-13"}`),
		"only over https":     enterprise(t).OK(`{"download_links": ["https://copilot-reports.github.com.example.com/"]}`),
	} {
		_, err := s.Fetch(credits, day.Only())
		assert.ErrorContains(t, err, says)
	}
}

func TestRequestsAreAsGitHubAsksAndDownloadsGetNoToken(t *testing.T) {
	s := reporting(t, ana)
	rows(t, s, credits)
	api, download := s.Requests[0], s.Requests[1]
	assert.Equal(t, "/enterprises/acme/copilot/metrics/reports/users-1-day?day=2026-12-14", api.URL.RequestURI())
	assert.Equal(t, "2026-03-10", api.Header.Get("X-GitHub-Api-Version"))
	assert.Equal(t, "application/vnd.github+json", api.Header.Get("Accept"))
	assert.Empty(t, download.Header.Get("Authorization"))
}

// pendingAfter reports whether day is taken for unpublished when it is fetched so many days later.
func pendingAfter(t *testing.T, days period.Day, s *vendortest.Session, metric fact.Metric) (pending bool) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until((day + days).Start()))
		d := s.Account().Dataset(metric)
		facts, err := d.Fetch(t.Context(), s, d.Finest(), day.Only())
		require.NoError(t, err)
		pending = facts[0].Finish()[0].Pending
	})
	return pending
}

func TestNoReportIsUnpublishedWhileRecentAndNobodyLater(t *testing.T) {
	for _, reply := range []struct {
		status int
		body   string
	}{
		{204, ""}, {404, `{"message": "No report available for the requested day"}`}, {200, ""}, {200, `""`}, {200, `"none"`},
		{200, `{"download_links": []}`},
	} {
		none := func() *vendortest.Session { return enterprise(t).Reply(reply.status, reply.body) }
		latest := func(end string) *vendortest.Session {
			return none().OK(`{"download_links": [], "report_end_day": "` + end + `"}`)
		}
		assert.True(t, pendingAfter(t, 3, none(), fact.Messages), reply)
		assert.True(t, pendingAfter(t, 9, latest("2026-12-13"), fact.Messages), reply)
		assert.False(t, pendingAfter(t, 4, latest("2026-12-14"), fact.Messages), reply)
		assert.False(t, pendingAfter(t, 4, none(), fact.Messages), reply)
		assert.False(t, pendingAfter(t, 29, latest("2026-12-13"), fact.Messages), reply)
	}
}

func TestBillingKeepsFractionsAndWhatThePoolDidNotCover(t *testing.T) {
	const bill = `{"timePeriod": {"year": 2026, "month": 12, "day": 14}, "usageItems": [
		{"model": "GPT-5.4", "unitType": "ai-units", "grossQuantity": 250.5, "grossAmount": 2.505, "discountAmount": 2, "netAmount": 0.505}]}`
	s := organization(t).OK(bill)
	assert.Equal(t, []string{"GPT-5.4 credits=250.5 cost_usd=2.505 billed_usd=0.505"}, rows(t, s, billed))
	assert.Equal(t, "/organizations/acme/settings/billing/ai_credit/usage?day=14&month=12&year=2026", s.Requests[0].URL.RequestURI())

	for says, change := range map[string][2]string{
		"as asked": {`, "day": 14`, ""}, "credits were expected": {"ai-units", "requests"}, "no figure for billed_usd": {"netAmount", "net"},
	} {
		_, err := enterprise(t).OK(strings.Replace(bill, change[0], change[1], 1)).Fetch(billed, day.Only())
		assert.ErrorContains(t, err, says)
	}
}

func TestAnEmptyBillIsNotZeroWhileRecentOrBeforeCredits(t *testing.T) {
	empty := func() *vendortest.Session { return enterprise(t).OK(`{"usageItems": []}`) }
	for days, want := range []bool{true, true, false} {
		assert.Equal(t, want, pendingAfter(t, period.Day(days), empty(), fact.BilledUSD), days)
	}
	facts, err := empty().Fetch(billed, period.Date(2026, time.May, 31).Only())
	require.NoError(t, err)
	assert.Subset(t, facts.Blocks[0].Lacks, []fact.Metric{fact.Credits, fact.BilledUSD})
}

func TestBillingToolsTakeAMonthOrADay(t *testing.T) {
	for date, query := range map[string]string{"": "month=12&year=2026", "2026-07": "month=7&year=2026", "2026-07-04": "day=4&month=7&year=2026"} {
		s := enterprise(t).OK(`{"usageItems": []}`)
		_, err := s.Join("billing_summary", `{"date": "`+date+`"}`)
		require.NoError(t, err)
		assert.Equal(t, query, s.Requests[0].URL.RawQuery)
	}
	for date, says := range map[string]string{"2026-13": "YYYY-MM", "2027-01": "no data for", "2020-01": "further back"} {
		_, _, err := enterprise(t).Prepare("credit_usage", `{"date": "`+date+`"}`)
		assert.ErrorContains(t, err, says)
	}
}

func TestARepeatedSeatIsOneAndOneWithoutAnAssigneeIsNone(t *testing.T) {
	s := enterprise(t).Reply(200, `{"seats": [{"assignee": null, "created_at": "2026-01-01T00:00:00Z"},
		{"assignee": {"login": "ana", "id": 501}, "plan_type": "business", "pending_cancellation_date": "2027-01-01",
		"created_at": "2026-05-01T00:00:00Z", "last_activity_at": "2026-12-01T08:00:00Z"}]}`,
		"Link", `<https://api.example.com/seats?page=2>; rel="next"`).
		OK(`{"seats": [{"assignee": {"login": "ana", "id": 501}, "plan_type": "enterprise", "created_at": "2026-02-03T21:00:00-06:00", "last_activity_at": null}]}`)
	facts, err := s.Fetch("seats/list", day.Only())
	require.NoError(t, err)
	want := vendors.Seat{
		User: "ana", ID: "501", Login: "ana", Tier: "enterprise", Since: period.Date(2026, time.February, 4), LastActive: period.Date(2026, time.December, 1),
	}
	assert.Equal(t, []vendors.Seat{want}, slices.Collect(vendors.SeatsIn(facts.Blocks[0])))
}

func TestALoginsAddressIsVerifiedOrItsSAMLName(t *testing.T) {
	var users []string
	for _, user := range [][3]string{
		{"ana", `["ana@example.com"]`, `"E1001"`}, {"bo", `[]`, `"Bo@Example.com"`}, {"chidi", `[]`, `"E1003"`}, {"dara", `[]`, `null`},
		{"elif", `["e@example.com", "elif@example.com"]`, `"Elif@example.com"`}, {"farid", `["farid@example.com"]`, `"f1@corp.example.com"`},
		{"", `["nobody@example.com"]`, `""`},
	} {
		users = append(users, fmt.Sprintf(`{"github_com_login": %q, "github_com_verified_domain_emails": %s, "github_com_saml_name_id": %s}`,
			user[0], user[1], user[2]))
	}
	assert.Equal(t, []string{
		"ana@example.com ana members=1", "bo@example.com bo members=1", "elif@example.com elif members=1", "farid@example.com farid members=1",
	}, rows(t, enterprise(t).OK(`{"users": [`+strings.Join(users, ",")+`]}`), "members/list"))
}

func TestOnlyALastingRefusalOfGraphQLIsKeptAsAnEmptyList(t *testing.T) {
	facts, err := organization(t).OK(`{"errors": [{"type": "INSUFFICIENT_SCOPES", "message": "no"}]}`).Fetch("members/list", day.Only())
	require.NoError(t, err)
	assert.Contains(t, facts.Note, "admin:org")

	for says, reply := range map[string]string{
		"slow down": `{"errors": [{"type": "RATE_LIMITED", "message": "slow down"}]}`,
		"never end": `{"data": {"organization": {"samlIdentityProvider": {"externalIdentities": {"pageInfo": {"hasNextPage": true, "endCursor": "a"}}}}}}`,
	} {
		_, err := organization(t).OK(reply).Fetch("members/list", day.Only())
		assert.ErrorContains(t, err, says)
	}
}

func TestA403OrA404IsALimitOrNamesItsFix(t *testing.T) {
	said := func(message string) string { return `{"message": "` + message + `"}` }
	for _, c := range []struct {
		session *vendortest.Session
		fault   wire.Fault
		says    string
	}{
		{enterprise(t).Reply(http.StatusForbidden, said("Forbidden"), "X-RateLimit-Remaining", "0"), wire.Throttled, "rate limit"},
		{enterprise(t).Reply(http.StatusForbidden, said("You have exceeded a secondary rate limit")), wire.Throttled, "other jobs"},
		{enterprise(t).Reply(http.StatusForbidden, said("Resource not accessible")), wire.Refused, "read:enterprise in COPILOT_ADMIN_TOKEN"},
		{enterprise(t).Reply(http.StatusNotFound, said("Not Found")), wire.Refused, "check COPILOT_ENTERPRISE"},
		{organization(t).Reply(http.StatusForbidden, said("Must have admin rights")), wire.Refused, "read:org in COPILOT_ADMIN_TOKEN"},
		{organization(t).Reply(http.StatusForbidden, said("Protected by SAML enforcement")), wire.Refused, "single sign-on"},
	} {
		_, err := c.session.Fetch(credits, day.Only())
		var failure *wire.Error
		require.ErrorAs(t, err, &failure)
		assert.Equal(t, c.fault, failure.Fault, c.says)
		assert.Contains(t, failure.Message, c.says)
	}
}

func TestExactlyOneEnterpriseOrOrganizationIsNamed(t *testing.T) {
	for says, settings := range map[string][]string{
		"neither":         nil,
		"keep one":        {"COPILOT_ENTERPRISE=acme", "COPILOT_ORGANIZATION=acme"},
		"not its address": {"COPILOT_ORGANIZATION=https://example.com/acme"},
	} {
		assert.ErrorContains(t, copilot.Vendor.Connect(vendortest.Env(append(settings, "COPILOT_ADMIN_TOKEN=invented")...)).Problem, says)
	}
}
