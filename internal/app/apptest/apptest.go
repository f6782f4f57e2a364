// Package apptest owns the fixture that behaviour tests run in: simulated vendors, a store, and any number of
// "processes" on both. It opens no socket, so it works under testing/synctest.
package apptest

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mark3labs/mcp-go/server"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Noon is when Run starts: a Wednesday in the middle of a month.
var Noon = time.Date(2026, time.November, 18, 12, 0, 0, 0, time.UTC)

// A test holds little and discards much, so at the usual pace a fifth of its time goes to collecting garbage.
func init() { debug.SetGCPercent(400) }

// Fixture is the vendors and the store that its processes share.
type Fixture struct {
	*sim.Simulator
	// Settings and Store are read when a process starts.
	Settings map[string]string
	Store    string

	t testing.TB
}

// Run runs a test on a fake clock that starts at Noon, where sleeping takes no time.
func Run(t *testing.T, company sim.Options, test func(*testing.T, *Fixture)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(Noon))
		test(t, New(t, company))
	})
}

// New returns a fixture with an empty SQLite store. It has four vendors on, whatever others exist,
// so that a new vendor changes no test's figures.
func New(t testing.TB, company sim.Options) *Fixture {
	simulator := all.Simulator(company)
	settings := simulator.Env()
	maps.DeleteFunc(settings, func(name, _ string) bool {
		vendor, _, _ := strings.Cut(name, "_")
		return !slices.Contains([]string{"AUGMENT", "WINDSURF", "SCOPIX", "GEAI"}, vendor)
	})
	return &Fixture{Simulator: simulator, Settings: settings, Store: storetest.SQLite(t), t: t}
}

// WithEveryVendor turns all vendors on, for a test that holds of any.
func (f *Fixture) WithEveryVendor() *Fixture {
	f.Settings = f.Env()
	return f
}

// Only turns every other vendor off.
func (f *Fixture) Only(vendor string) { f.Settings = maps.Clone(f.API(vendor).Env) }

// Process is one running copy of the server.
type Process struct {
	*app.App
	// Context is an admin's, until a test replaces it.
	Context context.Context
	// Stop ends the process. The end of the test does too.
	Stop func()

	t testing.TB
}

// Start starts a lasting process with the default flags, which each of changes may alter.
func (f *Fixture) Start(changes ...func(*app.Config)) *Process {
	config := app.Config{
		Env: func(name string) string { return f.Settings[name] }, Transport: f.Simulator, Store: f.Store,
		QuotaShare: 0.8, CallTimeout: 45 * time.Second, Lasting: true,
	}
	for _, change := range changes {
		change(&config)
	}
	p := &Process{App: app.New(config), Context: caller.With(context.Background(), caller.Caller{Name: "os:test", Local: true, View: access.Admin}), t: f.t}
	p.Stop = sync.OnceFunc(func() { require.NoError(f.t, p.Close()) })
	f.t.Cleanup(p.Stop)
	return p
}

// OneShot makes a process that fetches nothing ahead in the background.
func OneShot(c *app.Config) { c.Lasting = false }

// Queries counts the requests that a vendor's quota does: all of them, less any free pages.
func (f *Fixture) Queries(vendor string) int {
	n := 0
	for _, r := range f.Requests(vendor) {
		if !r.Free {
			n++
		}
	}
	return n
}

// Budgets returns Augment's monthly credit limits, by lower-case email or service account.
func (f *Fixture) Budgets() map[string]string {
	limits, err := f.API("augment").Budgets.Read()
	require.NoError(f.t, err)
	return limits
}

// SetBudget changes one of those limits as another administrator might; "" clears it.
func (f *Fixture) SetBudget(user, limit string) {
	require.NoError(f.t, f.API("augment").Budgets.Write(map[string]string{user: limit}))
}

// Try calls a tool with arguments written as JSON.
func (p *Process) Try(tool, arguments string) (tools.Result, error) {
	return p.Tools.Call(p.Context, tool, json.RawMessage(arguments))
}

// Refusal calls a tool that must fail, and returns its message.
func (p *Process) Refusal(tool, arguments string) string {
	p.t.Helper()
	result, err := p.Try(tool, arguments)
	require.Error(p.t, err, result.Text)
	return err.Error()
}

// Call calls a tool that must succeed, and returns its structured result as a Result, and its text.
func Call[Result any](p *Process, tool, arguments string) (structured Result, text string) {
	p.t.Helper()
	result, err := p.Try(tool, arguments)
	require.NoError(p.t, err)
	require.NoError(p.t, json.Unmarshal(result.Structured, &structured))
	return structured, result.Text
}

// Exchange sends one JSON-RPC request to an MCP server, and returns the whole reply as a Reply.
func Exchange[Reply any](ctx context.Context, t testing.TB, srv *server.MCPServer, method, params string) (reply Reply) {
	t.Helper()
	encoded, err := json.Marshal(srv.HandleMessage(ctx, fmt.Appendf(nil, `{"jsonrpc":"2.0","id":1,"method":%q,"params":%s}`, method, params)))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(encoded, &reply))
	return reply
}

// Report is usage_report's structured result.
type Report struct {
	answer.Envelope
	answer.Page[report.Row]
	Period   period.Range `json:"period"`
	Previous period.Range `json:"previous_period"`
	Totals   []report.Row `json:"totals"`
}

// Report calls usage_report, which must succeed.
func (p *Process) Report(arguments string) Report {
	p.t.Helper()
	report, _ := Call[Report](p, "usage_report", arguments)
	return report
}

// Source returns a vendor's part in an answer.
func Source(e answer.Envelope, vendor string) answer.Source {
	for _, source := range e.Sources {
		if source.Vendor == vendor {
			return source
		}
	}
	return answer.Source{}
}
