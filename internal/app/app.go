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
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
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
	Tools   *tools.Set
	Usage   *usage.Service
	Queries *query.Service
	Status  *status.Service
	Store   *store.Store
	Alerts  *alert.Service
	// StartKeeping begins fetching Config.KeepDays ahead, as the first tool call does.
	StartKeeping func()

	changes *change.Service
}

// New touches neither the store nor the network.
func New(c Config) *App {
	log := cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	db := store.New(c.Store)
	db.Log = log
	ledger := quota.NewLedger(db, c.QuotaShare)
	facts := cache.New(cache.Options{
		Store: db, Ledger: ledger, Transport: c.Transport, Lasting: c.Lasting, Memory: c.Memory, Observer: c.Observer, Log: log,
		KeepDays: c.KeepDays, Unmetered: c.Demo,
	})
	core := &usage.Service{Vendors: all.Vendors(), Cache: facts, Store: db, People: c.People}
	for _, vendor := range core.Vendors {
		if account := vendor.Connect(c.Env); account != nil {
			core.Accounts = append(core.Accounts, account)
		}
	}
	core.Accounts = append(core.Accounts, c.Accounts...)
	budgets := &limits.Service{Usage: core, File: c.Budgets}
	a := &App{
		Store:        db,
		Usage:        core,
		Queries:      &query.Service{Usage: core},
		Status:       &status.Service{Usage: core, Limits: budgets, Ledger: ledger, Misspelt: c.Misspelt},
		Alerts:       &alert.Service{Usage: core, Limits: budgets, Store: db, Timeout: c.CallTimeout, Demo: c.Demo},
		StartKeeping: sync.OnceFunc(func() { facts.Keep(core.Accounts) }),
		changes:      &change.Service{Cache: facts, Store: db},
	}
	a.Tools = tools.New(tools.Options{
		Usage: core, Queries: a.Queries, Limits: budgets, Status: a.Status, Budget: a.changes,
		Toolsets: c.Toolsets, ReadOnly: c.ReadOnly, RequireApproval: c.RequireApproval, Demo: c.Demo, CallTimeout: c.CallTimeout, Log: log,
		Called: func(tool string, failed bool, took time.Duration) {
			// A client starts every server that it has, and may never use this one.
			a.StartKeeping()
			if c.Observer != nil {
				c.Observer.Call(tool, failed, took)
			}
		},
	})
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
	offered := resources.Set{Tools: a.Tools, Vendors: a.Usage.Vendors}
	asked := prompts.Set{Tools: a.Tools}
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
	a.changes.Wait()
	a.Usage.Cache.Close()
	a.Queries.Close()
	return a.Store.Close()
}
