package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/maintenance"
	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/userpath"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

type storeCommand struct {
	Backup  storeBackupCommand  `cmd:"" help:"Write a whole copy of the store to a file."`
	Restore storeRestoreCommand `cmd:"" help:"Add a backup's facts and budget history to the store."`
	Adopt   storeAdoptCommand   `cmd:"" help:"Hand the facts held under an earlier secret to the present one."`
	Forget  storeForgetCommand  `cmd:"" help:"Remove a person from the store for good. Their usage stays as N/D."`
}

func (storeCommand) Help() string {
	return "Each works while servers run, and is safe to interrupt and to repeat.\n\nExamples:\n\n" +
		"\tanalytics-mcp store backup monday.backup\n\tanalytics-mcp store restore monday.backup --store postgres://db.example.com/analytics\n" +
		"\tanalytics-mcp store adopt VENDOR\n\tanalytics-mcp store forget ana@example.com"
}

// keeper shows each step as it begins, and then how far it is: in place on a terminal, and elsewhere as a line now and then.
func (c console) keeper(db *store.Store) maintenance.Keeper {
	live, every := isTerminal(c.err), 5*time.Second
	if live {
		every = 100 * time.Millisecond
	}
	var shown string
	var shownAt time.Time
	return maintenance.Keeper{Store: db, Progress: func(step string, done, total int) {
		if step == shown && time.Since(shownAt) < every && done < total {
			return
		}
		if live && step == shown {
			c.tell("\x1b[1A\x1b[2K")
		}
		if shown, shownAt = step, time.Now(); total == 0 {
			c.tell("%s\n", step)
		} else {
			c.tell("%s: %s of %s\n", step, plain.Grouped(fmt.Sprint(done)), plain.Count(total, "block"))
		}
	}}
}

// unfinished says what to do about work that stopped midway.
func unfinished(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return errors.New("interrupted; run the same command again to finish")
	}
	return err
}

// agree shows what is about to happen, and asks first if a person is there.
func (c console) agree(ctx context.Context, what string) error {
	if !c.interactive() {
		return c.print(what)
	}
	yes, err := c.ask(ctx, tools.Question{Text: what})
	if err == nil && !yes {
		err = errors.New("nothing was changed")
	}
	return err
}

type storeBackupCommand struct {
	File string `arg:"" help:"Where to write it. Only an earlier backup is replaced."`
}

func (cmd *storeBackupCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	return s.withStore(func(db *store.Store) error {
		// A mistyped path would otherwise put the copy of an empty store over a good backup.
		if _, err := os.Stat(db.Name()); !store.IsURL(db.Name()) && errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("there is no store at %s; check --store", db.Name())
		}
		path, err := userpath.File("the backup's path", cmd.File)
		if err != nil {
			return err
		}
		copied, err := c.keeper(db).Backup(ctx, path)
		if err != nil {
			return unfinished(ctx, fmt.Errorf("no backup was written: %w", err))
		}
		return c.print(fmt.Sprintf("Wrote %s: %s of facts, %s and %s.", path, plain.Count(copied.Blocks, "block"),
			plain.Count(copied.BudgetWrites, "budget write"), plain.Count(len(copied.Tokens), "token")) +
			ifAny(copied.Forgotten, "\nIt carries the list of the forgotten: %s, as hashes.", "name") +
			ifAny(copied.Damaged, "\nThe store is damaged: this file lacks %s. Keep your earlier backups; restoring one puts back what it has.", "damaged block"))
	})
}

// ifAny puts a count into a sentence, unless it is zero.
func ifAny(n int, format, noun string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf(format, plain.Count(n, noun))
}

type storeRestoreCommand struct {
	File   string `arg:"" help:"A file that \"store backup\" wrote."`
	Tokens bool   `env:"-" help:"Add its access tokens too, including any that were revoked since."`
}

func (cmd *storeRestoreCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	return s.withStore(func(db *store.Store) error {
		r, err := c.keeper(db).Restore(ctx, settings.ExpandHome(cmd.File), cmd.Tokens)
		if err != nil {
			return unfinished(ctx, err)
		}
		text := fmt.Sprintf("From the backup of %s, added to %s: %s of facts and %s.", r.MadeAt.Format("2006-01-02 15:04 UTC"), db.Name(),
			plain.Count(r.Blocks, "block"), plain.Count(r.BudgetWrites, "budget write")) +
			ifAny(r.Kept, "\nKept the store's own copy of %s.", "block") + ifAny(r.Forgotten, "\nAdded %s to the forgotten, and erased them.", "name")
		if !cmd.Tokens {
			return c.print(text + ifAny(r.TokensLeft, "\nLeft out %s; --tokens adds them, including any that were revoked since.", "token"))
		}
		if len(r.Tokens) > 0 {
			text += "\nAdded the tokens " + plain.List(r.Tokens, len(r.Tokens)) + "; revoke any that should not work."
		}
		return c.print(text + ifAny(r.TokensLeft, "\nLeft out %s whose name is taken or whose holder is forgotten.", "token"))
	})
}

