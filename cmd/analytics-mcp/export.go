package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
	"github.com/analyticsmcp/analytics-mcp/tools"
)

type exportCommand struct {
	Arguments    []string `arg:"" optional:"" sep:"none" name:"key=value" help:"The arguments of usage_report."`
	Out          string   `placeholder:"FILE" help:"Write here, replacing the file only once the export is whole. The default is standard output."`
	AllowPartial bool     `help:"Write what is known even if a vendor or some days are missing."`
}

func (exportCommand) Help() string {
	return "Example:\n\n\tanalytics-mcp export period=last_month metric=cost_usd group_by=team,user --out usage.csv"
}

func (cmd *exportCommand) Run(ctx context.Context, s *settings, c console) error {
	s.Toolsets = nil // they choose what a client sees, and an export needs the report's schema
	return s.with(ctx, func(ctx context.Context, a *app.App) error {
		tool := a.Tools.Find(ctx, "usage_report")
		var question usage.Question
		arguments, err := parseArguments(tool, cmd.Arguments)
		if err == nil {
			err = tool.Decode(arguments.encode(), &question)
		}
		if err != nil {
			return err
		}
		limited, cancel := context.WithTimeout(ctx, s.CallTimeout)
		defer cancel()
		report, err := a.Usage.Report(limited, question)
		if err != nil {
			return err
		}
		if !report.Complete && !cmd.AllowPartial {
			return fmt.Errorf("the report is incomplete, so nothing was written; --allow-partial writes what is known\n- %s", strings.Join(report.Caveats(), "\n- "))
		}

		if question.Limit+question.Offset > 0 {
			report.Note("An export has every row, so limit and offset were not applied.")
		}
		if s.Demo {
			report.Note(tools.DemoNote)
		}
		for _, line := range append(report.Caveats(), report.Notes...) {
			c.tell("%s\n", plain.Line(line, 1500))
		}
		write := func(w io.Writer) error { return tools.WriteCSV(w, report) }
		if cmd.Out == "" || cmd.Out == "-" {
			return write(c.out)
		}
		if err := wholefile.Write(absolute(cmd.Out), write); err != nil {
			return fmt.Errorf("%s was not written: %w; check --out", cmd.Out, err)
		}
		return nil
	})
}
