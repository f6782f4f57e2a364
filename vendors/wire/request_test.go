package wire_test

import (
	"context"
	"encoding/json"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

type acmeArgs struct {
	wire.Dates
	GroupBy []string `json:"group_by,omitempty"`
	Project string   `json:"project,omitempty"`
}

// acme returns a session with an invented vendor, whose one endpoint is "rows".
func acme(t testing.TB, v *vendors.Vendor, e wire.Endpoint, settings ...string) *vendortest.Session {
	e.Name, e.Args, e.List, e.RateLimit, e.PageSize = "rows", acmeArgs{}, "data", ping.RateLimit, 2
	v.Title, v.Prefix, v.Endpoints = "Acme", "/v2/", []*wire.Endpoint{&e}
	v.Secrets, v.BaseURL, v.Scope = []vendors.Setting{{Name: "KEY"}}, vendors.Setting{Name: "URL"}, []vendors.Setting{{Name: "ORG"}}
	return vendortest.New(t, v, settings...)
}

const twoDays = `{"start_date": "2026-12-19", "end_date": "2026-12-20"}`

func TestTheSecretGoesWhereTheVendorTakesItAndNowhereElse(t *testing.T) {
	for _, c := range []struct {
		auth                             wire.Auth
		field, authorization, key, posts string
	}{
		{authorization: "Bearer " + secret},
		{auth: wire.Basic, authorization: "Basic aW52ZW50ZWQvc2VjcmV0KzAxMjM0NTY3ODk6"},
		{auth: wire.InHeader("x-api-key"), key: secret},
		{field: "service_key", posts: secret},
	} {
		s := acme(t, &vendors.Vendor{API: wire.API{Auth: c.auth}}, wire.Endpoint{Post: true, SecretField: c.field}).OK(`{"data": []}`)
		r, _, err := s.Prepare("rows", twoDays)
		require.NoError(t, err)
		_, err = wire.Join(t.Context(), s, r)
		require.NoError(t, err)
		var sent map[string]string
		require.NoError(t, json.Unmarshal([]byte(s.Posted()[0]), &sent))
		assert.Equal(t, c.authorization, s.Requests[0].Header.Get("Authorization"))
		assert.Equal(t, c.key, s.Requests[0].Header.Get("X-Api-Key"))
		assert.Equal(t, c.posts, sent["service_key"])
		assert.JSONEq(t, twoDays, string(r.Body), "a request keys the cache")
	}
}

func TestAPathHoldsSettingsAndArgumentsAsText(t *testing.T) {
	v := &vendors.Vendor{API: wire.API{Paths: strings.NewReplacer("{owner}", "orgs/{ORG}")}}
	for path, want := range map[string]string{
		"{owner}/projects/{project}": "/base/v2/orgs/a%2Fb%3Fc/projects/..%2Fx", "/v1/{ORG}/{project}": "/base/v1/a%2Fb%3Fc/..%2Fx",
	} {
		s := acme(t, v, wire.Endpoint{Path: path}, "ORG=a/b?c", "URL=http://127.0.0.1/base").Reply(404, "")
		_, err := s.Join("rows", `{"project": "../x"}`)
		require.ErrorContains(t, err, "check URL and ORG")
		assert.Equal(t, want, s.Requests[0].URL.EscapedPath())
		assert.False(t, s.Requests[0].URL.Query().Has("project"))

		_, err = s.Join("rows", `{"project": ".."}`)
		require.ErrorContains(t, err, `needs project to be an id or a name, and it is ".."`)
	}
}

func TestDaysAndListsAreSentAsTheVendorWritesThem(t *testing.T) {
	for want, format := range map[string]wire.DaysFormat{
		"a=1797638400&b=1797811200":                     wire.UnixSeconds("a", "b"),
		"a=2026-12-19T00:00:00Z&b=2026-12-21T00:00:00Z": wire.Exclusive(time.RFC3339, "a", "b"),
		"a=2026-12-19": wire.OneDay("a"),
	} {
		s := acme(t, &vendors.Vendor{}, wire.Endpoint{SendDays: format, Brackets: true}).OK(`{"data": []}`)
		_, err := s.Join("rows", `{"group_by": ["x", "y"], `+twoDays[1:])
		require.NoError(t, err)
		assert.Equal(t, []string{"?" + want + "&group_by[]=x&group_by[]=y"}, s.Asked())
	}
	millis, noon := wire.UnixMillis("a", "b"), vendortest.Days.End.Start().Add(12*time.Hour)
	assert.Equal(t, map[string]any{"a": int64(1797638400000), "b": int64(1797811199999)}, millis(vendortest.Days, noon.Add(24*time.Hour)))
	assert.Equal(t, noon.UnixMilli(), millis(vendortest.Days, noon)["b"])
}

func TestAPostIsPagedInItsBody(t *testing.T) {
	paging := wire.ByNumber("page", "pageSize", func(p wire.Page) (bool, error) { return p.Number < 2, nil })
	paging.EqualRows, paging.Count = true, "count"
	const first = `{"count": 3, "data": [{"a": 1}, {"a": 1}]}`
	for second, want := range map[string]string{
		`{"count": 3, "data": [{"a": 1}]}`: "",
		`{"count": 4, "data": [{"a": 1}]}`: "went from 3 to 4",
		`{"count": 3, "data": []}`:         "counts 3 rows, but its pages hold 2",
		first:                              "page 2 repeats",
	} {
		s := acme(t, &vendors.Vendor{}, wire.Endpoint{Post: true, Paging: paging, SendDays: wire.UnixSeconds("a", "b")}).OK(first, second)
		joined, err := s.Join("rows", twoDays)
		assert.JSONEq(t, `{"a": 1797638400, "b": 1797811200, "page": 1, "pageSize": 2}`, s.Posted()[0])
		assert.JSONEq(t, `{"a": 1797638400, "b": 1797811200, "page": 2, "pageSize": 2}`, s.Posted()[1])
		if want != "" {
			require.ErrorContains(t, err, want)
			continue
		}
		require.NoError(t, err)
		assert.JSONEq(t, `[{"a": 1}, {"a": 1}, {"a": 1}]`, string(joined.Body["data"]))
	}
}

func TestACursorIsFollowedUntilAPageSaysThatItIsTheLast(t *testing.T) {
	e := wire.Endpoint{Paging: wire.ByCursor("after", "limit", "last_id")}
	const first = `{"data": [{"id": "a"}], "has_more": true, "last_id": "a"}`
	for _, end := range []string{`"has_more": false, "last_id": "b"`, `"last_id": null`} {
		s := acme(t, &vendors.Vendor{}, e).OK(first, `{"data": [{"id": "b"}], `+end+`}`)
		joined, err := s.Join("rows", twoDays)
		require.NoError(t, err)
		assert.Equal(t, wire.Body{"data": json.RawMessage(`[{"id":"a"},{"id":"b"}]`)}, joined.Body)
		assert.Equal(t, "a", s.Requests[1].URL.Query().Get("after"))
	}
	for _, unclear := range []string{`{"data": [], "has_more": true, "last_id": null}`, `{"data": []}`} {
		_, err := acme(t, &vendors.Vendor{}, e).OK(unclear).Join("rows", twoDays)
		assert.ErrorContains(t, err, "does not say that it is the last")
	}
}

func TestALinkSaysThatAPageFollowsButNeverWhere(t *testing.T) {
	e := wire.Endpoint{Paging: wire.ByLink("page", "per_page")}
	s := acme(t, &vendors.Vendor{}, e).
		Reply(200, `{"data": [{"id": 1}]}`, "Link", `<https://example.com/?page=9>; rel="last", <https://example.com/?a=b,c&page=2>; rel="next"`).
		Reply(200, `{"data": [{"id": 2}]}`, "Link", `<https://example.com/next?page=1>; rel="prev"`)
	_, err := s.Join("rows", twoDays)
	require.NoError(t, err)
	require.Len(t, s.Requests, 2)
	assert.Equal(t, "http://127.0.0.1/v2/?end_date=2026-12-20&page=2&per_page=2&start_date=2026-12-19", s.Requests[1].URL.String())

	_, err = acme(t, &vendors.Vendor{}, e).Reply(200, `{"data": []}`, "Link", `<?page=3>; rel=next`).Join("rows", twoDays)
	assert.ErrorContains(t, err, "does not lead to page 2")
}

func TestNoReportIsAnEmptyListToAToolAndNeverAZeroToAFetch(t *testing.T) {
	e := wire.Endpoint{NoReport: func(r wire.Refusal) bool { return r.Status < 300 || r.Said == "No report" }}
	for body, status := range map[string]int{"": 204, `""`: 200, `{"message": "No report"}`: 404} {
		s := acme(t, &vendors.Vendor{}, e).Reply(status, body)
		r, _, err := s.Prepare("rows", twoDays)
		require.NoError(t, err)
		joined, err := wire.Join(t.Context(), s, r)
		require.NoError(t, err)
		assert.Equal(t, wire.Joined{Body: wire.Body{"data": json.RawMessage("[]")}, Days: vendortest.Days}, joined)
		assert.ErrorIs(t, wire.EachPage(t.Context(), s, r, nil), wire.ErrNoReport)
	}
	_, err := acme(t, &vendors.Vendor{}, e).Reply(404, `{"message": "Not Found"}`).Join("rows", twoDays)
	assert.Equal(t, wire.Refused, failure(t, err).Fault)
}

func TestAVendorClassifiesTheRefusalsThatItKnows(t *testing.T) {
	v := &vendors.Vendor{Classify: func(_ *vendors.Account, r wire.Refusal) (wire.Fault, string) {
		if r.Said == "policy off" {
			return wire.Unsupported, "turn the policy on"
		}
		return 0, ""
	}}
	s := acme(t, v, wire.Endpoint{}).Reply(403, `"policy off"`).Reply(403, `"no"`).
		Reply(403, "", "Retry-After", "60").Reply(403, "", "X-RateLimit-Remaining", "0").Reply(429, "", "Retry-After-Ms", "2500", "Retry-After", "3")
	_, err := send(t, s)
	require.EqualError(t, err, "Acme refused the request (403: policy off); turn the policy on")
	assert.Equal(t, wire.Unsupported, failure(t, err).Fault)
	_, err = send(t, s)
	assert.Equal(t, wire.Refused, failure(t, err).Fault)
	for _, wait := range []time.Duration{time.Minute, ping.RateLimit.Block, 2500 * time.Millisecond} {
		_, err = send(t, s)
		assert.Equal(t, wire.Throttled, failure(t, err).Fault)
		assert.Equal(t, wait, failure(t, err).RetryAfter)
	}
}

func TestWhatNeverLeftIsAFaultOfItsOwnThatNamesTheSetting(t *testing.T) {
	untrusted := httptest.NewUnstartedServer(http.NotFoundHandler())
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusProxyAuthRequired) }))
	defer proxy.Close()
	proxyURL, err := url.Parse(proxy.URL)
	require.NoError(t, err)
	noRoute := func(context.Context, string, string) (net.Conn, error) {
		return nil, &net.DNSError{Err: "no such host"}
	}

	for want, network := range map[string]http.RoundTripper{
		"SSL_CERT_FILE":                  wire.NewTransport(),
		"Proxy Authentication Required":  &http.Transport{Proxy: http.ProxyURL(proxyURL)},
		"check HTTPS_PROXY and NO_PROXY": &http.Transport{Proxy: http.ProxyURL(proxyURL), DialContext: noRoute},
		"proxy set HTTPS_PROXY":          &http.Transport{DialContext: noRoute},
	} {
		_, err := connect("AUGMENT_BASE_URL="+untrusted.URL).Client.Send(t.Context(), network, wire.Request{Endpoint: ping})
		require.ErrorContains(t, err, want)
		assert.Equal(t, wire.Unreached, failure(t, err).Fault, want)
	}
}
