package windsurf_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	feed = "consumption/user_model_ide_day"

	// The rows have the figures of both strategies, so that reading the wrong one shows.
	first = `{"timestamp": "2026-12-19", "user_id": "u1", "user_email": "ana@example.com", "model_uid": "small", "ide": "vim",
		"consumption": {"prompt_credits": 10, "flex_credits": 5, "billed_acus": 0.1, "message_count": 2}}`
	second = `{"timestamp": "2026-12-20", "user_id": "u2", "model_uid": "large",
		"consumption": {"prompt_credits": 100, "flex_credits": 0, "billed_acus": 0.2, "message_count": 1}}`
)

func page(strategy, rows, cursor string) string {
	return fmt.Sprintf(`{"data": [%s], "pagination": {"next_page_cursor": %q},
		"metadata": {"billing_strategy": %q, "data_freshness": "2026-12-21T08:00:00Z", "team_id": "t"}}`, rows, cursor, strategy)
}

func fetch(t *testing.T, strategy string) vendortest.Facts {
	s := vendortest.New(t, windsurf.Vendor).OK(page(strategy, first, "next"), page(strategy, second, ""))
	facts, err := s.Fetch(feed, vendortest.Days)
	require.NoError(t, err)
	assert.Equal(t, "consumption?end_date=2026-12-20&granularity=daily&group_by=user,model_uid,ide"+
		"&page_cursor=next&page_size=10000&product=agent&start_date=2026-12-19", s.Asked()[1])
	return facts
}

func deriver(t *testing.T, arguments string) vendors.Deriver {
	_, args, err := vendortest.New(t, windsurf.Vendor).Prepare("consumption", arguments)
	require.NoError(t, err)
	return args.(vendors.Deriver)
}

func derive(t *testing.T, arguments string, blocks ...*fact.Block) (wire.Body, bool) {
	return deriver(t, arguments).Derive(func(yield func(period.Day, *fact.Block) bool) {
		for i, b := range blocks {
			if !yield(vendortest.Days.Start+period.Day(i), b) {
				return
			}
		}
	})
}

func TestTheBillingStrategyDecidesWhatCreditsAre(t *testing.T) {
	for strategy, want := range map[string][3]string{
		"CREDITS": {"windsurf_credits", "credits=15 flex_credits=5", "credits=100 flex_credits=0"},
		"ACU":     {"windsurf_acus", "credits=0.1 flex_credits=0", "credits=0.2 flex_credits=0"},
		"SEATS":   {"", "credits=0 flex_credits=0", "credits=0 flex_credits=0"},
	} {
		facts := fetch(t, strategy)
		assert.Equal(t, want[0], facts.Unit)
		assert.Equal(t, want[0] == "", strings.Contains(facts.NoUnit, `"SEATS", which is neither`))
		assert.Equal(t, []string{
			"2026-12-19: ana@example.com u1 small vim " + want[1] + " messages=2", "2026-12-20: u2 u2 large N/D " + want[2] + " messages=1",
		}, facts.Rows)
		assert.Equal(t, vendortest.Today.Start().Add(8*time.Hour), facts.AsOf)
	}
}

func TestRowsThatCannotBeReadAreNotZeros(t *testing.T) {
	for want, pages := range map[string][]string{
		`no "billing_strategy"`:      {page("", first, "")},
		"differ in billing strategy": {page("CREDITS", first, "next"), page("ACU", second, "")},
		"no figure for credits":      {page("ACU", strings.Replace(first, "billed_acus", "acus", 1), "")},
		"no figure for messages":     {page("CREDITS", strings.Replace(first, "message_count", "messages", 1), "")},
		`but have "flexCredits"`:     {page("CREDITS", strings.Replace(first, "flex_credits", "flexCredits", 1), "")},
		"no figure for credits.":     {page("CREDITS", strings.Repeat(rowOf(`"message_count": 1`)+",", 24)+rowOf(""), "")},
		"has no date":                {page("CREDITS", strings.Replace(first, "timestamp", "day", 1), "")},
	} {
		_, err := vendortest.New(t, windsurf.Vendor).OK(pages...).Fetch(feed, vendortest.Days)
		assert.ErrorContains(t, err, want)
	}
}

