package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
	"github.com/analyticsmcp/analytics-mcp/tools"
)

type exportCommand struct {
	Arguments    []string `arg:"" optional:"" sep:"none" name:"key=value" help:"The arguments of usage_report, or with sql= those of usage_query."`
	Out          string   `placeholder:"FILE" help:"Write here, replacing the file only once the export is whole. The default is standard output."`
	AllowPartial bool     `help:"Write what is known even if a vendor or some days are missing."`
}

func (exportCommand) Help() string {
	return "Caveats go to standard error. An incomplete answer fails and writes nothing, unless --allow-partial is given.\n\n" +
		"Examples:\n\n\tanalytics-mcp export period=last_month metric=cost_usd group_by=team,user --out usage.csv\n" +
		"\tanalytics-mcp export group_by=user \"sql=SELECT team, median(cost_usd) AS usd FROM usage GROUP BY team\""
}

// maxQueryExport bounds a query's result, which is held whole in memory. The tests lower it.
var maxQueryExport = 32 << 20

// export is an answer that is ready to be written.
type export struct {
	*answer.Envelope
	// windowed means that a limit or an offset was given.
	windowed bool
	write    func(io.Writer) error
}

func (cmd *exportCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	shared.Toolsets = nil // they choose what a client sees, and an export needs the tools' schemas
	return shared.with(ctx, func(ctx context.Context, services *app.App) error {
		arguments, err := parseArguments(nil, cmd.Arguments)
		if err != nil {
			return err
		}
		ask := exportReport
		if _, given := arguments["sql"]; given {
			ask = exportQuery
		}
		limited, cancel := context.WithTimeout(ctx, shared.CallTimeout)
		defer cancel()
		export, err := ask(limited, services, arguments)
		if err != nil {
			return err
		}
		if !export.Complete && !cmd.AllowPartial {
			return fmt.Errorf("the answer is incomplete, so nothing was written; --allow-partial writes what is known\n- %s", strings.Join(export.Caveats(), "\n- "))
		}

		if export.windowed {
			export.Note("An export has every row, so limit and offset were not applied.")
		}
		if shared.Demo {
			export.Note(tools.DemoNote)
		}
		for _, line := range append(export.Caveats(), export.Notes...) {
			console.tell("%s\n", plain.Line(line, 1500))
		}
		if cmd.Out == "" || cmd.Out == "-" {
			return export.write(console.out)
		}
		if err := wholefile.Write(cmd.Out, export.write); err != nil {
			return fmt.Errorf("%s was not written: %w; check --out", cmd.Out, err)
		}
		return nil
	})
}

func exportReport(ctx context.Context, services *app.App, arguments arguments) (export, error) {
	var question report.Question
	if err := services.Tools.Find(ctx, "usage_report").Decode(arguments.encode(), &question); err != nil {
		return export{}, err
	}
	result, err := report.Ask(ctx, services.Usage, question)
	if err != nil {
		return export{}, err
	}
	return export{&result.Envelope, question.Limit+question.Offset > 0, func(w io.Writer) error { return tools.WriteCSV(w, result) }}, nil
}

func exportQuery(ctx context.Context, services *app.App, arguments arguments) (export, error) {
	var question query.Question
	if err := services.Tools.Find(ctx, "usage_query").Decode(arguments.encode(), &question); err != nil {
		return export{}, err
	}
	result, err := services.Queries.Ask(ctx, question, sandbox.Window{Limit: query.MaxRows, MaxBytes: maxQueryExport})
	if err != nil {
		return export{}, err
	}
	if len(result.Result.Rows) < result.Result.Total {
		return export{}, fmt.Errorf("the result of %s is over an export's limit of %s or %d MiB, so nothing was written; "+
			"select less, or ask about fewer days", plain.Count(result.Result.Total, "row"), plain.Count(query.MaxRows, "row"), maxQueryExport>>20)
	}
	return export{&result.Envelope, question.Limit+question.Offset > 0, func(w io.Writer) error { return tools.WriteQueryCSV(w, result) }}, nil
}
