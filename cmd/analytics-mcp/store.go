package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/maintenance"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/tools"
)

type storeCommand struct {
	Backup  storeBackupCommand  `cmd:"" help:"Write a whole copy of the store to a file."`
	Restore storeRestoreCommand `cmd:"" help:"Add a backup's facts and budget history to the store."`
	Adopt   storeAdoptCommand   `cmd:"" help:"Hand the facts and budget history held under an earlier secret to the present one."`
	Forget  storeForgetCommand  `cmd:"" help:"Remove a person from the store for good. Their usage stays as N/D."`
}

func (storeCommand) Help() string {
	return "Each works while servers run, and is safe to interrupt and to repeat.\n\nExamples:\n\n" +
		"\tanalytics-mcp store backup monday.backup\n\tanalytics-mcp store restore monday.backup --store postgres://db.example.com/analytics\n" +
		"\tanalytics-mcp store adopt VENDOR\n\tanalytics-mcp store forget ana@example.com"
}

// keeper shows each step as it begins, and then how far it is: in place on a terminal, and elsewhere as a line now and then.
func (c console) keeper(db *store.Store) maintenance.Keeper {
	live := isTerminal(c.err)
	every := 5 * time.Second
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
		shown = step
		shownAt = time.Now()
		if total == 0 {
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

func (cmd *storeBackupCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.withStore(func(db *store.Store) error {
		// A mistyped path would otherwise put the copy of an empty store over a good backup.
		if _, err := os.Stat(db.Name()); !store.IsURL(db.Name()) && errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("there is no store at %s; check --store", db.Name())
		}
		path, err := settings.FilePath("the backup's path", cmd.File)
		if err != nil {
			return err
		}
		copied, err := console.keeper(db).Backup(ctx, path)
		if err != nil {
			return unfinished(ctx, fmt.Errorf("no backup was written: %w", err))
		}
		return console.print(fmt.Sprintf("Wrote %s: %s of facts, %s and %s.", path, plain.Count(copied.Blocks, "block"),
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

func (cmd *storeRestoreCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.withStore(func(db *store.Store) error {
		restored, err := console.keeper(db).Restore(ctx, settings.ExpandHome(cmd.File), cmd.Tokens)
		if err != nil {
			return unfinished(ctx, err)
		}
		text := fmt.Sprintf("From the backup of %s, added to %s: %s of facts and %s.", restored.MadeAt.Format("2006-01-02 15:04 UTC"), db.Name(),
			plain.Count(restored.Blocks, "block"), plain.Count(restored.BudgetWrites, "budget write")) +
			ifAny(restored.Kept, "\nKept the store's own copy of %s.", "block") + ifAny(restored.Forgotten, "\nAdded %s to the forgotten, and erased them.", "name")
		if !cmd.Tokens {
			return console.print(text + ifAny(restored.TokensLeft, "\nLeft out %s; --tokens adds them, including any that were revoked since.", "token"))
		}
		if len(restored.Tokens) > 0 {
			text += "\nAdded the tokens " + plain.List(restored.Tokens, len(restored.Tokens)) + "; revoke any that should not work."
		}
		return console.print(text + ifAny(restored.TokensLeft, "\nLeft out %s whose name is taken or whose holder is forgotten.", "token"))
	})
}
