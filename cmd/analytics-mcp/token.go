package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/token"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

type tokenCommand struct {
	Create tokenCreateCommand `cmd:"" help:"Make a token and print it, this once."`
	List   tokenListCommand   `cmd:"" help:"List the tokens, without their secrets."`
	Revoke tokenRevokeCommand `cmd:"" help:"End a token, on every replica within 5 seconds."`
}

func (tokenCommand) Help() string {
	return "Examples:\n\n\tanalytics-mcp token create reports --role reader --expires 90d\n" +
		"\tanalytics-mcp token create ana --role member --user ana@example.com\n\tanalytics-mcp token list\n\tanalytics-mcp token revoke reports"
}

type tokenCreateCommand struct {
	Name    string `arg:"" help:"Who holds it. This goes into the log and the budget history."`
	Role    string `default:"reader" help:"reader, who sees everyone's usage; admin, who may also change budgets; or member, who sees totals, teams and their own usage."`
	User    string `placeholder:"EMAIL" help:"A member's own address. Without it they see nobody's own figures."`
	Expires string `placeholder:"90d" help:"How long it lasts, in days (90d) or as a duration (12h). The default is for ever."`
}

func (cmd *tokenCreateCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	lifetime, err := parseLifetime(cmd.Expires)
	if err != nil {
		return err
	}
	return shared.withStore(func(db *store.Store) error {
		secret, err := token.Create(ctx, db, cmd.Name, cmd.Role, cmd.User, lifetime)
		if err != nil {
			return err
		}
		return console.print(secret)
	})
}

func parseLifetime(text string) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	duration := text
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		if days, err := strconv.ParseUint(number, 10, 16); err == nil {
			duration = fmt.Sprint(24*days, "h")
		}
	}
	lifetime, err := time.ParseDuration(duration)
	if err != nil || lifetime <= 0 {
		return 0, fmt.Errorf("--expires is %.40q; give a time to come, such as 90d or 12h", text)
	}
	return lifetime, nil
}

type tokenListCommand struct{}

func (tokenListCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.withStore(func(db *store.Store) error {
		table, err := token.Table(ctx, db)
		if err != nil {
			return err
		}
		return console.print(table)
	})
}

type tokenRevokeCommand struct {
	Name string `arg:"" help:"A name that \"token list\" shows."`
}

func (cmd *tokenRevokeCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.withStore(func(db *store.Store) error {
		if err := token.Revoke(ctx, db, cmd.Name); err != nil {
			return err
		}
		return console.print("Revoked " + cmd.Name + ".")
	})
}
