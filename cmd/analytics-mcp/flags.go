package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// sharedFlags are the flags of every command.
type sharedFlags struct {
	Store           string        `placeholder:"PATH|URL" help:"A SQLite file or a postgres:// URL. The default is ~/.analytics-mcp/store.db."`
	Demo            bool          `help:"Use simulated vendors, an invented company and a store of their own."`
	ReadOnly        bool          `help:"Neither list nor run the tool that changes budgets."`
	RequireApproval bool          `help:"Ask the person directly, through their client, before a budget is changed."`
	Toolsets        []string      `placeholder:"NAME" help:"List only these: any of ${toolsets}."`
	QuotaShare      float64       `default:"0.8" help:"The part of each vendor's limit that may be used."`
	CallTimeout     time.Duration `default:"45s" help:"Every tool call answers within this."`
	KeepDays        int           `placeholder:"N" install:"35" help:"Have a server keep today and the N days before it in full detail, so that questions wait for no vendor."`
	People          string        `placeholder:"FILE" help:"A CSV of email, and optionally name, team and aliases."`
	Budgets         string        `placeholder:"FILE" help:"A CSV of name and usd_per_month, for the company, teams and people."`

	// env has the settings that are no flags, such as the vendors'.
	env settings.Lookup
	// misspelt tells of the variables that are nearly ours.
	misspelt []string
}

func toolsets() []string {
	names := []string{tools.UsageToolset}
	for _, v := range all.Vendors() {
		names = append(names, v.Name)
	}
	return names
}

func (s *sharedFlags) check() error {
	for i, name := range s.Toolsets {
		s.Toolsets[i] = strings.ToLower(strings.TrimSpace(name))
		if s.Toolsets[i] == "all" {
			s.Toolsets = nil
			break
		}
		if !slices.Contains(toolsets(), s.Toolsets[i]) {
			return fmt.Errorf("--toolsets has %q; use any of %s", name, strings.Join(toolsets(), ", "))
		}
	}
	if !(s.QuotaShare > 0 && s.QuotaShare <= 1) {
		return fmt.Errorf("--quota-share is %v; give a part above 0 and up to 1, such as 0.8", s.QuotaShare)
	}
	if s.KeepDays < 0 || s.KeepDays > period.MaxDays {
		return fmt.Errorf("--keep-days is %d; give from 1 to %d, such as 35, or 0 for none", s.KeepDays, period.MaxDays)
	}
	if s.CallTimeout < 100*time.Millisecond {
		return fmt.Errorf("--call-timeout is %s; give at least 100ms, such as 45s", s.CallTimeout)
	}
	return nil
}

// newTransport is replaced by the tests on a fake clock, where a socket cannot be used.
var newTransport = wire.NewTransport

func (s *sharedFlags) config() (app.Config, error) {
	if err := s.check(); err != nil {
		return app.Config{}, err
	}
	location, err := s.location()
	if err != nil {
		return app.Config{}, err
	}
	config := app.Config{
		Env: s.env, Transport: newTransport(), Store: location, QuotaShare: s.QuotaShare, CallTimeout: s.CallTimeout,
		Toolsets: s.Toolsets, ReadOnly: s.ReadOnly, RequireApproval: s.RequireApproval, Demo: s.Demo, KeepDays: s.KeepDays, Misspelt: s.misspelt,
	}
	if s.Demo {
		simulator := all.Simulator(sim.Options{NoQuota: true, Files: strings.TrimSuffix(location, ".db") + "-"})
		env := simulator.Env()
		directory, peopleErr := people.Parse(simulator.PeopleCSV())
		budgets, err := budgetfile.Parse(simulator.BudgetsCSV())
		if err = errors.Join(peopleErr, err); err != nil {
			return config, err
		}
		config.Env = func(name string) string { return env[name] }
		config.Transport = simulator
		config.People = people.Fixed(directory)
		config.Budgets = budgetfile.Fixed(budgets)
	}
	if s.People != "" {
		config.People = people.Open(s.People)
		config.Budgets = nil // the demo's budgets are for its own teams
	}
	if s.Budgets != "" {
		config.Budgets = budgetfile.Open(s.Budgets)
	}
	return config, nil
}

// with runs a one-shot command as the operating system's user. A wrong setting stops it, as someone is there to fix it.
func (s *sharedFlags) with(ctx context.Context, command func(context.Context, *app.App) error) error {
	return s.withProblems(ctx, func(ctx context.Context, services *app.App) error {
		if err := services.Problems(); err != nil {
			return err
		}
		return command(ctx, services)
	})
}

// withProblems is with, for a command that works despite a wrong vendor setting.
func (s *sharedFlags) withProblems(ctx context.Context, command func(context.Context, *app.App) error) error {
	config, err := s.config()
	if err != nil {
		return err
	}
	services := app.New(config)
	err = command(asLocalUser(ctx), services)
	return errors.Join(err, services.Close())
}

// withStore runs a command that needs no vendor.
func (s *sharedFlags) withStore(command func(*store.Store) error) error {
	location, err := s.location()
	if err != nil {
		return err
	}
	db := store.New(location)
	err = command(db)
	return errors.Join(err, db.Close())
}

func asLocalUser(ctx context.Context) context.Context {
	name := "uid " + strconv.Itoa(os.Getuid())
	if account, err := user.Current(); err == nil {
		name = account.Username
	}
	return caller.With(ctx, caller.Caller{Name: "os:" + name, Local: true, View: access.Admin})
}
