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

func (cmd *serveCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	config, err := s.config()
	if err != nil {
		return err
	}
	config.Lasting = true
	if cmd.Address == "" {
		return serveStdio(asLocalUser(ctx), config, c)
	}
	webhook, err := alert.NewWebhook(s.env, newTransport())
	if err != nil {
		return err
	}
	return cmd.serveHTTP(ctx, config, webhook, c)
}

// serveStdio starts despite a wrong vendor setting: a client would hide the message, and the other vendors still work.
func serveStdio(ctx context.Context, config app.Config, c console) error {
	config.Log = slog.New(slog.NewTextHandler(c.err, &slog.HandlerOptions{Level: slog.LevelWarn}))
	a := app.New(config)
	if err := a.Problems(); err != nil {
		config.Log.Warn("a vendor will not answer", "error", err)
	}
	if isTerminal(c.in) {
		c.tell("Waiting for an MCP client on standard input. To ask a question yourself, see analytics-mcp --help.\n")
	}
	err := stdio.Serve(ctx, a.Server(release()), c.in, c.out, config.Log)
	return errors.Join(err, a.Close())
}

func (cmd *serveCommand) serveHTTP(ctx context.Context, config app.Config, webhook *alert.Webhook, c console) error {
	var a *app.App
	metrics := httpserver.NewMetrics(func(ctx context.Context) (quotas []httpserver.Quota) {
		all, _ := a.Usage.Quotas(ctx) // with the store away there is nothing to report
		for _, q := range all {
			quotas = append(quotas, httpserver.Quota{Vendor: q.Vendor, Name: q.Name, Allowed: q.Allowed, Remaining: q.Remaining})
		}
		return quotas
	})
	config.Observer = metrics
	config.Log = slog.New(slog.NewTextHandler(c.err, nil))
	a = app.New(config)
	if err := a.Problems(); err != nil {
		return errors.Join(err, a.Close())
	}
	a.StartKeeping()
	server := httpserver.Server{
		Options: cmd.Options, MCP: a.Server(release()), Store: a.Store, Metrics: metrics, Log: config.Log, CallTimeout: config.CallTimeout,
	}
	stopWatching := watchAlerts(ctx, a, webhook, config.Log)
	err := server.Run(ctx)
	stopWatching()
	return errors.Join(err, a.Close())
}
