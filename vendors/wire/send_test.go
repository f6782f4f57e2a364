package wire_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const secret = vendortest.Secret

func connect(settings ...string) *vendors.Account {
	return augment.Vendor.Connect(vendortest.Env(append([]string{"AUGMENT_API_TOKEN=" + secret}, settings...)...))
}

var ping = &wire.Endpoint{Path: "ping", RateLimit: &wire.RateLimit{Block: 10 * time.Second}}

func send(t *testing.T, s *vendortest.Session) (wire.Reply, error) {
	return s.Account().Client.Send(t.Context(), s, wire.Request{Endpoint: ping})
}

func failure(t *testing.T, err error) *wire.Error {
	t.Helper()
	var e *wire.Error
	require.ErrorAs(t, err, &e)
	return e
}

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestEachVendorsErrorsAreSortedAndQuoted(t *testing.T) {
	for _, c := range []struct {
		vendor *vendors.Vendor
		status int
		body   string
		fault  wire.Fault
		want   string
	}{
		{augment.Vendor, 400, `{"error": {"code": "InvalidArgument", "message": "bad range"}}`, wire.Refused, "Augment refused the request (400: bad range)"},
		{windsurf.Vendor, 401, `{"error": "bad key"}`, wire.BadSecret, "(401: bad key); put a valid one in WINDSURF_SERVICE_KEY"},
		{scopix.Vendor, 403, `{"detail": "needs VIEW"}`, wire.Refused, "(403: needs VIEW); check the permissions of the secret in SCOPIX_API_KEY"},
		{scopix.Vendor, 422, `{"detail": [{"msg": "too big"}, {"msg": "too old"}]}`, wire.Refused, "(422: too big; too old)"},
		{scopix.Vendor, 422, `{"detail": [{"loc": ["query", "api_key_id"], "msg": "not a UUID"}]}`, wire.Refused, "(422: api_key_id: not a UUID)"},
		{geai.Vendor, 400, `{"errors": [{"id": 1, "description": "no token"}]}`, wire.Refused, "(400: no token); check the secret in GEAI_API_KEY"},
		{geai.Vendor, 404, ``, wire.Refused, "has no ping (404); check GEAI_API_BASE_URL"},
		{augment.Vendor, 502, `<html>Bad gateway</html>`, wire.Outage, "is failing (502)"},
		{augment.Vendor, 408, `"a\nb\u001b[0m"`, wire.Outage, "(408: a b [0m)"},
		{augment.Vendor, 500, `"` + strings.Repeat("x", 5000) + `"`, wire.Outage, "x…)"},
		{augment.Vendor, 429, ``, wire.Throttled, "rate limit is used up"},
		{augment.Vendor, 204, ``, wire.Garbled, "answered 204"},
		{augment.Vendor, 304, ``, wire.Refused, "304"},
	} {
		_, err := send(t, vendortest.New(t, c.vendor).Reply(c.status, c.body))
		require.ErrorContains(t, err, c.want)
		assert.Equal(t, c.fault, failure(t, err).Fault, c.want)
		assert.Less(t, len(err.Error()), 400)
	}
}

func TestA429SaysHowLongToWaitWithinReason(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		inAMinute := time.Now().Add(time.Minute)
		for header, want := range map[string]time.Duration{
			"120": 2 * time.Minute, "1.5": 1500 * time.Millisecond, "0": time.Second, "1e30": 24 * time.Hour,
			inAMinute.UTC().Format(http.TimeFormat): time.Minute, "Thu, 01 Jan 1998 00:00:00 GMT": ping.RateLimit.Block,
			"": ping.RateLimit.Block, "-5": ping.RateLimit.Block, "NaN": ping.RateLimit.Block,
		} {
			_, err := send(t, vendortest.New(t, augment.Vendor).Reply(429, "", "Retry-After", header))
			assert.Equal(t, want, failure(t, err).RetryAfter, header)
		}
		for remaining, want := range map[string]time.Duration{"0": time.Minute, "1": 0} {
			s := vendortest.New(t, scopix.Vendor).Reply(200, "{}", "X-RateLimit-Remaining", remaining, "X-RateLimit-Reset", fmt.Sprint(inAMinute.Unix()))
			reply, err := send(t, s)
			require.NoError(t, err)
			assert.Equal(t, want, reply.Exhausted)
		}
	})
}

