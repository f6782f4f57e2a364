package chatgpt_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/chatgpt"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
)

var day = period.Date(2025, time.March, 3)

func session(t *testing.T) *vendortest.Session {
	return vendortest.New(t, chatgpt.Vendor, "CHATGPT_WORKSPACE_ID=w")
}

func row(day period.Day, user, totals string, clients ...string) string {
	return fmt.Sprintf(`{"start_time": %d, "end_time": %d, "user_id": %q, "actor": {"email": null}, "totals": {%s}, "clients": [%s]}`,
		day.Start().Unix(), day.End().Unix(), user, totals, strings.Join(clients, ","))
}

func page(rows ...string) string {
	return `{"has_more": false, "data": [` + strings.Join(rows, ",") + `]}`
}

func client(id, credits string, messages int) string {
	return fmt.Sprintf(`{"client_id": %q, "credits": %s, "cost_usd": null, "messages": %d}`, id, credits, messages)
}

func TestClientsAddUpToTheTotal(t *testing.T) {
	facts, err := session(t).OK(page(
		row(day, "short", `"credits": 31.5, "estimated_cost_usd": 1.26, "messages": 14`, client("CLI", "30", 11)),
		row(day, "none", `"credits": "2", "messages": 1`),
		row(day, "rounded", `"credits": 1, "messages": 3`, client("A", "0.3333333", 1), client("B", "0.3333333", 1), client("C", "0.3333334", 1)),
		row(day, "over", `"credits": 5, "messages": 2`, client("CLI", "9", 2)),
	)).Fetch("usage/user_client_day", day.Only())
	require.NoError(t, err)
	assert.Equal(t, []string{
		"2025-03-03: short short CLI credits=30 messages=11", "2025-03-03: short short N/D credits=1.5 messages=3",
		"2025-03-03: none none N/D credits=2 messages=1",
		"2025-03-03: rounded rounded A credits=0.333334 messages=1", "2025-03-03: rounded rounded B credits=0.333333 messages=1",
		"2025-03-03: rounded rounded C credits=0.333333 messages=1",
		"2025-03-03: over over CLI credits=0 messages=2", "2025-03-03: over over N/D credits=5 messages=0",
	}, facts.Rows)
}

func TestTokensAreTheirSumOrElseTheirParts(t *testing.T) {
	const parts = `"credits": 1, "messages": 1, "uncached_text_input_tokens": 100, "cached_text_input_tokens": 20, "text_output_tokens": 3`
	facts, err := session(t).OK(page(row(day, "a", parts), row(day, "b", parts+`, "text_total_tokens": 123`))).Fetch("usage/user_day", day.Only())
	require.NoError(t, err)
	assert.Equal(t, []string{"2025-03-03: a a credits=1 messages=1 tokens=123", "2025-03-03: b b credits=1 messages=1 tokens=123"}, facts.Rows)
}

func TestAnAddressInOneRowNamesTheUsersOthers(t *testing.T) {
	named := strings.Replace(row(day+1, "a", `"credits": 2`), "null", `"ana@example.com"`, 1)
	facts, err := session(t).OK(page(row(day, "a", `"credits": 1`), named)).Fetch("usage/user_client_day", period.Ending(day+1, 2))
	require.NoError(t, err)
	assert.Equal(t, "2025-03-03: ana@example.com a N/D credits=1 messages=0", facts.Rows[0])
}

func TestAFigureThatADayLacksIsMissingNotZero(t *testing.T) {
	const counts = `"messages": 1, "text_total_tokens": 5`
	facts, err := session(t).OK(page(
		row(day, "a", `"credits": 1, "messages": 1`),
		row(day+1, "a", `"credits": null, "cost_usd": null, "estimated_cost_usd": 4, `+counts),
		row(day+2, "a", `"credits": 1, `+counts), row(day+2, "b", `"cost_usd": 1, `+counts),
		row(day+3, "a", `"cost_usd": 1, `+counts), row(day+3, "b", `"messages": 1`),
	)).Fetch("usage/user_day", period.Range{Start: day, End: day + 4})
	require.NoError(t, err)
	for i, lacks := range [][]fact.Metric{{fact.Tokens}, {fact.Credits}, {fact.Credits}, nil, nil} {
		assert.Equal(t, lacks, facts.Blocks[i].Lacks, "day %d", i)
	}
}

func TestAReplyThatCouldMiscountIsRefused(t *testing.T) {
	one := row(day, "a", `"credits": 1`)
	for says, reply := range map[string]string{
		`has no "next_page" to go on with`: `{"has_more": true, "data": [` + one + `]}`,
		"two rows for one user":            page(one, one),
		"not of one UTC day":               page(strings.Replace(one, "1740960000", "1740988800", 1)),
		"outside 2025-03-03":               page(row(day-1, "a", `"credits": 1`)),
		`has no "totals"`:                  page(strings.Replace(one, "totals", "sums", 1)),
	} {
		_, err := session(t).OK(reply).Fetch("usage/user_day", day.Only())
		assert.ErrorContains(t, err, says)
	}
}

func TestARefusalNamesTheScopeThatItsEndpointNeeds(t *testing.T) {
	s := session(t).Reply(http.StatusForbidden, `{"error": "Forbidden"}`)
	_, err := s.Fetch("usage/user_day", day.Only())
	require.ErrorContains(t, err, "enterprise.analytics.usage.read")
	_, err = s.Fetch("seats/list", day.Only())
	require.ErrorContains(t, err, "chatgpt.enterprise.user.read")
}

func TestAKeyNeedsItsWorkspace(t *testing.T) {
	assert.ErrorContains(t, chatgpt.Vendor.Connect(vendortest.Env("CHATGPT_ADMIN_KEY=k")).Problem, "CHATGPT_WORKSPACE_ID is not")
}
