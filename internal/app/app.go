// Package app owns the wiring: it puts the store, the ledger, the cache and the tools together for a command or a test.
package app

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/alert"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/prompts"
	"github.com/analyticsmcp/analytics-mcp/resources"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

// Observer is told of calls, lookups and requests, for metrics.
type Observer interface {
	cache.Observer
	Call(tool string, failed bool, took time.Duration)
}

// Config is everything that an App depends on.
type Config struct {
	// Env holds the vendors' settings, and Transport reaches them.
	Env       settings.Lookup
	Transport http.RoundTripper
	// Store is a SQLite path or a postgres:// URL.
	Store       string
	QuotaShare  float64
	CallTimeout time.Duration

	// Accounts, if any, follow those that Env describes.
	Accounts []*vendors.Account

	// The rest may be left out. See tools.Options and cache.Options.
	People                                   *people.File
	Budgets                                  *budgetfile.File
	Misspelt                                 []string
	Toolsets                                 []string
	ReadOnly, RequireApproval, Demo, Lasting bool
	Memory, KeepDays                         int
	Observer                                 Observer
	Log                                      *slog.Logger
}

// App is one process's services.
type App struct {
	Tools  *tools.Set
	Usage  *usage.Service
	Store  *store.Store
	Alerts *alert.Service
	// StartKeeping begins fetching Config.KeepDays ahead, as the first tool call does.
	StartKeeping func()

	budget *change.Service
}

// New touches neither the store nor the network.
func New(c Config) *App {
	log := cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	s := store.New(c.Store)
	s.Log = log
	ledger := quota.NewLedger(s, c.QuotaShare)
	facts := cache.New(cache.Options{
		Store: s, Ledger: ledger, Transport: c.Transport, Lasting: c.Lasting, Memory: c.Memory, Observer: c.Observer, Log: log,
		KeepDays: c.KeepDays, Unmetered: c.Demo,
	})
	a := &App{
		Store:  s,
		Usage:  &usage.Service{Vendors: all.Vendors(), Cache: facts, Ledger: ledger, Store: s, People: c.People, BudgetsFile: c.Budgets, Misspelt: c.Misspelt},
		budget: &change.Service{Cache: facts, Store: s},
	}
	for _, v := range a.Usage.Vendors {
		if account := v.Connect(c.Env); account != nil {
			a.Usage.Accounts = append(a.Usage.Accounts, account)
		}
	}
	a.Usage.Accounts = append(a.Usage.Accounts, c.Accounts...)
	a.Alerts = &alert.Service{Usage: a.Usage, Store: s, Timeout: c.CallTimeout, Demo: c.Demo}
	options := tools.Options{
		Usage: a.Usage, Budget: a.budget, Toolsets: c.Toolsets, ReadOnly: c.ReadOnly, RequireApproval: c.RequireApproval,
		Demo: c.Demo, CallTimeout: c.CallTimeout, Log: log,
	}
	a.StartKeeping = sync.OnceFunc(func() { facts.Keep(a.Usage.Accounts) })
	options.Called = func(tool string, failed bool, took time.Duration) {
		// A client starts every server that it has, and may never use this one.
		a.StartKeeping()
		if c.Observer != nil {
			c.Observer.Call(tool, failed, took)
		}
	}
	a.Tools = tools.New(options)
	return a
}

// Problems returns what is wrong with the vendors' settings, if anything.
func (a *App) Problems() (err error) {
	for _, account := range a.Usage.Accounts {
		err = errors.Join(err, account.Problem)
	}
	return err
}

// Server returns the MCP server, for any transport.
func (a *App) Server(version string) *server.MCPServer {
	offered, asked := resources.Set{Tools: a.Tools, Vendors: a.Usage.Vendors}, prompts.Set{Tools: a.Tools}
	srv := server.NewMCPServer("analytics-mcp", version,
		server.WithTitle("AI-tool usage analytics"),
		server.WithInstructions(a.Tools.Instructions()),
		server.WithToolCapabilities(false),
		server.WithResourceCapabilities(false, false), server.WithResourceRecovery(),
		server.WithPromptCapabilities(false),
		server.WithCompletions(), server.WithResourceCompletionProvider(offered), server.WithPromptCompletionProvider(asked),
	)
	a.Tools.Register(srv)
	offered.Register(srv)
	asked.Register(srv)
	return srv
}

// Close lets a budget write finish, abandons any fetch, and closes the store.
func (a *App) Close() error {
	a.budget.Wait()
	a.Usage.Close()
	return a.Store.Close()
}
