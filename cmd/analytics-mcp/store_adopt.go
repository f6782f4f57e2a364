package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

type storeAdoptCommand struct {
	Vendor string `arg:"" help:"A vendor that is on, with its present secret."`
	From   string `env:"-" placeholder:"ID" help:"Which earlier secret, where there are several. Without it they are listed."`
	DryRun bool   `env:"-" help:"Only show what would be taken over."`
}

func (cmd *storeAdoptCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.withProblems(ctx, func(ctx context.Context, services *app.App) error {
		account, err := cmd.account(services)
		if err != nil {
			return err
		}
		holdings, err := services.Store.Holdings(ctx, account.DataKey())
		if err != nil {
			return err
		}
		holdings = slices.DeleteFunc(holdings, func(h store.Holding) bool { return change.Inherits(account, h.Account) })
		if len(holdings) == 0 {
			return console.print("No other secret of " + account.Title + "'s holds anything that the present one lacks.")
		}
		chosen := cmd.choose(holdings, account)
		switch {
		case len(chosen) == 0:
			return refuseWith(console, holdings, fmt.Errorf("--from %.40q is none of these, or was adopted already", cmd.From))
		case cmd.DryRun:
			return console.print(holdingsTable(chosen))
		case len(chosen) > 1:
			return refuseWith(console, chosen, fmt.Errorf("%d other secrets hold something, and may have seen different data; "+
				"nothing was changed. Name one, as in: analytics-mcp store adopt %s --from %s", len(chosen), account.Name, shortID(chosen[0])))
		}
		if err := console.agree(ctx, holdingsTable(chosen)+"\nThese go to the present secret, which is right only if both see the same data."); err != nil {
			return err
		}
		if err := console.keeper(services.Store).Adopt(ctx, account.DataKey(), chosen[0]); err != nil {
			return unfinished(ctx, err)
		}
		return console.print(describeAdopted(chosen[0], account))
	})
}

// choose returns the holdings that --from could mean, which without it is all.
func (cmd *storeAdoptCommand) choose(holdings []store.Holding, account *vendors.Account) []store.Holding {
	from := strings.TrimPrefix(strings.ToLower(cmd.From), account.Vendor.Name+":")
	return slices.DeleteFunc(slices.Clone(holdings), func(h store.Holding) bool { return !strings.HasPrefix(secretID(h), from) })
}

// refuseWith shows the holdings that a refusal speaks of.
func refuseWith(console console, holdings []store.Holding, refusal error) error {
	err := console.print(holdingsTable(holdings))
	return errors.Join(err, refusal)
}

func describeAdopted(holding store.Holding, account *vendors.Account) string {
	var parts []string
	if days := holding.Days.Len(); days > 0 {
		parts = append(parts, fmt.Sprintf("%s of %s's facts", plain.Count(days, "day"), account.Title))
	}
	if holding.BudgetWrites > 0 {
		parts = append(parts, plain.Count(holding.BudgetWrites, "budget write"))
	}
	return "Adopted " + strings.Join(parts, " and ") + "."
}

func (cmd *storeAdoptCommand) account(services *app.App) (*vendors.Account, error) {
	var on []string
	for _, account := range services.Usage.Accounts {
		if strings.EqualFold(account.Name, cmd.Vendor) {
			return account, account.Problem
		}
		on = append(on, account.Name)
	}
	if len(on) == 0 {
		return nil, errors.New("no vendor is on; set the present secret, as analytics-mcp status says")
	}
	return nil, fmt.Errorf("%.40q is not a vendor that is on; give one of %s, or set its present secret", cmd.Vendor, strings.Join(on, ", "))
}

// secretID is the digest that stands for a holding's secret.
func secretID(holding store.Holding) string {
	_, id, _ := strings.Cut(holding.Account, ":")
	return id
}

func shortID(holding store.Holding) string { return fmt.Sprintf("%.8s", secretID(holding)) }

func holdingsTable(holdings []store.Holding) string {
	table := plain.NewTable("secret", "last used", "budget writes", "datasets", "days", "which")
	for _, holding := range holdings {
		var writes, days string
		if holding.BudgetWrites > 0 {
			writes = strconv.Itoa(holding.BudgetWrites)
		}
		if len(holding.Days) > 0 {
			days = holding.Days.String()
		}
		table.Add(shortID(holding), holding.UsedAt.Format("2006-01-02 15:04 UTC"), writes, strings.Join(holding.Datasets, ", "), strconv.Itoa(holding.Days.Len()), days)
	}
	return table.String()
}
