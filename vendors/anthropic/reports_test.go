package anthropic_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/anthropic"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
)

const ana = `{"type": "user_actor", "user_id": "user_1", "email_address": "ana@example.com", "name": "Ana"}`

func scripted(t *testing.T) *vendortest.Session {
	return vendortest.New(t, anthropic.Vendor, "ANTHROPIC_ADMIN_KEY=sk-ant-admin01-invented")
}

func row(actor, figures string) string {
	return `{"starting_at": "2026-12-20T00:00:00Z", "ending_at": "2026-12-21T00:00:00Z", "group": {"actor": ` + actor +
		`, "model": null, "product": "chat"}, ` + figures + `}`
}

func cents(amount string) string {
	return `"cost": {"amount": "` + amount + `", "list_amount": "9", "currency": "USD"}`
}

// page leads to another if next is set.
func page(next string, rows ...string) string {
	return fmt.Sprintf(`{"data": [%s], "has_more": %t, "next_page": %q, "data_refreshed_at": "2026-12-21T04:00:00Z"}`,
		strings.Join(rows, ","), next != "", next)
}

func TestCentsBecomeExactDollarsAndTheEndIsExclusive(t *testing.T) {
	s := scripted(t).OK(page("", row(ana, cents("1834.250000")), row(ana, cents("0.014999")), row(ana, cents("-7"))))
	facts, err := s.Fetch("cost/user_model_editor_day", vendortest.Days)
	require.NoError(t, err)
	assert.Equal(t, []string{
		"2026-12-20: ana@example.com user_1 N/D chat cost_usd=18.3425",
		"2026-12-20: ana@example.com user_1 N/D chat cost_usd=0.00015",
		"2026-12-20: ana@example.com user_1 N/D chat cost_usd=-0.07",
	}, facts.Rows)
	assert.Equal(t, []string{"analytics/cost?ending_at=2026-12-21T00:00:00Z&group_by[]=actor&group_by[]=model&group_by[]=product" +
		"&limit=1000&starting_at=2026-12-19T00:00:00Z&time_bucket_width=1d"}, s.Asked())
}

func TestEveryKindOfActorKeepsItsSpend(t *testing.T) {
	for labels, actor := range map[string]string{
		"left@example.com user_2": `{"type": "user_actor", "user_id": "user_2", "email_address": "left@example.com", "deleted": true}`,
		"user_3 user_3":           `{"type": "user_actor", "user_id": "user_3", "email_address": null, "name": "Deleted User", "deleted": true}`,
		"apikey_1 N/D":            `{"type": "api_actor", "api_key_id": "apikey_1"}`,
		"svac_1 N/D":              `{"type": "service_account_actor", "service_account_id": "svac_1"}`,
		"etl N/D":                 `{"type": "federated_actor", "provider": {"type": "oidc"}, "subject": "etl"}`,
		"N/D N/D":                 `null`,
	} {
		facts, err := scripted(t).OK(page("", row(actor, cents("100")))).Fetch("cost/user_day", vendortest.Days)
		require.NoError(t, err)
		assert.Equal(t, []string{"2026-12-20: " + labels + " cost_usd=1"}, facts.Rows)
	}
}

func TestOnlyUnnamedActorsMayHaveEqualRowsOnTwoPages(t *testing.T) {
	twice := func(feed, actor string) (vendortest.Facts, error) {
		return scripted(t).OK(page("2", row(actor, cents("5"))), page("", row(actor, cents("5")))).Fetch(feed, vendortest.Days)
	}
	facts, err := twice("cost/user_day", "null")
	require.NoError(t, err)
	assert.Equal(t, "0.1", vendors.Total(fact.CostUSD, facts.Blocks...).String())

	for feed, actor := range map[string]string{"cost/user_day": ana, "cost/day": "null"} {
		_, err = twice(feed, actor)
		assert.ErrorContains(t, err, "repeats a row", feed)
	}
}

func TestAnExpiredCursorStartsTheFetchAgainOnce(t *testing.T) {
	const expired = `{"type": "error", "error": {"type": "invalid_request_error", "message": "expired"}}`
	first := page("2", row(ana, cents("100")))
	s := scripted(t).OK(first).Reply(http.StatusGone, expired).OK(page("3", row(ana, cents("200"))), page("", row("null", cents("50"))))
	facts, err := s.Fetch("cost/user_day", vendortest.Days)
	require.NoError(t, err)
	assert.Equal(t, "2.5", vendors.Total(fact.CostUSD, facts.Blocks...).String())
	assert.Equal(t, s.Asked()[0], s.Asked()[2])

	s = scripted(t).OK(first).Reply(http.StatusGone, expired).OK(first).Reply(http.StatusGone, expired)
	_, err = s.Fetch("cost/user_day", vendortest.Days)
	assert.ErrorContains(t, err, "ask again")
	assert.Len(t, s.Requests, 4)
}

func TestAFetchThatStartsAgainStillCountsItsMemory(t *testing.T) {
	s := scripted(t).Reply(http.StatusGone, `{}`).OK(page("", row(ana, cents("100"))))
	feed := s.Account().Dataset(fact.CostUSD).Finest()
	out := fact.NewBuilder(feed.Shape, vendortest.Days)
	out.Grow = func(int) error { return errors.New("no room") }
	assert.ErrorContains(t, feed.Fetch(t.Context(), s, vendortest.Days, out), "no room")
}

