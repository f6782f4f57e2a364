package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

type syncCommand struct {
	Days    int  `default:"90" help:"How many days, today included."`
	Refresh bool `help:"Fetch the days again whatever is held, as after a vendor has corrected its data."`
}

func (syncCommand) Help() string {
	return "It fetches what is missing or due, and each vendor's seat list. It waits out the quotas, and after an interruption goes on " +
		"from where it was.\n\nExamples:\n\n\tanalytics-mcp sync --days 90\n\tanalytics-mcp sync --days 14 --refresh"
}

func (cmd *syncCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	if cmd.Days < 1 || cmd.Days > period.MaxDays {
		return fmt.Errorf("--days is %d; give from 1 to %d", cmd.Days, period.MaxDays)
	}
	return shared.with(ctx, func(ctx context.Context, services *app.App) error {
		if len(services.Usage.Accounts) == 0 {
			return errors.New("no vendor is on; analytics-mcp status says how to turn one on")
		}
		days := period.Ending(period.DayOf(time.Now()), cmd.Days)
		board := &syncBoard{console: console, live: isTerminal(console.out)}
		for _, account := range services.Usage.Accounts {
			for _, key := range cache.Keys(account) {
				board.lines = append(board.lines, &syncLine{Key: key})
			}
		}
		if shared.Demo {
			board.say("Demo data: the company is invented.")
		}
		board.say(fmt.Sprintf("Fetching %s (UTC) in full detail.", days))

		fetch, again := services.Usage.Cache.Sync, "sync"
		if cmd.Refresh {
			fetch, again = services.Usage.Cache.Refresh, "sync --refresh"
		}
		failures := make([]error, len(board.lines))
		skipped := make([]string, len(board.lines))
		var running sync.WaitGroup
		for i, line := range board.lines {
			running.Go(func() {
				err := fetch(ctx, line.Key, days, func(p cache.Progress) { board.update(line, p) })
				board.finish(line, err)
				if err == nil {
					return
				}
				why, _ := cache.Explain(ctx, line.Account, err)
				why = line.name() + ": " + why
				if line.state == syncSkipped {
					skipped[i] = why
				} else {
					failures[i] = errors.New(why)
				}
			})
		}
		running.Wait()
		for _, why := range skipped {
			if why != "" {
				board.say("Skipped " + why)
			}
		}
		resume := "what was fetched is kept, so run " + again + " again to go on"
		if ctx.Err() != nil {
			return errors.New("interrupted; " + resume)
		}
		if err := errors.Join(failures...); err != nil {
			return fmt.Errorf("not everything was fetched; %s\n%w", resume, err)
		}
		return console.print("Done.")
	})
}
