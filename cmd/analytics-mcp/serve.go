package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/httpserver"
	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/stdio"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/alert"
)

type serveCommand struct {
	httpserver.Options `embed:""`
}

func (serveCommand) Help() string {
	return "Examples:\n\n\tanalytics-mcp serve\n\tanalytics-mcp serve --http 127.0.0.1:8080"
}

func (cmd *serveCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	config, err := shared.config()
	if err != nil {
		return err
	}
	config.Lasting = true
	if cmd.Address == "" {
		return serveStdio(asLocalUser(ctx), config, console)
	}
	webhook, err := alert.NewWebhook(shared.env, newTransport())
	if err != nil {
		return err
	}
	return cmd.serveHTTP(ctx, config, webhook, console)
}

// serveStdio starts despite a wrong vendor setting: a client would hide the message, and the other vendors still work.
func serveStdio(ctx context.Context, config app.Config, console console) error {
	config.Log = slog.New(slog.NewTextHandler(console.err, &slog.HandlerOptions{Level: slog.LevelWarn}))
	services := app.New(config)
	if err := services.Problems(); err != nil {
		config.Log.Warn("a vendor will not answer", "error", err)
	}
	if isTerminal(console.in) {
		console.tell("Waiting for an MCP client on standard input. To ask a question yourself, see analytics-mcp --help.\n")
	}
	err := stdio.Serve(ctx, services.Server(release()), console.in, console.out, config.Log)
	return errors.Join(err, services.Close())
}

func (cmd *serveCommand) serveHTTP(ctx context.Context, config app.Config, webhook *alert.Webhook, console console) error {
	var services *app.App
	metrics := httpserver.NewMetrics(func(ctx context.Context) (quotas []httpserver.Quota) {
		all, _ := services.Status.Quotas(ctx) // with the store away there is nothing to report
		for _, q := range all {
			quotas = append(quotas, httpserver.Quota{Vendor: q.Vendor, Name: q.Name, Allowed: q.Allowed, Remaining: q.Remaining})
		}
		return quotas
	})
	config.Observer = metrics
	config.Log = slog.New(slog.NewTextHandler(console.err, nil))
	services = app.New(config)
	if err := services.Problems(); err != nil {
		return errors.Join(err, services.Close())
	}
	services.StartKeeping()
	server := httpserver.Server{
		Options: cmd.Options, MCP: services.Server(release()), Store: services.Store, Metrics: metrics, Log: config.Log, CallTimeout: config.CallTimeout,
	}
	stopWatching := watchAlerts(ctx, services, webhook, config.Log)
	err := server.Run(ctx)
	stopWatching()
	return errors.Join(err, services.Close())
}
