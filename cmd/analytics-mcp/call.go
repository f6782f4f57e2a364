package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
	"github.com/analyticsmcp/analytics-mcp/tools"
)

type callCommand struct {
	Tool      string   `arg:"" help:"A tool that \"tools\" lists."`
	Arguments []string `arg:"" optional:"" sep:"none" name:"key=value" help:"Its arguments. A list is a,b or JSON; overrides=@FILE reads a file."`
	JSON      bool     `name:"json" help:"Print the structured result in place of the text."`
	PNG       string   `name:"png" placeholder:"FILE" help:"Save the picture of usage_chart here."`
}

func (callCommand) Help() string {
	return "Example:\n\n\tanalytics-mcp call usage_report --demo period=last_week group_by=user"
}

func (cmd *callCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.with(ctx, func(ctx context.Context, services *app.App) error {
		tool := services.Tools.Find(ctx, cmd.Tool)
		arguments, err := parseArguments(tool, cmd.Arguments)
		if err != nil {
			return err
		}
		if console.interactive() {
			ctx = tools.ForPerson(tools.WithApprover(ctx, console.ask))
		}
		result, err := services.Tools.Call(ctx, cmd.Tool, arguments.encode())
		switch {
		case err != nil:
			return err
		case tool.Writes():
			return cmd.followPreview(ctx, services, console, arguments, result)
		case result.PNG != nil && cmd.PNG != "":
			if err := wholefile.Write(cmd.PNG, wholefile.Bytes(result.PNG)); err != nil {
				return fmt.Errorf("the picture was not saved: %w; check --png", err)
			}
		case result.PNG != nil:
			console.tell("Add --png FILE to save the picture.\n")
		case cmd.PNG != "":
			console.tell("%s draws no picture, so %s was not written; usage_chart draws one.\n", cmd.Tool, cmd.PNG)
		}
		return cmd.show(console, result)
	})
}

// followPreview asks a person at a terminal whether to go on, and fails unless a write was applied whole.
func (cmd *callCommand) followPreview(ctx context.Context, services *app.App, console console, arguments arguments, result tools.Result) error {
	for {
		var outcome change.Result
		if err := json.Unmarshal(result.Structured, &outcome); err != nil {
			return err
		}
		if outcome.Confirm == "" || !console.interactive() {
			if err := cmd.show(console, result); err != nil {
				return err
			}
			wantedPreview := outcome.Confirm != "" && arguments["confirm"] == ""
			if wantedPreview || outcome.Status == change.Applied {
				return nil
			}
			return fmt.Errorf("not everything was applied; the status is %s", outcome.Status)
		}
		yes, err := console.ask(ctx, tools.Question{Text: result.Text})
		if !yes {
			console.tell("Nothing was written.\n")
			return err
		}
		arguments["confirm"] = outcome.Confirm
		approved := tools.WithApprover(ctx, func(context.Context, tools.Question) (bool, error) { return true, nil })
		if result, err = services.Tools.Call(approved, cmd.Tool, arguments.encode()); err != nil {
			return err
		}
	}
}

func (cmd *callCommand) show(console console, result tools.Result) error {
	if !cmd.JSON {
		return console.print(result.Text)
	}
	var indented bytes.Buffer
	if err := json.Indent(&indented, result.Structured, "", "  "); err != nil {
		return err
	}
	// JSON escapes only the control characters below a space; terminals obey others too.
	var escaped strings.Builder
	for _, r := range indented.String() {
		if r > '~' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return console.print(escaped.String())
}