func TestTokensIncludeCacheWritesAndUncountedRequestsAreNotZero(t *testing.T) {
	tokens := func(requests string) string {
		return row(ana, `"usage": {"uncached_input_tokens": 900, "cache_creation": {"ephemeral_5m_input_tokens": 7000, "ephemeral_1h_input_tokens": 0},
			"cache_read_input_tokens": 52000, "output_tokens": 3100, "total_tokens": 63000, "requests": `+requests+`}`)
	}
	s := scripted(t).OK(page("", tokens("96"), tokens("null")), page("", tokens("null")))
	some, err := s.Fetch("usage/day", vendortest.Days)
	require.NoError(t, err)
	assert.Equal(t, []string{"2026-12-20: tokens=63000 requests=96 uncounted=0", "2026-12-20: tokens=63000 requests=0 uncounted=1"}, some.Rows)
	assert.Empty(t, some.Blocks[1].Lacks)
	summary := vendors.Summary{Metric: fact.Requests, Sums: map[fact.Metric]float64{"uncounted": 1}}
	assert.Contains(t, s.Account().Dataset(fact.Requests).Caveat(s.Account(), summary), "true figure is higher")

	none, err := s.Fetch("usage/day", vendortest.Days)
	require.NoError(t, err)
	assert.Equal(t, []fact.Metric{fact.Requests}, none.Blocks[1].Lacks)
}

func TestAReportOfAnotherShapeIsRefused(t *testing.T) {
	good := page("", row(ana, cents("100")))
	for want, change := range map[string][2]string{
		"no amount":         {`"amount"`, `"total"`},
		"not USD":           {"USD", "EUR"},
		"data_refreshed_at": {"data_refreshed_at", "as_of"},
		"one group on one":  {`"group"`, `"dimensions"`},
		"on one day":        {"2026-12-20T", "2026-12-19T"},
		"is not a number":   {"100", "lots"},
	} {
		_, err := scripted(t).OK(strings.Replace(good, change[0], change[1], 1)).Fetch("cost/user_day", vendortest.Days)
		assert.ErrorContains(t, err, want)
	}
}

func TestAPersonsRowsOfClaudeCodeAreSummedAndOnlyLinesAreTaken(t *testing.T) {
	session := func(terminal string, lines int) string {
		return fmt.Sprintf(`{"date": "2026-12-20T00:00:00Z", "actor": %s, "terminal_type": %q,
			"core_metrics": {"lines_of_code": {"added": %d, "removed": 60}}, "model_breakdown": [{"estimated_cost": {"amount": 15}}]}`, ana, terminal, lines)
	}
	s := scripted(t).OK(page("", session("vscode", 240), session("tmux", 10)))
	facts, err := s.Fetch("code/user_day", vendortest.Days.End.Only())
	require.NoError(t, err)
	assert.Equal(t, []string{"2026-12-20: ana@example.com user_1 lines_of_code=240", "2026-12-20: ana@example.com user_1 lines_of_code=10"}, facts.Rows)
	assert.Equal(t, []string{"usage_report/claude_code?limit=1000&starting_at=2026-12-20"}, s.Asked())
}

func TestActivityInAnyProductIsUseOfASeat(t *testing.T) {
	row := func(id, figures string) string {
		return fmt.Sprintf(`{"user": {"id": %q, "email_address": "%[1]s@example.com"}, "chat_metrics": {"message_count": 0}, %s}`, id, figures)
	}
	s := vendortest.New(t, anthropic.Vendor).OK(page("",
		row("ana", `"future_metrics": {"slides": {"made_count": 2}}`), row("bo", `"web_search_count": "1"`),
		row("chidi", `"distinct_user_count": 1, "last_activity_date": "2026-02-01", "connector_file_upload_count": null`)))
	facts, err := s.Fetch("activity/user", vendortest.Days)
	require.NoError(t, err)
	days := vendortest.Days.String()
	assert.Equal(t, []string{days + ": ana@example.com ana present=1", days + ": bo@example.com bo present=1"}, facts.Rows)
	assert.Equal(t, []string{"analytics/users?ending_date=2026-12-21&limit=1000&starting_date=2026-12-19"}, s.Asked())
}

func TestAnyOtherRefusalOfActivityIsNoLateDay(t *testing.T) {
	s := vendortest.New(t, anthropic.Vendor).Reply(http.StatusBadRequest, `{"error": {"message": "this is not available on your plan"}}`)
	_, err := s.Fetch("code/user_day", vendortest.Days.End.Only())
	assert.ErrorContains(t, err, "not available on your plan")
}

func TestFiguresOfZeroSayWhatElseEnterpriseMayMean(t *testing.T) {
	a := vendortest.New(t, anthropic.Vendor).Account()
	for m, want := range map[fact.Metric]string{fact.CostUSD: "seat-based plan", fact.Tokens: "seat-based plan", fact.LinesOfCode: "customer-managed encryption"} {
		assert.Contains(t, a.Dataset(m).Caveat(a, vendors.Summary{Metric: m}), want)
		assert.Empty(t, a.Dataset(m).Caveat(a, vendors.Summary{Metric: m, Sums: map[fact.Metric]float64{m: 1}}))
	}
}

func TestADeletedAccountIsAPersonAndAKeyIsNot(t *testing.T) {
	assert.Equal(t, vendors.PersonAccount, anthropic.Vendor.TypeOf("user_01Gone"))
	assert.Equal(t, vendors.ServiceAccount, anthropic.Vendor.TypeOf("apikey_01Batch"))
}
