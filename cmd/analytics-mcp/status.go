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
		checks, passed := "", true
		if cmd.Check {
			limited, cancel := context.WithTimeout(ctx, s.CallTimeout)
			defer cancel()
			checks, passed = "\n", len(a.Usage.Accounts) > 0
			for _, source := range a.Usage.Probe(limited) {
				verdict := "ok, the secret works."
				if source.Status != answer.OK {
					verdict, passed = "failed. "+source.Detail, false
				}
				checks += "\nCheck of " + source.Vendor + ": " + verdict
			}
		}
		result, err := a.Tools.Call(ctx, "usage_status", nil)
		var status usage.Status
		if err == nil {
			err = errors.Join(json.Unmarshal(result.Structured, &status), c.print(result.Text+checks))
		}
		if err == nil && (!status.Healthy || !passed) {
			err = errors.New("something needs setting up or fixing; see above")
		}
		return err
	})
}
