package main

import (
	"context"
	"log/slog"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/alert"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

type alertsCommand struct{}

func (alertsCommand) Help() string {
	return "An alert is a limit at 80%, at 100% or heading past it, or a spike in the last three days. Each is told once for a store, " +
		"so with nothing new it prints nothing. With " + alert.WebhookSetting + " it also posts them, as Slack's incoming webhooks take them." +
		"\n\nExample:\n\n\tanalytics-mcp alerts --budgets budgets.csv --people people.csv"
}

func (alertsCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	webhook, err := alert.NewWebhook(s.env, newTransport())
	if err != nil {
		return err
	}
	return s.with(ctx, func(ctx context.Context, a *app.App) error {
		printed := false
		gaps, err := a.Alerts.Check(ctx, webhook, func(m alert.Message) error {
			printed = true
			return c.print(m.String())
		})
		if !printed {
			for _, line := range alert.Unseen(gaps) {
				c.tell("%s\n", line)
			}
		}
		return err
	})
}

// watchAlerts has a server post alerts to its webhook, if it has one, until stop is called.
func watchAlerts(ctx context.Context, a *app.App, webhook *alert.Webhook, log *slog.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(caller.With(ctx, caller.Caller{Name: "server:alerts", View: access.Reader}))
	var watching sync.WaitGroup
	if webhook != nil {
		watching.Go(func() { a.Alerts.Watch(ctx, webhook, log) })
	}
	return func() {
		cancel()
		watching.Wait()
	}
}