type storeAdoptCommand struct {
	Vendor string `arg:"" help:"A vendor that is on, with its present secret."`
	From   string `env:"-" placeholder:"ID" help:"Which earlier secret, where there are several. Without it they are listed."`
	DryRun bool   `env:"-" help:"Only show what would be taken over."`
}

func (cmd *storeAdoptCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	return s.withProblems(ctx, func(ctx context.Context, a *app.App) error {
		account, err := cmd.account(a)
		if err != nil {
			return err
		}
		keeper := c.keeper(a.Store)
		holdings, err := a.Store.Holdings(ctx, account.DataKey())
		if err != nil {
			return err
		}
		if len(holdings) == 0 {
			return c.print("No other secret of " + account.Title + "'s holds anything that the present one lacks.")
		}
		from := strings.TrimPrefix(strings.ToLower(cmd.From), account.Vendor.Name+":")
		chosen := slices.DeleteFunc(slices.Clone(holdings), func(h store.Holding) bool { return !strings.HasPrefix(secretID(h), from) })
		switch {
		case len(chosen) == 0:
			return errors.Join(c.print(holdingsTable(holdings)), fmt.Errorf("--from %.40q is none of these, or was adopted already", cmd.From))
		case cmd.DryRun:
			return c.print(holdingsTable(chosen))
		case len(chosen) > 1:
			return errors.Join(c.print(holdingsTable(chosen)), fmt.Errorf("%d other secrets hold facts, and may have seen different data; "+
				"nothing was changed. Name one, as in: analytics-mcp store adopt %s --from %s", len(chosen), account.Name, shortID(chosen[0])))
		}
		if err := c.agree(ctx, holdingsTable(chosen)+"\nThese go to the present secret, which is right only if both see the same data."); err != nil {
			return err
		}
		if err := keeper.Adopt(ctx, account.DataKey(), chosen[0]); err != nil {
			return unfinished(ctx, err)
		}
		return c.print(fmt.Sprintf("Adopted %s of %s's facts.", plain.Count(chosen[0].Days.Len(), "day"), account.Title))
	})
}

func (cmd *storeAdoptCommand) account(a *app.App) (*vendors.Account, error) {
	var on []string
	for _, account := range a.Usage.Accounts {
		if on = append(on, account.Name); strings.EqualFold(account.Name, cmd.Vendor) {
			return account, account.Problem
		}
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
	table := plain.NewTable("secret", "last fetched", "datasets", "days", "which")
	for _, h := range holdings {
		table.Add(shortID(h), h.UsedAt.Format("2006-01-02 15:04 UTC"), strings.Join(h.Datasets, ", "), fmt.Sprint(h.Days.Len()), h.Days.String())
	}
	return table.String()
}

type storeForgetCommand struct {
	Email string   `arg:"" help:"Their address. The people file gives their aliases."`
	Alias []string `env:"-" placeholder:"NAME" help:"A further address or login of theirs."`
}

func (cmd *storeForgetCommand) Run(ctx context.Context, s *sharedFlags, c console) error {
	return s.withProblems(ctx, func(ctx context.Context, a *app.App) error {
		directory, err := a.Usage.People.Load()
		if err != nil {
			return fmt.Errorf("nothing was changed, as their aliases cannot be read: %w", err)
		}
		accounts, listed, err := cmd.accounts(directory)
		if err != nil {
			return err
		}
		what := fmt.Sprintf("Forgetting %s in %s. This cannot be undone.", plain.List(accounts, len(accounts)), a.Store.Name())
		if err := c.agree(ctx, what); err != nil {
			return err
		}
		e, err := c.keeper(a.Store).Forget(ctx, accounts)
		if err != nil {
			return unfinished(ctx, fmt.Errorf("%w. Run the same command again to finish", err))
		}
		text := describeErased(e) + "\nThey stay out of whatever is fetched or restored. Backups made before now still name them."
		if listed {
			text += "\nThe people file still lists them; remove their row."
		}
		return c.print(text)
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
			accounts, listed = append(append(accounts, person.Email), person.Aliases...), true
		}
		accounts = append(accounts, account)
	}
	slices.Sort(accounts)
	return slices.Compact(accounts), listed, nil
}

func describeErased(e store.Erased) string {
	text := ifAny(e.Rows, "\nPut N/D in %s of usage, seat lists and member lists.", "row") +
		ifAny(e.Forgotten, "\nRemoved %s that vendors gave them.", "id") + ifAny(e.BudgetWrites, "\nPut N/D in %s of the history.", "budget write") +
		ifAny(e.Entries, "\nRemoved %s about them, such as alerts.", "note")
	if len(e.Tokens) > 0 {
		text += "\nRevoked the tokens " + plain.List(e.Tokens, len(e.Tokens)) + "."
	}
	if text == "" {
		text = "\nNo facts, budget writes, alerts or tokens named them. If some should have, check the spelling."
	}
	return text[1:] + ifAny(e.Replies, "\nEmptied the cache of %s.", "response") + ifAny(e.Damaged, "\nRemoved %s.", "damaged block")
}
