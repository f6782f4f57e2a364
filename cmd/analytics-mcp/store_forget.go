package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

type storeForgetCommand struct {
	Email string   `arg:"" help:"Their address. The people file gives their aliases."`
	Alias []string `env:"-" placeholder:"NAME" help:"A further address or login of theirs."`
}

func (cmd *storeForgetCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.withProblems(ctx, func(ctx context.Context, services *app.App) error {
		directory, err := services.Usage.People.Load()
		if err != nil {
			return fmt.Errorf("nothing was changed, as their aliases cannot be read: %w", err)
		}
		accounts, listed, err := cmd.accounts(directory)
		if err != nil {
			return err
		}
		what := fmt.Sprintf("Forgetting %s in %s. This cannot be undone.", plain.List(accounts, len(accounts)), services.Store.Name())
		if err := console.agree(ctx, what); err != nil {
			return err
		}
		erased, err := console.keeper(services.Store).Forget(ctx, accounts)
		if err != nil {
			return unfinished(ctx, fmt.Errorf("%w. Run the same command again to finish", err))
		}
		text := describeErased(erased) + "\nThey stay out of whatever is fetched or restored. Backups made before now still name them."
		if listed {
			text += "\nThe people file still lists them; remove their row."
		}
		return console.print(text)
	})
}

// accounts returns all the names of the person, and whether the people file has them.
func (cmd *storeForgetCommand) accounts(directory *people.Directory) (accounts []string, listed bool, err error) {
	for i, given := range append([]string{cmd.Email}, cmd.Alias...) {
		account := strings.ToLower(strings.TrimSpace(given))
		person, known := directory.Lookup(account)
		mailbox, domain, _ := strings.Cut(account, "@")
		switch {
		case account == "" || strings.EqualFold(account, fact.Unknown) || plain.Line(account, 256) != account:
			return nil, false, fmt.Errorf("%.80q is nobody's address or login; give one as a report shows it", given)
		case i == 0 && !known && (mailbox == "" || domain == "" || strings.ContainsAny(account, " ,;<>*")):
			return nil, false, fmt.Errorf("%.80q is not one email address; give the whole address, and any login with --alias", given)
		case known:
			listed = true
			accounts = append(accounts, person.Email)
			accounts = append(accounts, person.Aliases...)
		}
		accounts = append(accounts, account)
	}
	slices.Sort(accounts)
	return slices.Compact(accounts), listed, nil
}

func describeErased(erased store.Erased) string {
	text := ifAny(erased.Rows, "\nPut N/D in %s of usage, seat lists and member lists.", "row") +
		ifAny(erased.Forgotten, "\nRemoved %s that vendors gave them.", "id") + ifAny(erased.BudgetWrites, "\nPut N/D in %s of the history.", "budget write") +
		ifAny(erased.Entries, "\nRemoved %s about them, such as alerts.", "note")
	if len(erased.Tokens) > 0 {
		text += "\nRevoked the tokens " + plain.List(erased.Tokens, len(erased.Tokens)) + "."
	}
	if text == "" {
		text = "\nNo facts, budget writes, alerts or tokens named them. If some should have, check the spelling."
	}
	return text[1:] + ifAny(erased.Replies, "\nEmptied the cache of %s.", "response") + ifAny(erased.Damaged, "\nRemoved %s.", "damaged block")
}
