package change

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// A write that reads back as not applied may still be on its way for this long, and is looked at again until then.
const lateArrival = 10 * time.Minute

// HistoryQuestion is the arguments of a look at the history.
type HistoryQuestion struct {
	User      string `json:"user,omitempty" jsonschema_description:"Only this email or service account."`
	UserEmail string `json:"user_email,omitempty" jsonschema_description:"The same as user."`
	Limit     int    `json:"limit,omitempty" jsonschema:"minimum=1,maximum=1000" jsonschema_description:"Rows, 1 to 1000. Default: all that fit."`
	Offset    int    `json:"offset,omitempty" jsonschema:"minimum=0" jsonschema_description:"The next_offset of a cut list."`
}

// Entry is one change in the history. ID names its write, for a revert.
type Entry struct {
	At     time.Time `json:"at"`
	Caller string    `json:"caller"`
	Change
	ID string `json:"id"`
}

// History lists the changes that were sent through this store, newest first, having first settled any in doubt.
func (s *Service) History(ctx context.Context, a *vendors.Account, q HistoryQuestion) (answer.Envelope, answer.Listing[Entry], error) {
	e := answer.New(period.DayOf(time.Now()))
	var listing answer.Listing[Entry]
	if a.Problem != nil {
		return e, listing, a.Problem
	}
	if err := s.settleDoubts(ctx, a); err != nil {
		e.Note("Some outcomes could not be checked: " + answer.Sentence(plain.Line(err.Error(), 400)))
	}
	writes, err := s.Store.BudgetWrites(context.WithoutCancel(ctx), a.Client.QuotaKey, false)
	if err != nil {
		return e, listing, err
	}

	w, user := answer.Window{Limit: cmp.Or(q.Limit, answer.MaxLimit), Offset: q.Offset}, cmp.Or(q.User, q.UserEmail)
	var entries []Entry
	total := 0
	for _, write := range writes {
		r, err := decode(write)
		if err != nil {
			return e, listing, err
		}
		for _, c := range r.Changes {
			if user != "" && !strings.EqualFold(user, c.String()) {
				continue
			}
			if total++; total > w.Offset && len(entries) < w.Limit {
				entries = append(entries, Entry{At: write.SentAt.Truncate(time.Second), Caller: r.Caller, Change: c, ID: write.ID})
			}
		}
	}
	if listing.AddCut(w, entries, total); user != "" && total == 0 {
		e.Notef("No change was made for %q. Give a whole email or service account name.", plain.Line(user, 80))
	}
	return e, listing, nil
}

func (s *Service) settleDoubts(ctx context.Context, a *vendors.Account) error {
	if unsettled, err := s.Store.BudgetWrites(ctx, a.Client.QuotaKey, true); err != nil || len(unsettled) == 0 {
		return err
	}
	release, err := s.lock(ctx, a)
	if err != nil {
		return err
	}
	defer release()
	return s.settleAll(ctx, a, nil)
}

// settleAll settles the writes in doubt or, given the next write, only those that it overlaps, and for good.
// It must be called under the lock.
func (s *Service) settleAll(ctx context.Context, a *vendors.Account, next *record) error {
	unsettled, err := s.Store.BudgetWrites(ctx, a.Client.QuotaKey, true)
	for _, w := range unsettled {
		var r *record
		if r, err = decode(w); err == nil && (next == nil || r.overlaps(next)) {
			err = s.settle(ctx, a, r, next != nil)
		}
		if err != nil {
			break
		}
	}
	return err
}

func (r *record) overlaps(other *record) bool {
	holders := map[vendors.Holder]bool{}
	for _, c := range r.Changes {
		holders[c.Holder] = true
	}
	return slices.ContainsFunc(other.Changes, func(c Change) bool { return holders[c.Holder] })
}

// settle reads the budgets back to learn what became of a write that got no clear reply. It must be called under the lock.
func (s *Service) settle(ctx context.Context, a *vendors.Account, r *record, final bool) error {
	if r.stored.Settled {
		return nil
	}
	now, err := s.read(ctx, a, r.Changes)
	if err != nil {
		return err
	}
	at, err := s.Store.Now(ctx)
	if err != nil {
		return err
	}
	r.stored.Settled = true
	for i := range r.Changes {
		switch c := &r.Changes[i]; {
		case c.Outcome == Applied:
		case now.unknown[c.Holder]:
			c.Outcome, c.Error = Unknown, "no longer in the organization, so it cannot be read back"
		case now.of(*c) == c.New:
			c.Outcome, c.Error = Applied, ""
		case now.of(*c) == c.Current:
			c.Outcome, c.Error = Failed, "read back unchanged"
			if r.stored.Settled = final || at.Sub(r.stored.SentAt) > lateArrival; !r.stored.Settled {
				c.Error += "; it may yet arrive, which the history will show"
			}
		case c.Outcome == Unknown:
			c.Error = "read back as " + cmp.Or(now.of(*c), "no override") + ", so someone else has changed it since"
		}
	}
	return s.Store.RecordOutcome(ctx, r.encoded())
}