func TestASecretThatComesBackIsNeverPassedOn(t *testing.T) {
	for _, echo := range []string{secret, url.QueryEscape(secret), strings.ReplaceAll(secret, "/", `\/`)} {
		s := vendortest.New(t, augment.Vendor).Reply(401, `{"error": "no `+echo+`"}`).OK(`{"key": "` + echo + `"}`)
		_, err := send(t, s)
		require.ErrorContains(t, err, "401: no [secret]")
		assert.Equal(t, "no [secret]", failure(t, err).Said)

		reply, err := send(t, s)
		require.NoError(t, err)
		assert.JSONEq(t, `{"key": "[secret]"}`, string(reply.Body))
	}
	broken := transport(func(*http.Request) (*http.Response, error) { return nil, errors.New("reset by " + secret) })
	_, err := vendortest.New(t, augment.Vendor).Account().Client.Send(t.Context(), broken, wire.Request{Endpoint: ping})
	assert.ErrorContains(t, err, "could not be reached (reset by [secret])")
}

func TestOneSendIsOneRequestAtTheServer(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "/proxy/analytics/v0/ping", r.URL.Path)
		assert.Equal(t, "Bearer "+secret, r.Header.Get("Authorization"))
		if requests.Add(1) == 2 {
			panic(http.ErrAbortHandler)
		}
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	defer server.Close()
	account, network := connect("AUGMENT_BASE_URL="+server.URL+"/proxy/"), wire.NewTransport()
	for i, want := range []string{"redirect (307), which is never followed", "could not be reached"} {
		_, err := account.Client.Send(t.Context(), network, wire.Request{Endpoint: ping})
		require.ErrorContains(t, err, want)
		assert.EqualValues(t, i+1, requests.Load())
	}
}

func TestAnETagIsSentBackAndMayBeAnsweredWith304(t *testing.T) {
	s := vendortest.New(t, windsurf.Vendor).Reply(200, "{}", "ETag", `"v1"`).Reply(304, "").Reply(200, "{}", "ETag", "\"caf\xe9\"")
	first, err := send(t, s)
	require.NoError(t, err)
	second, err := s.Account().Client.Send(t.Context(), s, wire.Request{Endpoint: ping, ETag: first.ETag})
	require.NoError(t, err)
	assert.True(t, second.NotModified)
	assert.Equal(t, `"v1"`, s.Requests[1].Header.Get("If-None-Match"))

	third, err := send(t, s)
	require.NoError(t, err)
	assert.Empty(t, third.ETag, "PostgreSQL could not store this one")
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestAReplyThatIsTooLargeOrCutOffIsNotUsed(t *testing.T) {
	paged := &wire.Endpoint{Paging: &wire.Paging{}}
	for want, c := range map[string]struct {
		endpoint *wire.Endpoint
		length   int64
		body     io.Reader
	}{
		"over the limit of 128 MiB":  {ping, 128<<20 + 1, iotest.ErrReader(errors.New("it was read"))},
		"over the limit of 32 MiB":   {paged, -1, endless{}},
		"be reached (unexpected EOF": {ping, 100, iotest.ErrReader(io.ErrUnexpectedEOF)},
	} {
		_, err := vendortest.New(t, augment.Vendor).Account().Client.Send(t.Context(), transport(func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: http.StatusOK, ContentLength: c.length, Body: io.NopCloser(c.body)}, nil
		}), wire.Request{Endpoint: c.endpoint})
		assert.ErrorContains(t, err, want)
	}
}

func TestSilenceIsAnOutageUnlessTheCallerLeftFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		account := vendortest.New(t, augment.Vendor).Account()
		silent := transport(func(r *http.Request) (*http.Response, error) {
			<-r.Context().Done()
			return nil, r.Context().Err()
		})
		_, err := account.Client.Send(t.Context(), silent, wire.Request{Endpoint: ping})
		require.ErrorContains(t, err, "no reply in 1m30s")
		assert.Equal(t, wire.Outage, failure(t, err).Fault)

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err = account.Client.Send(ctx, silent, wire.Request{Endpoint: ping})
		assert.Equal(t, context.DeadlineExceeded, err)
	})
}

func TestAReplyIsPlainUTF8WhateverWasSent(t *testing.T) {
	joined, err := vendortest.New(t, geai.Vendor).OK("\ufeff{\"agentUsage\": [{\"user\": \"Jos\xe9\"}]}").Join("agent_usage_per_project", `{}`)
	require.NoError(t, err)
	assert.Equal(t, "[{\"user\":\"Jos\ufffd\"}]", string(joined.Body["agentUsage"]))
}

func TestAnErrorSentWithStatus200IsQuoted(t *testing.T) {
	_, err := vendortest.New(t, geai.Vendor).OK(`{"errors": {"id": 6, "description": "no token"}}`).Join("total_cost", `{}`)
	assert.ErrorContains(t, err, `it has no "totalCost", and says: no token`)
}
