package main

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

type toolsCommand struct {
	Tool string `arg:"" optional:"" help:"A tool whose description and arguments to show."`
}

func (toolsCommand) Help() string {
	return "Examples:\n\n\tanalytics-mcp tools --demo\n\tanalytics-mcp tools usage_report"
}

func (cmd *toolsCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	return s.with(ctx, func(ctx context.Context, a *app.App) error {
		if tool := a.Tools.Find(ctx, cmd.Tool); tool != nil {
			return c.print(tool.Reference())
		}
		if cmd.Tool != "" {
			return fmt.Errorf("there is no tool %.60q here; leave the name out to list them", cmd.Tool)
		}
		table := plain.NewTable("tool", "title")
		for _, tool := range a.Tools.List(ctx) {
			table.Add(tool.Name, tool.Title)
		}
		return c.print(table.String())
	})
}
