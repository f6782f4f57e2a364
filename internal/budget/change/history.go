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
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// A write that reads back as not applied may still be on its way for this long, and is looked at again until then.
const lateArrival = 10 * time.Minute

// HistoryQuestion is the arguments of a look at the history.
type HistoryQuestion struct {
	User      string `json:"user,omitempty" jsonschema_description:"Only this email or service account."`
	UserEmail string `json:"user_email,omitempty" jsonschema_description:"The same as user."`
	answer.FullWindow
}

// Entry is one change in the history. ID names its write, for a revert.
type Entry struct {
	At     time.Time `json:"at"`
	Caller string    `json:"caller"`
	Change
	ID string `json:"id"`
}

// History lists the changes that were sent under the account's secret, newest first, having first settled what it can.
func (s *Service) History(ctx context.Context, account *vendors.Account, question HistoryQuestion) (answer.Envelope, answer.Listing[Entry], error) {
	envelope := answer.New(period.DayOf(time.Now()))
	var listing answer.Listing[Entry]
	if account.Problem != nil {
		return envelope, listing, account.Problem
	}
	if err := s.settleUnderLock(ctx, account); err != nil {
		envelope.Note("Some outcomes could not be checked: " + answer.Sentence(plain.Line(err.Error(), 400)))
	}
	// Settling may have taken all the caller's time.
	ctx = context.WithoutCancel(ctx)
	writes, err := s.sent(ctx, account, false)
	if err != nil {
		return envelope, listing, err
	}
	user := cmp.Or(question.User, question.UserEmail)
	window := question.Resolved()
	entries, total, err := entriesOf(writes, user, window)
	if err != nil {
		return envelope, listing, err
	}
	listing.AddCut(window, entries, total)
	if user != "" && total == 0 {
		envelope.Notef("No change was made for %q. Give a whole email or service account name.", plain.Line(user, 80))
	}

	others, err := s.Store.AdoptableBudgetWrites(ctx, account.DataKey())
	if others > 0 {
		envelope.Notef("This leaves out %s made under another secret; %s.", plain.Count(others, "write"), adoptAdvice(account))
	}
	return envelope, listing, err
}

// entriesOf returns a window of one user's changes, or everyone's, and how many there are in all.
func entriesOf(writes []store.BudgetWrite, user string, window answer.Window) (entries []Entry, total int, err error) {
	for _, write := range writes {
		record, err := decode(write)
		if err != nil {
			return nil, 0, err
		}
		for _, change := range record.Changes {
			if user != "" && !strings.EqualFold(user, change.String()) {
				continue
			}
			total++
			if total > window.Offset && len(entries) < window.Limit {
				entries = append(entries, Entry{At: write.SentAt.Truncate(time.Second), Caller: record.Caller, Change: change, ID: write.ID})
			}
		}
	}
	return entries, total, nil
}

// settleUnderLock takes the lock only if there is a write to settle.
func (s *Service) settleUnderLock(ctx context.Context, account *vendors.Account) error {
	unsettled, err := s.sent(ctx, account, true)
	if err != nil || len(unsettled) == 0 {
		return err
	}
	release, err := s.lock(ctx, account)
	if err != nil {
		return err
	}
	defer release()
	return s.settleAll(ctx, account, nil)
}

// settleAll settles the unsettled writes or, given the next write, only those that it overlaps, and for good.
// It must be called under the lock.
func (s *Service) settleAll(ctx context.Context, account *vendors.Account, next *record) error {
	unsettled, err := s.sent(ctx, account, true)
	if err != nil {
		return err
	}
	for _, write := range unsettled {
		record, err := decode(write)
		if err != nil {
			return err
		}
		if next != nil && !record.overlaps(next) {
			continue
		}
		if err := s.settle(ctx, account, record, next != nil); err != nil {
			return err
		}
	}
	return nil
}

func (r *record) overlaps(other *record) bool {
	holders := map[vendors.Holder]bool{}
	for _, c := range r.Changes {
		holders[c.Holder] = true
	}
	return slices.ContainsFunc(other.Changes, func(c Change) bool { return holders[c.Holder] })
}

// settle reads the budgets back to learn what became of a write that got no clear reply. It must be called under the lock.
func (s *Service) settle(ctx context.Context, account *vendors.Account, record *record, final bool) error {
	if record.stored.Settled {
		return nil
	}
	now, err := s.read(ctx, account, record.Changes)
	if err != nil {
		return err
	}
	at, err := s.Store.Now(ctx)
	if err != nil {
		return err
	}
	record.stored.Settled = true
	for i := range record.Changes {
		change := &record.Changes[i]
		switch {
		case change.Outcome == Applied:
		case now.unknown[change.Holder]:
			change.Outcome, change.Error = Unknown, "no longer in the organization, so it cannot be read back"
		case now.of(*change) == change.New:
			change.Outcome, change.Error = Applied, ""
		case now.of(*change) == change.Current:
			change.Outcome, change.Error = Failed, "read back unchanged"
			record.stored.Settled = final || at.Sub(record.stored.SentAt) > lateArrival
			if !record.stored.Settled {
				change.Error += "; it may yet arrive, which the history will show"
			}
		case change.Outcome == Unknown:
			change.Error = "read back as " + cmp.Or(now.of(*change), "no override") + ", so someone else has changed it since"
		}
	}
	return s.Store.RecordOutcome(ctx, record.encoded())
}
