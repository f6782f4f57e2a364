// Package vendortest owns the scripted vendor on which declarations are tested. Nothing reaches a socket.
package vendortest

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Secret is invented, and has characters that URLs and JSON escape.
const Secret = "invented/secret+0123456789"

// Today is the day on which arguments are resolved, and Days the two before it.
var (
	Today = period.Date(2026, 12, 21)
	Days  = period.Ending(Today-1, 2)
)

// Env returns the environment of these NAME=value settings. A later one overrides an earlier.
func Env(settings ...string) settings.Lookup {
	values := map[string]string{}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		values[name] = value
	}
	return func(name string) string { return values[name] }
}

// Session is a vendors.Session with no quota and no retries.
type Session struct {
	// Script answers the requests in turn, and its last entry all the rest.
	Script   []http.HandlerFunc
	Requests []*http.Request

	t       testing.TB
	account *vendors.Account
}

// New returns a session with a vendor that is turned on.
func New(t testing.TB, v *vendors.Vendor, settings ...string) *Session {
	t.Helper()
	defaults := []string{v.Secrets[0].Name + "=" + Secret, v.BaseURL.Name + "=http://127.0.0.1"}
	s := &Session{t: t, account: v.Connect(Env(append(defaults, settings...)...))}
	require.NoError(t, s.account.Problem)
	return s
}

// Reply adds a reply to the script, with headers as names and values in turn.
func (s *Session) Reply(status int, body string, headers ...string) *Session {
	s.Script = append(s.Script, func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	})
	return s
}

// OK adds replies of 200 to the script.
func (s *Session) OK(bodies ...string) *Session {
	for _, body := range bodies {
		s.Reply(http.StatusOK, body)
	}
	return s
}

// RoundTrip implements http.RoundTripper.
func (s *Session) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	s.Script[min(len(s.Requests), len(s.Script)-1)](recorder, r)
	s.Requests = append(s.Requests, r)
	return recorder.Result(), nil
}

// Account implements vendors.Session.
func (s *Session) Account() *vendors.Account { return s.account }

// Send implements vendors.Session.
func (s *Session) Send(ctx context.Context, r wire.Request, read func(wire.Reply) error) error {
	reply, err := s.account.Client.Send(ctx, s, r)
	if err != nil {
		return err
	}
	if err := read(reply); err != nil {
		return s.account.Client.Garbled(err)
	}
	return nil
}

// Asked returns the path and query of each request so far, unescaped and without the vendor's prefix.
func (s *Session) Asked() (asked []string) {
	for _, r := range s.Requests {
		asked = append(asked, strings.NewReplacer(s.account.Prefix, "", "%2C", ",", "%3A", ":", "%5B%5D", "[]").Replace(r.URL.RequestURI()))
	}
	return asked
}

// Posted returns the body of each request so far.
func (s *Session) Posted() (bodies []string) {
	for _, r := range s.Requests {
		var body []byte
		if r.GetBody != nil {
			again, _ := r.GetBody() // it is in memory
			body, _ = io.ReadAll(again)
		}
		bodies = append(bodies, string(body))
	}
	return bodies
}

// Prepare builds the request for an endpoint's arguments, which are given as JSON, and returns them resolved.
func (s *Session) Prepare(endpoint, arguments string) (wire.Request, any, error) {
	i := slices.IndexFunc(s.account.Endpoints, func(e *wire.Endpoint) bool { return e.Name == endpoint })
	args := s.account.Endpoints[i].NewArgs()
	require.NoError(s.t, json.Unmarshal([]byte(arguments), args))
	r, err := s.account.Endpoints[i].Prepare(args, Today)
	return r, args, err
}

// Join calls an endpoint as its tool does.
func (s *Session) Join(endpoint, arguments string) (wire.Joined, error) {
	r, _, err := s.Prepare(endpoint, arguments)
	if err != nil {
		return wire.Joined{}, err
	}
	return wire.Join(s.t.Context(), s, r)
}

// Facts is what one fetch brought.
type Facts struct {
	fact.About
	AsOf   time.Time
	Blocks []*fact.Block
	// Rows has a line for each row: its days, then its labels and values in the order of the feed's shape.
	Rows []string
}

func (s *Session) feed(name string) (*vendors.Dataset, *vendors.Feed) {
	for _, d := range slices.Concat(s.account.Datasets, s.account.Lists()) {
		for _, f := range d.Feeds {
			if d.Name+"/"+f.Name == name {
				return d, f
			}
		}
	}
	s.t.Fatalf("%s has no feed %s", s.account.Title, name)
	return nil, nil
}

// Fetch runs the feed named "dataset/feed".
func (s *Session) Fetch(name string, days period.Range) (Facts, error) {
	dataset, feed := s.feed(name)
	all, err := dataset.Fetch(s.t.Context(), s, feed, days)
	if err != nil {
		return Facts{}, err
	}
	out := all[slices.IndexFunc(all, func(f vendors.Facts) bool { return f.Feed == feed })].Builder
	facts := Facts{About: out.About, AsOf: out.AsOf}
	for _, encoded := range out.Finish() {
		b, err := fact.Decode(encoded.Data, &fact.Names{})
		require.NoError(s.t, err)
		facts.Blocks = append(facts.Blocks, b)
		for row := range b.Rows {
			cells := []string{encoded.Days.String() + ":"}
			for _, d := range feed.Dimensions {
				cells = append(cells, b.Names.Of(d)[b.Labels[d][row]])
			}
			for _, m := range feed.Metrics {
				cells = append(cells, fmt.Sprintf("%s=%s", m, m.Number(b.Values[m][row])))
			}
			facts.Rows = append(facts.Rows, strings.Join(cells, " "))
		}
	}
	return facts, nil
}
