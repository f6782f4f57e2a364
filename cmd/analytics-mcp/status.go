package main

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/status"
)

type statusCommand struct {
	Check bool `help:"Also try each secret with one cheap request, which counts against its quota."`
}

func (statusCommand) Help() string { return "Example:\n\n\tanalytics-mcp status --check" }

func (cmd *statusCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.withProblems(ctx, func(ctx context.Context, services *app.App) error {
		var checks string
		passed := true
		if cmd.Check {
			limited, cancel := context.WithTimeout(ctx, shared.CallTimeout)
			defer cancel()
			checks, passed = trySecrets(limited, services)
		}
		result, err := services.Tools.Call(ctx, "usage_status", nil)
		if err != nil {
			return err
		}
		if err := console.print(result.Text + checks); err != nil {
			return err
		}
		var shown status.Status
		if err := json.Unmarshal(result.Structured, &shown); err != nil {
			return err
		}
		if !shown.Healthy || !passed {
			return errors.New("something needs setting up or fixing; see above")
		}
		return nil
	})
}

// trySecrets returns a line for each account, and whether there are any and all their secrets work.
func trySecrets(ctx context.Context, services *app.App) (lines string, passed bool) {
	lines = "\n"
	passed = len(services.Usage.Accounts) > 0
	for _, source := range services.Status.Probe(ctx) {
		verdict := "ok, the secret works."
		if source.Status != answer.OK {
			verdict = "failed. " + source.Detail
			passed = false
		}
		lines += "\nCheck of " + source.Vendor + ": " + verdict
	}
	return lines, passed
}
