// Package simtest owns the fixture on which a simulator's own rules are tested, with requests written by hand.
package simtest

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Today is the day on which a fixture starts, and LastWeek the week before it.
var (
	Today    = period.Date(2026, time.December, 21)
	LastWeek = (Today - 1).Week()
)

// Vendor says how to speak to one simulator.
type Vendor struct {
	New func(*sim.Simulator) sim.API
	// Name is the API's, and Header what every request carries, as names and values in turn.
	Name   string
	Header []string
	// Cursor is the dotted path of the next page's cursor in a reply, and Parameter the name that it is sent by.
	Cursor, Parameter string
}

// Fixture is a simulator whose clock stands at 09:30 today until a test moves it.
type Fixture struct {
	*sim.Simulator
	Now time.Time

	vendor Vendor
	t      testing.TB
}

// Start returns a fixture of this vendor alone.
func (v Vendor) Start(t testing.TB, options sim.Options) *Fixture {
	f := &Fixture{vendor: v, t: t, Now: Today.Start().Add(9*time.Hour + 30*time.Minute)}
	options.Now = func() time.Time { return f.Now }
	f.Simulator = sim.New(options, v.New)
	return f
}

// Pass moves the clock on.
func (f *Fixture) Pass(d time.Duration) { f.Now = f.Now.Add(d) }

// Request is a POST if it has a body. Its target is a whole URL, or what follows the prefix of the first site.
func (f *Fixture) Request(ctx context.Context, target, body string, headers ...string) *http.Request {
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	site := f.API(f.vendor.Name).Sites[0]
	if !strings.Contains(target, "://") {
		target = "https://" + site.Host + site.Prefix + target
	}
	r, err := http.NewRequestWithContext(ctx, method, target, strings.NewReader(body))
	require.NoError(f.t, err)
	for header := range slices.Chunk(slices.Concat([]string{"Content-Type", "application/json"}, f.vendor.Header, headers), 2) {
		r.Header.Set(header[0], header[1])
	}
	return r
}

// Send takes headers as names and values in turn.
func (f *Fixture) Send(target, body string, headers ...string) sim.Reply {
	response, err := f.RoundTrip(f.Request(f.t.Context(), target, body, headers...))
	require.NoError(f.t, err)
	text, err := io.ReadAll(response.Body)
	require.NoError(f.t, err)
	require.NoError(f.t, response.Body.Close())
	return sim.Reply{Status: response.StatusCode, Header: response.Header, Body: text}
}

// Get sends no body.
func (f *Fixture) Get(target string, headers ...string) sim.Reply {
	return f.Send(target, "", headers...)
}

// Next returns what to add to a query for the page after a reply, or "".
func (f *Fixture) Next(reply sim.Reply) string {
	if cursors := f.Values(reply, f.vendor.Cursor); cursors != nil && cursors[0] != "" {
		return "&" + f.vendor.Parameter + "=" + url.QueryEscape(cursors[0].(string))
	}
	return ""
}

// Values returns what a successful reply has at a dotted path, stepping into every item of any list on the way.
func (f *Fixture) Values(reply sim.Reply, path string) []any {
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

// All returns the values at a path on every page.
func (f *Fixture) All(target, path string) []any {
	var found []any
	for next := ""; ; {
		reply := f.Get(target + next)
		found = append(found, f.Values(reply, path)...)
		next = f.Next(reply)
		if next == "" {
			return found
		}
	}
}

// Sum adds up All.
func (f *Fixture) Sum(target, path string) float64 {
	total := 0.0
	for _, value := range f.All(target, path) {
		total += value.(float64)
	}
	return total
}

// Admitted counts the requests that succeed before the first 429.
func (f *Fixture) Admitted(target, body string) int {
	for n := range 1000 {
		if f.Send(target, body).Status == http.StatusTooManyRequests {
			return n
		}
	}
	return 1000
}

// Refusal is a bad request, with the status and some of the text that it must get.
type Refusal struct {
	Target string
	Status int
	Says   string
}

// Refuses checks each refusal.
func (f *Fixture) Refuses(refusals []Refusal) {
	for _, r := range refusals {
		reply := f.Get(r.Target)
		assert.Equal(f.t, r.Status, reply.Status, r.Target)
		assert.Contains(f.t, string(reply.Body), r.Says, r.Target)
	}
}

// Total is what the numbers at a path of every page must add up to.
type Total struct {
	Target, Path string
	Want         any
}

// AddsUp checks each total.
func (f *Fixture) AddsUp(totals []Total) {
	for _, total := range totals {
		got := f.Sum(total.Target, total.Path)
		assert.Positive(f.t, got, total.Target)
		assert.InDelta(f.t, total.Want, got, 1e-6, total.Target)
	}
}

// PagesJoin checks that pages of 7 rows hold what one large page does, for the list at a path of each target.
func (v Vendor) PagesJoin(t *testing.T, paths map[string]string) {
	whole := v.Start(t, sim.Options{People: 30, NoQuota: true})
	paged := v.Start(t, sim.Options{People: 30, NoQuota: true, PageRows: 7})
	for target, path := range paths {
		assert.Len(t, paged.Values(paged.Get(target), path), 7, target)
		assert.Equal(t, whole.All(target, path), paged.All(target, path), target)
	}
}
