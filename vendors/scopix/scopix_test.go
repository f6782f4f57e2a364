package scopix_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix"
)

const wholeDays = "end_date=2026-12-20T23:59:59Z&start_date=2026-12-19T00:00:00Z"

func TestRepliesBecomeFacts(t *testing.T) {
	for feed, c := range map[string]struct{ reply, asked, want string }{
		"usage/requests_day": {
			`{"data": [{"timestamp": "2026-12-20T00:00:00Z", "value": 12}]}`,
			"by-period?end_date=2026-12-20T23:59:59Z&period_type=day&start_date=2026-12-19T00:00:00Z", "2026-12-20: requests=12",
		},
		"usage/summary": {
			`{"period": {"start": "2026-12-19T00:00:00Z", "end": "2026-12-20T23:59:59Z"}, "total_credits": 4.5, "usage": {"total_requests": 12}}`,
			"summary?" + wholeDays, "2026-12-19 to 2026-12-20: credits=4.5 requests=12",
		},
		"tokens/total": {
			`{"start_date": "2026-12-19", "end_date": "2026-12-20", "total_tokens": 900}`,
			"tokens/monthly?end_date=2026-12-20&start_date=2026-12-19", "2026-12-19 to 2026-12-20: tokens=900",
		},
	} {
		s := vendortest.New(t, scopix.Vendor).OK(c.reply)
		facts, err := s.Fetch(feed, vendortest.Days)
		require.NoError(t, err)
		assert.Equal(t, []string{c.want}, facts.Rows)
		assert.Equal(t, []string{c.asked}, s.Asked())
	}
}

func TestAReplyAboutOtherDaysIsNotUsed(t *testing.T) {
	for feed, reply := range map[string]string{
		"usage/summary":      `{"period": {"start": "2026-12-01T00:00:00Z"}, "total_credits": 4, "usage": {"total_requests": 1}}`,
		"usage/requests_day": `{"data": [{"timestamp": "2026-12-01T00:00:00Z", "value": 1}]}`,
		"tokens/total":       `{"start_date": "2026-12-01", "end_date": "2026-12-20", "total_tokens": 900}`,
	} {
		_, err := vendortest.New(t, scopix.Vendor).OK(reply).Fetch(feed, vendortest.Days)
		assert.ErrorContains(t, err, "2026-12-01", feed)
	}
}

func TestTokensThatRepeatNoRangeAreRefused(t *testing.T) {
	s := vendortest.New(t, scopix.Vendor).OK(`{"total_tokens": 900}`)
	_, err := s.Fetch("tokens/total", vendortest.Days)
	require.ErrorContains(t, err, `no "start_date"`)
	_, err = s.Join("tokens_monthly", `{"start_date": "2026-10-01", "end_date": "2026-10-31"}`)
	require.ErrorContains(t, err, `no "start_date"`)
}

func TestEveryEndpointSharesOneLimit(t *testing.T) {
	require.Len(t, scopix.Vendor.RateLimits(), 1)
	assert.Equal(t, "30 a minute", scopix.Vendor.RateLimits()[0].String())
}

func TestDatesAreSentAsTheInstantsThatBoundThem(t *testing.T) {
	for _, c := range [][3]string{
		{"summary", `{}`, ""},
		{"summary", `{"start_date": "2026-12-19", "end_date": "yesterday"}`, wholeDays},
		{"summary", `{"end_date": "2026-12-20"}`, "end_date=2026-12-20T23:59:59Z&start_date=2026-12-14T00:00:00Z"},
		{"details", `{"start_date": "2026-12-20T01:30:00+02:00"}`, "end_date=2026-12-21T23:59:59Z&start_date=2026-12-19T23:30:00Z"},
		{"tokens_monthly", `{}`, ""},
		{"tokens_monthly", `{"start_date": "Dec 19, 2026"}`, "end_date=2026-12-21&start_date=2026-12-19"},
		{"tokens_monthly", `{"end_date": "2026-12-20"}`, "end_date=2026-12-20&start_date=2026-12-14"},
		{"plan", `{"include_projections": false}`, "include_projections=false"},
	} {
		r, _, err := vendortest.New(t, scopix.Vendor).Prepare(c[0], c[1])
		require.NoError(t, err)
		assert.Equal(t, c[2], strings.ReplaceAll(r.Query.Encode(), "%3A", ":"))
	}
}

func TestImpossibleDatesCostNoRequest(t *testing.T) {
	for arguments, want := range map[string]string{
		`{"start_date": "2026-12-20T10:00:00Z", "end_date": "2026-12-20T09:00:00Z"}`: "swap them",
		`{"start_date": "2026-12-22"}`: "no data for 2026-12-22 yet",
		`{"end_date": "soon"}`:         `end_date: "soon" is not a date`,
	} {
		s := vendortest.New(t, scopix.Vendor)
		_, err := s.Join("summary", arguments)
		require.ErrorContains(t, err, want)
		assert.Empty(t, s.Requests)
	}
}

func TestARankingKeepsScopixsOrder(t *testing.T) {
	joined, err := vendortest.New(t, scopix.Vendor).OK(`{"endpoints": [{"endpoint": "z"}, {"endpoint": "a"}]}`).Join("top_endpoints", `{}`)
	require.NoError(t, err)
	assert.JSONEq(t, `[{"endpoint": "z"}, {"endpoint": "a"}]`, string(joined.Body["endpoints"]))
}
