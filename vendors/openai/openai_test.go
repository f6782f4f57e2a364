package openai_test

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
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/openai"
)

const (
	tokens = "completions/user_model_day"
	costs  = "costs/user_model_day_2"
)

var (
	days = period.Range{Start: period.Date(2025, time.March, 3), End: period.Date(2025, time.March, 4)}
	day  = days.Start
)

func bucket(day period.Day, results ...string) string {
	return fmt.Sprintf(`{"start_time": %d, "end_time": %d, "results": [%s]}`, day.Start().Unix(), day.End().Unix(), strings.Join(results, ","))
}

func lastPage(buckets ...string) string {
	return `{"has_more": false, "next_page": null, "data": [` + strings.Join(buckets, ",") + `]}`
}

func firstPage(buckets ...string) string {
	return `{"has_more": true, "next_page": "two", "data": [` + strings.Join(buckets, ",") + `]}`
}

func cost(lineItem, value string) string {
	return fmt.Sprintf(`{"user_id": "user-a", "line_item": %q, "quantity": 999, "amount": {"value": %s, "currency": "usd"}}`, lineItem, value)
}

func TestTokensAreInputPlusOutputOnEveryPage(t *testing.T) {
	const used = `{"user_id": "user-a", "model": "gpt-5.4", "num_model_requests": 12, "input_tokens": 9000, "output_tokens": 700,
		"input_cached_tokens": 6000, "input_cache_write_tokens": 1000, "input_uncached_tokens": 2000, "input_audio_tokens": 50}`
	const ownerless = `{"user_id": null, "model": "o3", "num_model_requests": 1, "input_tokens": 2, "output_tokens": 3}`
	misspelled := strings.Replace(bucket(day+1, ownerless), "results", "result", 1)
	s := vendortest.New(t, openai.Vendor).OK(firstPage(bucket(day, used)), lastPage(misspelled))
	facts, err := s.Fetch(tokens, days)
	require.NoError(t, err)
	assert.Equal(t, []string{"2025-03-03: user-a user-a gpt-5.4 tokens=9700 requests=12", "2025-03-04: N/D N/D o3 tokens=5 requests=1"}, facts.Rows)
	assert.Equal(t, "organization/usage/completions?end_time=1741132800&group_by[]=user_id&group_by[]=model&limit=31&page=two&start_time=1740960000",
		s.Asked()[1])
}

func TestAnAmountIsReadHoweverItIsWritten(t *testing.T) {
	facts, err := vendortest.New(t, openai.Vendor).OK(lastPage(bucket(day,
		cost("gpt-5.4, input_tokens", "1.83420710000000003"), cost("gpt-5.4, output_tokens", `"12.50"`),
		cost("ft:gpt-4.1, acme, input", "2.5E-4"), cost("o3, input", `"0E-6176"`), cost("Image models", "-3"),
		`{"user_id": "user-a", "line_item": "omni-moderation-latest, input_tokens"}`,
	))).Fetch(costs, day.Only())
	require.NoError(t, err)
	assert.Equal(t, []string{
		"2025-03-03: user-a user-a gpt-5.4 cost_usd=1.834207", "2025-03-03: user-a user-a gpt-5.4 cost_usd=12.5",
		"2025-03-03: user-a user-a ft:gpt-4.1, acme cost_usd=0.00025", "2025-03-03: user-a user-a o3 cost_usd=0", "2025-03-03: user-a user-a N/D cost_usd=-3",
	}, facts.Rows)
}

func TestALineItemIsChargedToItsModel(t *testing.T) {
	for model, lineItems := range map[string][]string{
		"gpt-5.4": {
			"gpt-5.4, input", "gpt-5.4, cached input, long context", "priority | gpt-5.4, output", "flex | gpt-5.4",
			"batch api | gpt-5.4, cache writes, long context", "gpt-5.4, output, a part that is new", "gpt-5.4, a kind that is new",
		},
		"gpt-image-1":        {"gpt-image-1 text, input", "batch api | gpt-image-1 image, output", "gpt-image-1 image"},
		"gpt-realtime":       {"gpt-realtime audio, cached input"},
		"whisper":            {"whisper"},
		"ft:gpt-4.1:acme::x": {"ft:gpt-4.1:acme::x, training"},
		fact.Unknown:         {"Image models", "Embeddings", "web search tool calls", "file search, storage", ""},
	} {
		for _, lineItem := range lineItems {
			facts, err := vendortest.New(t, openai.Vendor).OK(lastPage(bucket(day, cost(lineItem, "2")))).Fetch(costs, day.Only())
			require.NoError(t, err)
			assert.Equal(t, []string{"2025-03-03: user-a user-a " + model + " cost_usd=2"}, facts.Rows, lineItem)
		}
	}
}

