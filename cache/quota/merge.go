package quota

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// Merge adds what a line of another store's ledger has spent. It never lowers a count, and counts no request twice.
// Lines that count nothing are ignored.
func (l *Ledger) Merge(ctx context.Context, line store.LedgerLine) error {
	if !strings.HasPrefix(line.Name, limitPrefix) {
		return nil
	}
	var theirs limitState
	if err := json.Unmarshal(line.State, &theirs); err != nil {
		return err
	}
	return update(ctx, l.store, line.Name, func(ours *limitState, now time.Time) {
		unmatched := slices.Clone(ours.Window)
		for _, spent := range theirs.Window {
			sameTime := func(other request) bool { return other.At.Equal(spent.At) }
			if i := slices.IndexFunc(unmatched, sameTime); i >= 0 {
				unmatched = slices.Delete(unmatched, i, i+1)
			} else {
				ours.Window = append(ours.Window, spent)
			}
		}
		if theirs.Bucket.EmptyAt.After(ours.Bucket.EmptyAt) {
			ours.Bucket = theirs.Bucket
		}
		if theirs.Hold.remaining(now).Wait > ours.Hold.remaining(now).Wait {
			ours.Hold = theirs.Hold
		}
	})
}
