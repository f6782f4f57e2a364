package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

const (
	augment  = "/analytics/v0/"
	windsurf = "/api/v2alpha/analytics/"
	scopix   = "/api/v2/usage/"
	geai     = "/v1/analytics/requests/"

	augmentWeek  = "?start_date=2026-12-14&end_date=2026-12-20"
	windsurfWeek = "?product=agent&start_date=2026-12-14&end_date=2026-12-20"
	scopixWeek   = "?start_date=2026-12-14T00:00:00Z&end_date=2026-12-20T23:59:59Z"
	geaiWeek     = "?startDate=2026-12-14&endDate=2026-12-20"
)

var (
	today    = period.Date(2026, time.December, 21)
	lastWeek = (today - 1).Week()
)

// fixture is a simulator whose clock stands at 09:30 today until a test moves it.
type fixture struct {
	*Simulator
	t   testing.TB
	now time.Time
}

func setUp(t testing.TB, options Options) *fixture {
	f := &fixture{t: t, now: today.Start().Add(9*time.Hour + 30*time.Minute)}
	options.Now = func() time.Time { return f.now }
	f.Simulator = New(options)
	return f
}

func (f *fixture) pass(d time.Duration) { f.now = f.now.Add(d) }

// request is a POST if it has a body, and carries the right token for its path.
func request(ctx context.Context, s *Simulator, target, body string) *http.Request {
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	r := httptest.NewRequestWithContext(ctx, method, "https://example.com"+target, strings.NewReader(body))
	r.RequestURI = ""
	r.Header.Set("Content-Type", "application/json")
	for _, v := range s.vendors {
		if strings.HasPrefix(target, v.prefix) {
			r.Header.Set("Authorization", "Bearer "+v.tokens[0])
		}
	}
	return r
}

// send takes headers as names and values in turn.
func (f *fixture) send(target, body string, headers ...string) Reply {
	r := request(f.t.Context(), f.Simulator, target, body)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	response, err := f.RoundTrip(r)
	require.NoError(f.t, err)
	text, err := io.ReadAll(response.Body)
	require.NoError(f.t, err)
	require.NoError(f.t, response.Body.Close())
	return Reply{Status: response.StatusCode, Header: response.Header, Body: text}
}

func (f *fixture) get(target string, headers ...string) Reply { return f.send(target, "", headers...) }

// values returns what a successful reply has at a dotted path, stepping into every item of any list on the way.
func (f *fixture) values(reply Reply, path string) []any {
	require.Equal(f.t, http.StatusOK, reply.Status, "%s", reply.Body)
	found := make([]any, 1)
	require.NoError(f.t, json.Unmarshal(reply.Body, &found[0]))
	for key := range strings.SplitSeq(path, ".") {
		var next []any
		for _, parent := range found {
			switch child := parent.(map[string]any)[key].(type) {
			case nil:
			case []any:
				next = append(next, child...)
			default:
				next = append(next, child)
			}
		}
		found = next
	}
	return found
}

func (f *fixture) next(reply Reply) string {
	if cursors := f.values(reply, "pagination.next_page_cursor"); cursors != nil {
		return "&page_cursor=" + url.QueryEscape(cursors[0].(string))
	}
	if cursors := f.values(reply, "pagination.next_cursor"); cursors != nil && cursors[0] != "" {
		return "&cursor=" + url.QueryEscape(cursors[0].(string))
	}
	return ""
}

// all returns the values at a path on every page.
func (f *fixture) all(target, path string) []any {
	var found []any
	for next := ""; ; {
		reply := f.get(target + next)
		found = append(found, f.values(reply, path)...)
		if next = f.next(reply); next == "" {
			return found
		}
	}
}

func (f *fixture) sum(target, path string) float64 {
	total := 0.0
	for _, value := range f.all(target, path) {
		total += value.(float64)
	}
	return total
}

// admitted counts the requests that succeed before the first 429.
func (f *fixture) admitted(target, body string) int {
	for n := range 1000 {
		if f.send(target, body).Status == http.StatusTooManyRequests {
			return n
		}
	}
	return 1000
}

