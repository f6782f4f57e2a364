// Package verify owns the test of our assumptions on a real account: it runs each vendor's checks and those that follow
// from its feeds, and keeps what was contradicted, so that answers say so.
package verify

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Outcome is how one check came out.
type Outcome struct {
	Check *vendors.Check
	vendors.Finding
	// Failed means that a request failed, so that Why may hold the vendor's own words.
	Failed bool
}

// String is the outcome in a sentence, with its figures.
func (o Outcome) String() string {
	figure := func(f vendors.Figure) string { return plain.Grouped(f.Value.String()) + " (" + f.From + ")" }
	switch o.Verdict {
	case vendors.Confirmed:
		return o.Check.Assumption + "."
	case vendors.Contradicted:
		return fmt.Sprintf("%s: %s against %s. %s", o.Check.Assumption, figure(o.Figures[0]), figure(o.Figures[1]), o.fix())
	}
	return o.Check.Assumption + ": " + answer.Sentence(o.Why)
}

func (o Outcome) fix() string { return answer.Sentence(cmp.Or(o.Fix, o.Check.Fix)) }

// Result is one account's outcomes.
type Result struct {
	Account  *vendors.Account
	Days     period.Range
	Outcomes []Outcome
	shapes   shapes
}

// Checks lists what is tested of an account. The vendor's own come first, as they may need the few queries that it allows.
func Checks(a *vendors.Account) []*vendors.Check {
	checks := slices.Clone(a.Checks)
	for _, d := range a.Datasets {
		if d.Fetchable() {
			checks = append(checks, generalChecks(d)...)
		}
	}
	return checks
}

// Run tests an account, and tells done of each outcome as it comes. It fails only if ctx ends or the outcomes cannot be stored.
func Run(ctx context.Context, c *cache.Cache, a *vendors.Account, done func(Outcome)) (Result, error) {
	t := newTrial(c, a, time.Now())
	result := Result{Account: a, Days: t.days, shapes: t.shapes}
	for _, check := range Checks(a) {
		outcome := t.run(ctx, check)
		result.Outcomes = append(result.Outcomes, outcome)
		if ctx.Err() == nil {
			done(outcome)
		}
	}
	// After an interruption the rest are untested, and what was found until then counts.
	if err := c.UpdateContradictions(context.WithoutCancel(ctx), a, result.revise); err != nil {
		return result, err
	}
	return result, ctx.Err()
}

// revise keeps an earlier contradiction that could not be tested again, and drops those of checks that no longer apply.
func (r Result) revise(earlier map[string]cache.Contradiction) map[string]cache.Contradiction {
	standing := map[string]cache.Contradiction{}
	for _, o := range r.Outcomes {
		name := o.Check.Name
		previous, wasContradicted := earlier[name]
		switch {
		case o.Verdict == vendors.Contradicted:
			standing[name] = o.contradiction(r.Account)
		case o.Verdict == vendors.Untested && wasContradicted:
			standing[name] = previous
		}
	}
	return standing
}

func (o Outcome) contradiction(a *vendors.Account) cache.Contradiction {
	note := fmt.Sprintf("%s's figures may be wrong: on %s, `analytics-mcp verify` contradicted our assumption that %s. %s Then run verify again.",
		a.Title, period.DayOf(time.Now()), o.Check.Assumption, o.fix())
	var datasets []string
	for _, d := range o.Check.Datasets {
		datasets = append(datasets, d.Name)
	}
	return cache.Contradiction{Note: note, Datasets: datasets}
}
