// Package tools owns the MCP tools: arguments in, result out. A handler takes a typed struct and returns a view of
// its answer; one adapter does the schemas, coercion, time limit, size limit and caveats for all of them.
package tools

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"github.com/invopop/jsonschema"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
	"github.com/analyticsmcp/analytics-mcp/tools/chart"
	"github.com/analyticsmcp/analytics-mcp/tools/summary"
)

// UsageToolset names the question tools. Every other toolset is a vendor's name.
const UsageToolset = "usage"

// Options is what the tools are made of.
type Options struct {
	Usage   *usage.Service
	Queries *query.Service
	Limits  *limits.Service
	Status  *status.Service
	Budget  *change.Service
	// Toolsets limits what is listed. Empty means all.
	Toolsets        []string
	ReadOnly        bool
	RequireApproval bool
	Demo            bool
	CallTimeout     time.Duration
	Log             *slog.Logger
	// Called, if set, is told of each call, for metrics.
	Called func(tool string, failed bool, took time.Duration)
}

// Tool describes one tool.
type Tool struct {
	Name, Title, Description string
	// Needs is the right without which a caller neither sees nor reaches the tool. One that needs only access.Totals
	// must get its figures from package usage, which confines them.
	Needs access.Right
	Input *jsonschema.Schema

	toolset string
	// local tools reach no vendor.
	local bool
	// page is the URI of the MCP App that shows the result, if any.
	page   string
	output *jsonschema.Schema
	run    func(context.Context, json.RawMessage) (Result, error)
}

// Result is a call's answer. The text and the structured form each stand alone.
type Result struct {
	Text       string
	Structured json.RawMessage
	// Chart and PNG are set by the tool that draws.
	Chart *chart.Chart
	PNG   []byte

	// valid, if set, reports whether the same call would give the same result now.
	valid func() bool
}

// Set is the tools that a server offers.
type Set struct {
	options   Options
	schemas   *schemas
	summaries *summary.Writer
	tools     []*Tool
	repeats   repeats
	slots     slots
	// writers names the tools that write, listed or not.
	writers  []string
	warnings *caller.Warnings
}

// New declares the tools of the vendors that are on.
func New(o Options) *Set {
	s := &Set{
		options: o,
		schemas: newSchemas(o.Usage.Vendors), summaries: summary.NewWriter(o.Usage.Vendors),
		repeats: newRepeats(), warnings: caller.NewWarnings(o.Log),
	}
	s.tools = s.questionTools()
	for _, a := range o.Usage.Accounts {
		for _, e := range a.Endpoints {
			s.tools = append(s.tools, s.endpointTool(a, e))
		}
		if a.Budgets != nil {
			s.tools = append(s.tools, s.budgetTools(a)...)
		}
	}
	for _, t := range s.tools {
		if t.Writes() {
			s.writers = append(s.writers, t.Name)
		}
	}
	s.tools = slices.DeleteFunc(s.tools, func(t *Tool) bool {
		return t.Writes() && o.ReadOnly || t.toolset != "" && len(o.Toolsets) > 0 && !slices.Contains(o.Toolsets, t.toolset)
	})
	return s
}

// List returns the tools that the caller may use.
func (s *Set) List(ctx context.Context) []*Tool {
	return slices.DeleteFunc(slices.Clone(s.tools), func(t *Tool) bool { return !t.permits(ctx) })
}

// Find returns a tool that the caller may use, or nil.
func (s *Set) Find(ctx context.Context, name string) *Tool {
	if i := slices.IndexFunc(s.tools, func(t *Tool) bool { return t.Name == name }); i >= 0 && s.tools[i].permits(ctx) {
		return s.tools[i]
	}
	return nil
}

// Has reports whether the server has a tool, whoever may use it.
func (s *Set) Has(name string) bool {
	return slices.ContainsFunc(s.tools, func(t *Tool) bool { return t.Name == name })
}

func (t *Tool) permits(ctx context.Context) bool { return caller.From(ctx).Allows(t.Needs) }

// Writes reports whether the tool changes anything.
func (t *Tool) Writes() bool { return t.Needs == access.Writes }

// Call runs a tool, and returns within the call timeout of its arrival whatever the tool does. An error's text is for the model.
func (s *Set) Call(ctx context.Context, name string, arguments json.RawMessage) (Result, error) {
	t := s.Find(ctx, name)
	if t == nil {
		s.logRefusal(ctx, name, notPermitted)
		return Result{}, fmt.Errorf("there is no tool %q here. It may belong to a vendor that is off, or be left out by --toolsets or --read-only; "+
			"`analytics-mcp tools` lists them", plain.Line(name, 60))
	}
	started := caller.Arrival(ctx)
	var err error
	key := callOf(ctx, name, arguments)
	result, repeated := s.repeats.find(key)
	if !repeated {
		result, err = s.within(ctx, started, t, arguments)
		s.repeats.keep(key, result)
	}
	took := time.Since(started)
	s.options.Log.LogAttrs(ctx, slog.LevelInfo, "call", slog.String("tool", name), slog.String("caller", caller.From(ctx).Name),
		slog.Bool("failed", err != nil), slog.Int64("ms", took.Milliseconds()))
	if s.options.Called != nil {
		s.options.Called(name, err != nil, took)
	}
	if _, pending := errors.AsType[*inputRequired](err); err != nil && !pending {
		s.logRefusal(ctx, name, err.Error())
	}
	if err != nil && s.options.Demo {
		err = fmt.Errorf("%w\n%s", err, DemoNote)
	}
	return result, err
}

const notPermitted = "the caller is no admin, or the tool is turned off"

// logRefusal leaves a trace of a write that was asked for and not made. It ignores the tools that only read.
func (s *Set) logRefusal(ctx context.Context, tool, reason string) {
	if slices.Contains(s.writers, tool) {
		s.warnings.Warn(ctx, "a write was refused", "tool", tool, "reason", plain.Line(reason, 120))
	}
}

// within ends the tool's waiting a little before the timeout, which leaves it time to answer with what it has.
func (s *Set) within(ctx context.Context, started time.Time, t *Tool, arguments json.RawMessage) (Result, error) {
	timeout := s.options.CallTimeout
	ctx, cancel := context.WithDeadline(ctx, started.Add(timeout-min(timeout/6, 2*time.Second)))
	defer cancel()
	release, err := s.slots.take(ctx, t)
	if err != nil {
		s.warnings.Warn(ctx, "a caller has too many calls under way")
		return Result{}, err
	}
	var result Result
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() {
			if r := recover(); r != nil {
				s.options.Log.Error("a tool panicked", "tool", t.Name, "panic", r, "stack", string(debug.Stack()))
				err = errors.New("internal error; please report it, with the server's log")
			}
			release()
			done <- err
		}()
		result, err = t.run(ctx, arguments)
	}()
	limit := time.NewTimer(time.Until(started.Add(timeout)))
	defer limit.Stop()
	select {
	case err := <-done:
		return result, err
	case <-limit.C:
		return Result{}, fmt.Errorf("there was no answer within %s, perhaps because the store is busy; ask again, or raise --call-timeout", timeout)
	}
}