func TestEveryEndpointAnswersOnlyWithATokenAndKnownParameters(t *testing.T) {
	f := setUp(t, Options{People: 10, NoQuota: true})
	queries := map[string]string{"windsurf": windsurfWeek, "geai": geaiWeek}
	counts := map[string]int{}
	for _, v := range f.vendors {
		for name := range v.endpoints {
			counts[v.name]++
			method, path, _ := strings.Cut(name, " ")
			target, body := v.prefix+path+cmp.Or(queries[v.name], "?"), ""
			if method == http.MethodPost {
				body = "{}"
			}
			if path == "set-user-budget-overrides" {
				body = batch(entry("ci-bot", creditsResource, "5"))
			}
			assert.Equal(t, http.StatusOK, f.send(target, body).Status, name)
			assert.Contains(t, string(f.send(target, body, "Authorization", "Bearer wrong").Body), "token", name)
			assert.Contains(t, string(f.send(target+"&colour=red", body).Body), "colour is not a parameter", name)
		}
		var secrets []string
		for _, value := range f.Env() {
			secrets = append(secrets, value)
		}
		assert.Contains(t, secrets, v.tokens[0])
	}
	assert.Subset(t, counts, map[string]int{"augment": 8, "windsurf": 2, "scopix": 11, "geai": 12})
}

func TestLogRecordsEachRequest(t *testing.T) {
	f := setUp(t, Options{PageRows: 60})
	f.all(augment+"credit-usage-by-user"+augmentWeek, "records")
	f.get(scopix + "tokens/files?limit=0")

	log := f.Requests("")
	require.Len(t, log, 3)
	assert.Equal(t, log[:2], f.Requests("augment"))
	assert.Equal(t, []bool{false, true}, []bool{log[0].FollowUp, log[1].FollowUp})
	assert.Equal(t, "tokens/files", log[2].Path)
	assert.Equal(t, "0", log[2].Query.Get("limit"))
	assert.Equal(t, http.StatusUnprocessableEntity, log[2].Status)
	assert.Equal(t, f.now, log[2].At)
}

func TestLogForgetsItsOldestRequests(t *testing.T) {
	var log requestLog
	for i := range maxLogged + 5 {
		log.add(Request{Status: i})
	}
	assert.Len(t, log.requests, maxLogged)
	assert.Equal(t, 5, log.requests[0].Status)
}

func TestInterceptedRequestSpendsNoQuota(t *testing.T) {
	f := setUp(t, Options{People: 5})
	f.Intercept(func(Request, func() Reply) Reply { return Reply{Status: http.StatusBadGateway} })
	assert.Equal(t, http.StatusBadGateway, f.get(windsurf+"consumption"+windsurfWeek).Status)
	f.Intercept(nil)
	assert.Equal(t, 10, f.admitted(windsurf+"consumption"+windsurfWeek, ""))
}

func TestWriteSurvivesItsDroppedReply(t *testing.T) {
	s := New(Options{})
	s.Intercept(func(_ Request, honest func() Reply) Reply {
		honest()
		return Reply{Drop: true}
	})
	_, err := s.RoundTrip(request(t.Context(), s, augment+"set-user-budget-overrides", batch(entry("ci-bot", creditsResource, "7")))) //nolint:bodyclose // it fails, so there is no body
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Equal(t, "7", s.Budgets()["ci-bot"])
	assert.Zero(t, s.Requests("")[0].Status)
}

func TestCallerCanGiveUpOnADelayedReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(Options{})
		s.Intercept(func(Request, func() Reply) Reply { return Reply{Delay: time.Hour} })
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		for range 2 {
			_, err := s.RoundTrip(request(ctx, s, scopix+"breakdown", "")) //nolint:bodyclose // it fails, so there is no body
			require.ErrorIs(t, err, context.DeadlineExceeded)
		}
		assert.Len(t, s.Requests(""), 1, "a request that is already cancelled never arrives")
	})
}

func TestServerAnswersAndDropsAsInProcess(t *testing.T) {
	f := setUp(t, Options{})
	server := httptest.NewServer(f)
	defer server.Close()
	r := request(t.Context(), f.Simulator, geai+"total-cost"+geaiWeek, "")
	r.URL.Scheme, r.URL.Host, r.Body = "http", server.Listener.Addr().String(), nil

	response, err := server.Client().Do(r)
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	assert.Equal(t, f.get(geai+"total-cost"+geaiWeek).Body, body)

	f.Intercept(func(Request, func() Reply) Reply { return Reply{Drop: true} })
	_, err = server.Client().Do(r) //nolint:bodyclose // it fails, so there is no body
	assert.Error(t, err)
}

func BenchmarkWindsurfQuarterOf5000People(b *testing.B) {
	const query = "consumption?product=agent&start_date=2026-09-23&end_date=2026-12-21&granularity=daily&group_by=user,model_uid,ide&page_size=10000"
	for b.Loop() {
		f := setUp(b, Options{People: 5000})
		for next := ""; ; {
			body := f.get(windsurf + query + next).Body
			_, cursor, more := strings.Cut(string(body[max(0, len(body)-100):]), `"next_page_cursor":"`)
			if !more {
				break
			}
			next = "&page_cursor=" + url.QueryEscape(strings.TrimSuffix(cursor, `"}}`))
		}
	}
}
