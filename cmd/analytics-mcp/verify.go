package main

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/verify"
	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

type verifyCommand struct {
	Report string `placeholder:"FILE" help:"Also write the findings and the replies' shapes, with no name, secret or amount, for a bug report."`
}

func (verifyCommand) Help() string {
	return "It asks each vendor about the same few days in two ways, within the quota, and fails if the answers differ. " +
		"Answers then say so, until a later run confirms the assumption.\n\nExample:\n\n\tanalytics-mcp verify --report verify.txt"
}

func (cmd *verifyCommand) Run(ctx context.Context, shared *sharedFlags, console console) error {
	return shared.with(ctx, func(ctx context.Context, services *app.App) error {
		accounts := services.Usage.Accounts
		if len(accounts) == 0 {
			return errors.New("no vendor is on; analytics-mcp status says how to turn one on")
		}
		progress := &verifyProgress{console: console, verdicts: map[vendors.Verdict]int{}}
		for _, account := range accounts {
			progress.total += len(verify.Checks(account))
		}
		if shared.Demo {
			console.tell("%s\n", tools.DemoNote)
		}
		console.tell("Testing %s of %s. A large company's can take a few minutes.\n", plain.Count(progress.total, "assumption"), plain.Count(len(accounts), "vendor"))

		results := make([]verify.Result, len(accounts))
		failures := make([]error, len(accounts))
		var running sync.WaitGroup
		for i, account := range accounts {
			running.Go(func() {
				results[i], failures[i] = verify.Run(ctx, services.Usage.Cache, account, func(o verify.Outcome) { progress.show(account, o) })
			})
		}
		running.Wait()
		if ctx.Err() != nil {
			return errors.New("interrupted; run verify again")
		}
		contradicted := progress.conclude()
		reportErr := cmd.writeReport(results, console)
		return errors.Join(errors.Join(failures...), contradicted, reportErr)
	})
}

func (cmd *verifyCommand) writeReport(results []verify.Result, console console) error {
	if cmd.Report == "" {
		return nil
	}
	if err := wholefile.Write(cmd.Report, wholefile.Bytes([]byte(verify.Report(release(), results)))); err != nil {
		return fmt.Errorf("the report was not written: %w; give --report another file", err)
	}
	console.tell("Wrote %s.\n", cmd.Report)
	return nil
}

// verifyProgress prints each outcome as it comes.
type verifyProgress struct {
	console
	mu          sync.Mutex
	done, total int
	verdicts    map[vendors.Verdict]int
}

func (p *verifyProgress) show(account *vendors.Account, outcome verify.Outcome) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done++
	p.verdicts[outcome.Verdict]++
	// The outcomes are worth storing with nobody watching.
	_ = p.print(fmt.Sprintf("[%2d/%d] %-9s %-12s %s", p.done, p.total, account.Name, outcome.Verdict, outcome))
}

func (p *verifyProgress) conclude() error {
	if wrong := p.verdicts[vendors.Contradicted]; wrong > 0 {
		return fmt.Errorf("%s contradicted; the answers concerned say so until verify confirms them", plain.Count(wrong, "assumption"))
	}
	return p.print(fmt.Sprintf("%d held, none failed, and %d could not be tested.", p.verdicts[vendors.Confirmed], p.verdicts[vendors.Untested]))
}
