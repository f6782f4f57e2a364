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

func (cmd *toolsCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.with(ctx, func(ctx context.Context, services *app.App) error {
		if tool := services.Tools.Find(ctx, cmd.Tool); tool != nil {
			return console.print(tool.Reference())
		}
		if cmd.Tool != "" {
			return fmt.Errorf("there is no tool %.60q here; leave the name out to list them", cmd.Tool)
		}
		table := plain.NewTable("tool", "title")
		for _, tool := range services.Tools.List(ctx) {
			table.Add(tool.Name, tool.Title)
		}
		return console.print(table.String())
	})
}
