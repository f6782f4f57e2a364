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

func (alertsCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	webhook, err := alert.NewWebhook(shared.env, newTransport())
	if err != nil {
		return err
	}
	return shared.with(ctx, func(ctx context.Context, services *app.App) error {
		printed := false
		gaps, err := services.Alerts.Check(ctx, webhook, func(message alert.Message) error {
			printed = true
			return console.print(message.String())
		})
		if !printed {
			for _, line := range alert.Unseen(gaps) {
				console.tell("%s\n", line)
			}
		}
		return err
	})
}

// watchAlerts has a server post alerts to its webhook, if it has one, until stop is called.
func watchAlerts(ctx context.Context, services *app.App, webhook *alert.Webhook, log *slog.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(caller.With(ctx, caller.Caller{Name: "server:alerts", View: access.Reader}))
	var watching sync.WaitGroup
	if webhook != nil {
		watching.Go(func() { services.Alerts.Watch(ctx, webhook, log) })
	}
	return func() {
		cancel()
		watching.Wait()
	}
}
