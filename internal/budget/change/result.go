package change

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// An undo longer than this would crowd the changes out of a result.
const maxUndoBytes = 3000

// Result is a preview, or what became of a write.
type Result struct {
	answer.Envelope
	Status Outcome `json:"status"`
	// Changes has those that need a look first, and then the largest.
	Changes      []Change  `json:"changes"`
	TotalChanges int       `json:"total_changes"`
	Counts       Counts    `json:"counts"`
	Confirm      string    `json:"confirm,omitempty"`
	ExpiresAt    time.Time `json:"expires_at,omitzero"`
	Undo         *Request  `json:"undo,omitempty"`
	// Refusal says why a token got a new preview in place of its write. The notes say it too.
	Refusal string `json:"-"`
}

// Counts sums up all the changes, shown or not.
type Counts struct {
	Added     int `json:"added,omitempty"`
	Raised    int `json:"raised,omitempty"`
	Lowered   int `json:"lowered,omitempty"`
	Cleared   int `json:"cleared,omitempty"`
	Unchanged int `json:"unchanged,omitempty"`
	LeftOut   int `json:"left_out,omitempty"`
	Warnings  int `json:"warnings,omitempty"`
	Applied   int `json:"applied,omitempty"`
	Failed    int `json:"failed,omitempty"`
	Unknown   int `json:"unknown,omitempty"`
}

func (r *record) result(account *vendors.Account) *Result {
	now := time.Now().UTC()
	live := coverage.Whole(account.Vendor.Name, coverage.Always)
	live.FetchedAt = now.Truncate(time.Second)
	result := &Result{
		Envelope: answer.New(period.DayOf(now), live),
		Status:   Preview, Changes: slices.Clone(r.Changes), Counts: r.counts(),
	}
	for _, change := range r.LeftOut {
		if r.wasSent() {
			change.Outcome = Failed
		}
		result.Changes = append(result.Changes, change)
	}
	result.TotalChanges = len(result.Changes)
	slices.SortStableFunc(result.Changes, func(a, b Change) int {
		return cmp.Or(cmp.Compare(urgency(b), urgency(a)), cmp.Compare(size(b), size(a)))
	})
	if !r.wasSent() {
		return result
	}

	counts := result.Counts
	switch {
	case counts.Unknown > 0:
		result.Status = Unknown
	case counts.Applied == 0:
		result.Status = Failed
	case counts.Applied < result.TotalChanges:
		result.Status = Partial
	default:
		result.Status = Applied
	}
	if undo := r.undo(); len(undo) > 0 {
		result.Undo = &Request{Overrides: undo}
		if encoded, _ := json.Marshal(undo); len(encoded) > maxUndoBytes {
			result.Undo = &Request{Revert: r.stored.ID}
		}
	}
	return result
}

func (r *record) counts() Counts {
	counts := Counts{LeftOut: len(r.LeftOut)}
	for _, change := range r.Changes {
		switch {
		case change.New == change.Current:
			counts.Unchanged++
		case change.New == "":
			counts.Cleared++
		case change.Current == "":
			counts.Added++
		case amount(change.New) > amount(change.Current):
			counts.Raised++
		default:
			counts.Lowered++
		}
		if change.Warning != "" {
			counts.Warnings++
		}
		switch change.Outcome {
		case Applied:
			counts.Applied++
		case Failed:
			counts.Failed++
		case Unknown:
			counts.Unknown++
		}
	}
	return counts
}

// urgency puts warnings before a preview's left-out holders, who come to no harm, and a write's failures before both.
func urgency(change Change) int {
	switch {
	case change.Outcome == Failed || change.Outcome == Unknown:
		return 3
	case change.Warning != "":
		return 2
	case change.Error != "":
		return 1
	}
	return 0
}

func size(change Change) int64 {
	difference := amount(change.New) - amount(change.Current)
	return max(difference, -difference)
}
