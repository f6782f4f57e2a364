// Command analytics-mcp is an MCP server, and a command line, that answers questions about a company's use of AI tools.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/install"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

const envPrefix = "ANALYTICS_MCP"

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
	// The libraries leave 2 MB of garbage before main. Collected now, its pages are used again, and the heap stays smaller.
	runtime.GC()
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(softMemoryLimit)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	// A client that goes away closes our output, and that must not kill a budget write.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	if err := run(ctx, os.Args[1:], console{os.Stdin, os.Stdout, os.Stderr}); err != nil {
		if !errors.Is(err, syscall.EPIPE) {
			fmt.Fprintln(os.Stderr, "analytics-mcp:", err)
		}
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, c console) error {
	tidyVariables()
	var cli commandLine
	answered := false // by --help or --version
	parser, err := kong.New(&cli, kong.Name("analytics-mcp"), kong.Description(description), kong.DefaultEnvars(envPrefix),
		kong.Writers(c.out, c.err), kong.Exit(func(int) { answered = true }), kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Vars{"version": "analytics-mcp " + release(), "clients": strings.Join(install.Clients(), ", "), "toolsets": strings.Join(toolsets(), ", ")},
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(c, &cli.sharedFlags))
	if err != nil {
		return err
	}
	parsed, err := parser.Parse(commandFirst(parser.Model.Node, args))
	if answered {
		return nil
	}
	if err != nil {
		return fmt.Errorf("%w; see analytics-mcp --help", err)
	}
	if err := install.LoadNetworkSecrets(); err != nil {
		return err
	}
	cli.misspelt = misspelt(os.Environ(), ourVariables(parser.Model.Node))
	return parsed.Run()
}

// tidyVariables has the flags' variables read as the vendors' are, before kong parses them.
func tidyVariables() {
	for _, pair := range os.Environ() {
		name, _, _ := strings.Cut(pair, "=")
		if !strings.HasPrefix(name, envPrefix+"_") {
			continue
		}
		// Neither call can fail, as the name is one that is set.
		if value := settings.Lookup(os.Getenv).Value(name); value == "" {
			_ = os.Unsetenv(name)
		} else {
			_ = os.Setenv(name, value)
		}
	}
}

// commandFirst moves the flags that stand before the command to the end, since kong takes a command's own flags only after it.
func commandFirst(root *kong.Node, args []string) []string {
	takesValue := map[string]bool{}
	_ = kong.Visit(root, func(node kong.Visitable, next kong.Next) error { // the visitor returns no error
		if flag, ok := node.(*kong.Flag); ok && !flag.IsBool() {
			takesValue["--"+flag.Name] = true
		}
		return next(nil)
	})
	i := 0
	for ; i < len(args) && strings.HasPrefix(args[i], "-"); i++ {
		if takesValue[args[i]] {
			i++
		}
	}
	if i >= len(args) || slices.Contains(args, "--") {
		return args
	}
	return slices.Concat(args[i:], args[:i])
}
