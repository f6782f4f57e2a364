// Command analytics-mcp is an MCP server, and a command line, that answers questions about a company's use of AI tools.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/install"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/alert"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/settings/flags"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

// softMemoryLimit has garbage collected in time for the process to live under a cap of 512 MiB.
const softMemoryLimit = 300 << 20

type commandLine struct {
	sharedFlags
	Version kong.VersionFlag `env:"-" help:"Print the version."`

	Serve       serveCommand   `cmd:"" default:"withargs" help:"Serve MCP over stdio, or over HTTP. This is the default."`
	Call        callCommand    `cmd:"" help:"Call one tool and print its answer."`
	Tools       toolsCommand   `cmd:"" help:"List the tools, or show one tool's arguments."`
	Status      statusCommand  `cmd:"" help:"Show which vendors are on, and what is left of each quota."`
	Verify      verifyCommand  `cmd:"" help:"Test our assumptions about each vendor on your own account."`
	Sync        syncCommand    `cmd:"" help:"Fetch recent days in full detail, so that questions about them cost nothing."`
	Export      exportCommand  `cmd:"" help:"Write every row of a usage_report or usage_query as CSV."`
	Alerts      alertsCommand  `cmd:"" help:"Print, and post to a webhook, the limits and spikes that are newly in trouble."`
	Install     installCommand `cmd:"" help:"Add this server to an MCP client's settings."`
	Token       tokenCommand   `cmd:"" help:"Manage the tokens that let agents in over HTTP."`
	Maintenance storeCommand   `cmd:"" name:"store" help:"Back up or restore the store, adopt an earlier secret's facts, or forget a person."`
}

const description = `Answers questions about a company's use of AI tools, from its vendors' analytics APIs.
A vendor is on when its secret is in the environment; "status" names the variables.

Examples:

	analytics-mcp call usage_report --demo period=last_week group_by=user
	analytics-mcp serve --http 127.0.0.1:8080
	analytics-mcp tools usage_report
	analytics-mcp status --check
	analytics-mcp verify
	analytics-mcp sync --days 90
	analytics-mcp export period=last_month group_by=user --out usage.csv
	analytics-mcp alerts --budgets budgets.csv
	analytics-mcp install claude-desktop
	analytics-mcp token create reports --role reader
	analytics-mcp store backup monday.backup
	analytics-mcp --version`

func main() {
	env := settings.Process()
	if env.Value("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(softMemoryLimit)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	// A client that goes away closes our output, and that must not kill a budget write.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	if err := run(ctx, os.Args[1:], env, console{os.Stdin, os.Stdout, os.Stderr}); err != nil {
		if !errors.Is(err, syscall.EPIPE) {
			fmt.Fprintln(os.Stderr, "analytics-mcp:", err)
		}
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, env settings.Environment, console console) error {
	var cli commandLine
	answered := false // by --help or --version
	parser, err := flags.NewParser(&cli, env.Lookup,
		kong.Name("analytics-mcp"), kong.Description(description), kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Writers(console.out, console.err), kong.Exit(func(int) { answered = true }),
		kong.Vars{"version": "analytics-mcp " + release(), "clients": strings.Join(install.Clients(), ", "), "toolsets": strings.Join(toolsets(), ", ")},
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(console, &cli.sharedFlags),
	)
	if err != nil {
		return err
	}
	parsed, err := parser.Parse(flags.CommandFirst(parser.Model.Node, args))
	if answered {
		return nil
	}
	if err == nil {
		err = flags.CompletePaths(parsed)
	}
	if err != nil {
		return fmt.Errorf("%w; see analytics-mcp --help", err)
	}
	if err := env.ExportLibrarySecrets(); err != nil {
		return err
	}
	cli.env = env.Lookup
	cli.misspelt = env.Misspelt(ourVariables(parser.Model.Node))
	return parsed.Run()
}

// ourVariables lists every variable that the program reads.
func ourVariables(root *kong.Node) []string {
	names := []string{storeVariable + settings.FileSuffix, alert.WebhookSetting, alert.WebhookSetting + settings.FileSuffix}
	names = append(names, flags.Variables(root)...)
	for _, vendor := range all.Vendors() {
		for _, setting := range vendor.Settings() {
			names = append(names, setting.Name)
			if setting.Secret {
				names = append(names, setting.Name+settings.FileSuffix)
			}
		}
	}
	return names
}
