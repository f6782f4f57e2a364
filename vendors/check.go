package vendors

import (
	"context"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Check tests one assumption on a real account, by asking for the same thing in two independent ways.
type Check struct {
	// Name keys the stored outcome. Assumption is a clause, as in "credits are whole", and Fix says what to do if it is wrong.
	Name, Assumption, Fix string
	// Datasets are those whose answers rest on the assumption. None means all of the vendor's.
	Datasets []*Dataset
	// Run's error leaves the assumption untested.
	Run func(ctx context.Context, t Trial) (Finding, error)
}

// Trial is what the checks of one account share. Nothing that it fetches is stored, or served from the store.
type Trial interface {
	Session
	// Days are three weekdays that are over and published. Checks that keep to them, or to the middle one, share their requests.
	Days() period.Range
	// Blocks returns a feed's facts for some days, as the vendor sent them.
	Blocks(ctx context.Context, d *Dataset, f *Feed, days period.Range) ([]*fact.Block, error)
}

// Verdict is how a check came out.
type Verdict string

// The verdicts.
const (
	Confirmed    Verdict = "confirmed"
	Contradicted Verdict = "contradicted"
	Untested     Verdict = "untested"
)

// Figure is a number and where it came from, as in "credits by day". From names no person.
type Figure struct {
	From  string
	Value fact.Number
}

// Finding is a verdict with the two figures behind it.
type Finding struct {
	Verdict Verdict
	Figures [2]Figure
	// Why says what kept an untested assumption from being tested. Fix, if set, replaces the check's.
	Why, Fix string
}

// Compare confirms an assumption if the figures are equal, but for the rounding of each row's fractions. An absent one tests nothing.
func Compare(a, b Figure) Finding {
	x := a.Value.Float()
	y := b.Value.Float()
	slack := 0.0
	if x != math.Trunc(x) || y != math.Trunc(y) {
		slack = max(0.01, 1e-4*math.Abs(x))
	}
	switch {
	case a.Value.IsZero() || b.Value.IsZero():
		return Finding{Verdict: Untested, Why: "the vendor has no such figure for these days"}
	case x == 0 && y == 0:
		return Finding{Verdict: Untested, Why: "there was no such use on these days"}
	case math.Abs(x-y) <= slack:
		return Finding{Verdict: Confirmed, Figures: [2]Figure{a, b}}
	}
	return Finding{Verdict: Contradicted, Figures: [2]Figure{a, b}}
}

// Roughly is Compare for figures that are counted differently or moments apart, and so may differ by that share of the larger.
func Roughly(a, b Figure, share float64) Finding {
	finding := Compare(a, b)
	x := a.Value.Float()
	y := b.Value.Float()
	if finding.Verdict == Contradicted && math.Abs(x-y) <= share*max(x, y) {
		finding.Verdict = Confirmed
	}
	return finding
}

// Total adds up a metric over blocks. Active users are counted once each. It is absent if a block lacks the metric.
func Total(m fact.Metric, blocks ...*fact.Block) fact.Number {
	var sum int64
	people := map[string]bool{}
	for _, b := range blocks {
		if slices.Contains(b.Lacks, m) {
			return fact.Number{}
		}
		for _, value := range b.Values[m] {
			sum += value
		}
		if m != fact.ActiveUsers {
			continue
		}
		used := b.Used()
		names := b.Names.Of(fact.User)
		for row, user := range b.Labels[fact.User] {
			if used(row) && names[user] != fact.Unknown {
				people[names[user]] = true
			}
		}
	}
	return m.Number(sum + int64(len(people)))
}