func TestAZeroThatIsLeftOutIsAZero(t *testing.T) {
	for _, c := range [][3]string{
		{"CREDITS", `"prompt_credits": 10, "message_count": 2`, "credits=10 flex_credits=0 messages=2"},
		{"CREDITS", `"flex_credits": 5, "message_count": 2, "lines": 7`, "credits=5 flex_credits=5 messages=2"},
		{"CREDITS", `"prompt_credits": null, "message_count": 2`, "credits=0 flex_credits=0 messages=2"},
		{"ACU", `"message_count": 2`, "credits=0 flex_credits=0 messages=2"},
	} {
		facts, err := vendortest.New(t, windsurf.Vendor).OK(page(c[0], rowOf(c[1])+","+rowOf(""), "")).Fetch(feed, vendortest.Days)
		require.NoError(t, err, c[1])
		assert.Equal(t, []string{"2026-12-19: u u N/D N/D " + c[2], "2026-12-19: u u N/D N/D credits=0 flex_credits=0 messages=0"}, facts.Rows)
	}
}

func rowOf(figures string) string {
	return `{"timestamp": "2026-12-19", "user_id": "u", "consumption": {` + figures + `}}`
}

func TestFactsStandInForTheEndpoint(t *testing.T) {
	const (
		ana = `"consumption": {"prompt_credits": 10, "flex_credits": 5, "message_count": 2}`
		u2  = `"consumption": {"prompt_credits": 100, "flex_credits": 0, "message_count": 1}`
	)
	for _, c := range [][3]string{
		{"CREDITS", `{}`, `{"consumption": {"prompt_credits": 110, "flex_credits": 5, "message_count": 3}}`},
		{"ACU", `{"granularity": "monthly"}`, `{"timestamp": "2026-12", "consumption": {"billed_acus": 0.3, "message_count": 3}}`},
		{"CREDITS", `{"granularity": "daily", "group_by": ["ide", "user"]}`,
			`{"timestamp": "2026-12-19", "user_id": "u1", "user_email": "ana@example.com", "ide": "vim", ` + ana + `},
			{"timestamp": "2026-12-20", "user_id": "u2", ` + u2 + `}`},
		{"CREDITS", `{"models": ["large", "other"], "group_by": ["model_uid"]}`, `{"model_uid": "large", ` + u2 + `}`},
		{"CREDITS", `{"user_id": "u1"}`, `{` + ana + `}`},
		{"CREDITS", `{"user_id": "u1", "models": ["large"]}`, ``},
	} {
		body, ok := derive(t, c[1], fetch(t, c[0]).Blocks...)
		require.True(t, ok)
		assert.JSONEq(t, "["+c[2]+"]", string(body["data"]), c[1])
		assert.JSONEq(t, `{"billing_strategy": "`+c[0]+`", "data_freshness": "2026-12-21T08:00:00Z", "team_id": "t"}`, string(body["metadata"]))
	}
}

func TestFactsDoNotStandInWhereTheyCannotTell(t *testing.T) {
	assert.Nil(t, deriver(t, `{"group_id": "g"}`).Dataset())
	_, ok := derive(t, `{}`, fetch(t, "SEATS").Blocks...)
	assert.False(t, ok, "an unknown strategy")
	_, ok = derive(t, `{}`, fetch(t, "CREDITS").Blocks[0], fetch(t, "ACU").Blocks[1])
	assert.False(t, ok, "a change of strategy")
}

func TestEqualQuestionsAreOneQuery(t *testing.T) {
	identity := func(arguments string) string {
		r, _, err := vendortest.New(t, windsurf.Vendor).Prepare("consumption", arguments)
		require.NoError(t, err)
		return r.Identity()
	}
	usual := identity(`{"start_date": "2026-12-01", "models": ["a", "b"]}`)
	assert.Equal(t, usual, identity(`{"start_date": "Dec 1 2026", "end_date": "2026-12-31", "product": "agent", "models": ["b", "a"]}`))
	assert.NotEqual(t, usual, identity(`{"start_date": "2026-12-01", "models": ["a"]}`))
}
