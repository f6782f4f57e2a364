// Package crosscheck owns what the vendors' checks have in common.
package crosscheck

import (
	"context"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Day returns the middle one of a trial's days. Checks that keep to it share their requests.
func Day(t vendors.Trial) period.Range { return (t.Days().Start + 1).Only() }

// Count returns a figure that the check counted itself.
func Count(from string, n int) vendors.Figure {
	return vendors.Figure{From: from, Value: fact.Whole(int64(n))}
}

// Untested returns the finding that the account's data cannot tell.
func Untested(why string) vendors.Finding {
	return vendors.Finding{Verdict: vendors.Untested, Why: why}
}

// AtLeast is vendors.Roughly for a figure that may also be any amount over the other.
func AtLeast(ours, theirs vendors.Figure, share float64) vendors.Finding {
	finding := vendors.Roughly(ours, theirs, share)
	if finding.Verdict == vendors.Contradicted && ours.Value.Float() > theirs.Value.Float() {
		finding.Verdict = vendors.Confirmed
	}
	return finding
}

// Field returns a number at the top of a reply.
func Field(ctx context.Context, s vendors.Session, r wire.Request, key string) (n fact.Number, err error) {
	err = wire.EachPage(ctx, s, r, func(p wire.Page) (err error) {
		n, err = wire.Field[fact.Number](p.Body, key)
		return err
	})
	return n, err
}

// Set is some names, compared without case.
type Set map[string]bool

// Add leaves out a name that stands for nobody.
func (s Set) Add(name string) {
	if name != "" && name != fact.Unknown {
		s[strings.ToLower(name)] = true
	}
}

// Labels returns what a dataset's finest feed has in one dimension on a trial's days.
func Labels(ctx context.Context, t vendors.Trial, d *vendors.Dataset, of fact.Dimension) (Set, error) {
	blocks, err := t.Blocks(ctx, d, d.Finest(), t.Days())
	labels := Set{}
	for _, b := range blocks {
		names := b.Names.Of(of)
		for _, label := range b.Labels[of] {
			labels.Add(names[label])
		}
	}
	return labels, err
}

// Among confirms that some names are among others, but for one or for that share of them. what and where describe the two.
func Among(some Set, what string, others Set, where string, share float64) vendors.Finding {
	if len(some) < 2 {
		return Untested("there are too few " + what)
	}
	found := 0
	for name := range some {
		if others[name] {
			found++
		}
	}
	return vendors.Roughly(Count(what, len(some)), Count("of them "+where, found), max(share, 1.01/float64(len(some))))
}