func TestAReplyThatCouldMiscountIsRefused(t *testing.T) {
	one := cost("o3, input", "1")
	for says, reply := range map[string]string{
		`has no "next_page" to go on with`: `{"has_more": true, "next_page": null, "data": [` + bucket(day, one) + `]}`,
		"two buckets for 2025-03-03":       lastPage(bucket(day, one), bucket(day, one)),
		"is not one UTC day":               lastPage(strings.Replace(bucket(day, one), "1740960000", "1740988800", 1)),
		"is not one UTC day of 2025-03-03": lastPage(bucket(day-1, one)),
		`has no "results"`:                 lastPage(strings.Replace(bucket(day, one), "results", "rows", 1)),
		`in "eur"`:                         lastPage(bucket(day, strings.Replace(one, "usd", "eur", 1))),
		"no figure for cost_usd":           lastPage(bucket(day, cost("o3, input", "null"))),
		"none of its costs has an amount":  lastPage(bucket(day, strings.Repeat(`{"price": 1},`, 30)+"{}")),
	} {
		_, err := vendortest.New(t, openai.Vendor).OK(reply).Fetch(costs, days)
		assert.ErrorContains(t, err, says)
	}
	_, err := vendortest.New(t, openai.Vendor).OK(lastPage(bucket(day, `{"num_model_requests": 1, "input_tokens": 2}`))).Fetch(tokens, days)
	assert.ErrorContains(t, err, "no figure for tokens")
}

func TestADayWithoutABucketIsMissingAndAnEmptyOneIsIdle(t *testing.T) {
	facts, err := vendortest.New(t, openai.Vendor).OK(lastPage(bucket(day))).Fetch(costs, days)
	require.NoError(t, err)
	assert.Empty(t, facts.Blocks[0].Lacks)
	assert.Contains(t, facts.Blocks[1].Lacks, fact.CostUSD)
}

func TestCostsAreNotAskedForAgainOnceSomeHaveCome(t *testing.T) {
	s := vendortest.New(t, openai.Vendor).OK(firstPage(bucket(day, cost("o3, input", "1")))).Reply(http.StatusBadRequest, `{"error": "no"}`)
	_, err := s.Fetch(costs, days)
	require.ErrorContains(t, err, "400: no")
	assert.Len(t, s.Requests, 2)
}

func TestAToolHasADatedRowForEachResult(t *testing.T) {
	s := vendortest.New(t, openai.Vendor).OK(firstPage(bucket(day, `{"n": 1}`, `{}`)), lastPage(bucket(day+1), bucket(day+2, `{"n": 2}`)))
	joined, err := s.Join("costs", `{"start_date": "2025-03-03", "end_date": "2025-03-05"}`)
	require.NoError(t, err)
	assert.JSONEq(t, `[{"date": "2025-03-03", "n": 1}, {"date": "2025-03-03"}, {"date": "2025-03-05", "n": 2}]`, string(joined.Body["data"]))
}

func TestPagesCountDaysWhateverTheCompanysSize(t *testing.T) {
	feed := openai.Vendor.Dataset(fact.CostUSD).Finest()
	assert.Equal(t, []int{1, 3, 3}, []int{feed.Cost(31, 5000), feed.Cost(90, 5000), feed.Cost(90, 1)})
}

func TestAPageThatIsTooLargeIsAskedForInShorterOnes(t *testing.T) {
	tooLarge := func(s *vendortest.Session) *vendortest.Session {
		return s.Reply(http.StatusOK, "", "Content-Length", "99000000")
	}
	month, one := period.Range{Start: day, End: day + 40}, cost("o3, input", "1")
	s := tooLarge(vendortest.New(t, openai.Vendor).OK(firstPage(bucket(day, one)))).OK(lastPage(bucket(day+1, one)))
	facts, err := s.Fetch(costs, month)
	require.NoError(t, err)
	assert.Equal(t, []string{"2025-03-03: user-a user-a o3 cost_usd=1", "2025-03-04: user-a user-a o3 cost_usd=1"}, facts.Rows)
	assert.Contains(t, s.Asked()[2], fmt.Sprint("limit=8&start_time=", (day+1).Start().Unix()))

	s = tooLarge(vendortest.New(t, openai.Vendor))
	_, err = s.Fetch(costs, month)
	require.ErrorContains(t, err, "too large")
	assert.Len(t, s.Requests, 4, "31, 8, 2 and 1 buckets")
}

func TestAnIDIsAPersonsOrAServiceAccounts(t *testing.T) {
	assert.Equal(t, vendors.PersonAccount, openai.Vendor.TypeOf("user-a1"))
	assert.Equal(t, vendors.ServiceAccount, openai.Vendor.TypeOf("svc_acct_index"))
}
