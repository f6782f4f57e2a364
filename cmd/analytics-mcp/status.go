package main

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

type statusCommand struct {
	Check bool `help:"Also try each secret with one cheap request, which counts against its quota."`
}

func (statusCommand) Help() string { return "Example:\n\n\tanalytics-mcp status --check" }

func (cmd *statusCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	return s.withProblems(ctx, func(ctx context.Context, a *app.App) error {
		var checks string
		passed := true
		if cmd.Check {
			limited, cancel := context.WithTimeout(ctx, s.CallTimeout)
			defer cancel()
			checks, passed = trySecrets(limited, a)
		}
		result, err := a.Tools.Call(ctx, "usage_status", nil)
		if err != nil {
			return err
		}
		if err := c.print(result.Text + checks); err != nil {
			return err
		}
		var status usage.Status
		if err := json.Unmarshal(result.Structured, &status); err != nil {
			return err
		}
		if !status.Healthy || !passed {
			return errors.New("something needs setting up or fixing; see above")
		}
		return nil
	})
}

// trySecrets returns a line for each account, and whether there are any and all their secrets work.
func trySecrets(ctx context.Context, a *app.App) (lines string, passed bool) {
	lines = "\n"
	passed = len(a.Usage.Accounts) > 0
	for _, source := range a.Usage.Probe(ctx) {
		verdict := "ok, the secret works."
		if source.Status != answer.OK {
			verdict = "failed. " + source.Detail
			passed = false
		}
		lines += "\nCheck of " + source.Vendor + ": " + verdict
	}
	return lines, passed
}
