package change

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Once it is recorded, a write gets this long whatever becomes of its caller, and so does reading it back.
const writeTimeout = 2 * time.Minute

// write sends the changes, once, and records what became of them.
func (s *Service) write(ctx context.Context, account *vendors.Account, record *record, cleared clearance) *Result {
	failures, unclear, err := s.send(ctx, account, record, cleared)
	var notes []string
	why := ""
	if err != nil {
		why = err.Error()
	}
	if unclear {
		reading, cancel := context.WithTimeout(ctx, writeTimeout)
		defer cancel()
		notes = append(notes, "The write got no clear reply, so the budgets were read back: "+why)
		err = s.settle(reading, account, record, false)
	} else {
		for i := range record.Changes {
			change := &record.Changes[i]
			change.Outcome = Applied
			if reason, failed := failures[change.Holder]; failed || err != nil {
				change.Outcome = Failed
				change.Error = plain.Line(why+reason, 300)
			}
		}
		err = s.Store.RecordReply(ctx, record.encoded())
	}
	if err != nil {
		notes = append(notes, "The next look at "+account.Vendor.Name+"_budget_history will settle this write, since "+plain.Line(err.Error(), 400))
	}
	result := record.result(account)
	for _, note := range notes {
		result.Note(note)
	}
	return result
}

// send returns the vendor's reason for each holder that it refused. After an unclear failure, the write may have been made.
func (s *Service) send(
	ctx context.Context, account *vendors.Account, record *record, cleared clearance,
) (failures map[vendors.Holder]string, unclear bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	// Recording the write may have waited for a busy store.
	if time.Since(cleared.at) > checkLifetime {
		cleared.quota.Release(ctx)
		if cleared, err = s.check(ctx, account, record); err != nil {
			return nil, false, fmt.Errorf("not sent, since %w", err)
		}
	}
	defer cleared.quota.Release(ctx)
	overrides := make([]vendors.Override, len(record.Changes))
	for i, c := range record.Changes {
		overrides[i] = vendors.Override{Holder: c.Holder, Resource: c.Resource, Limit: c.New}
	}
	if err := cleared.quota.Live(ctx, func(session vendors.Session) (err error) {
		failures, err = account.Budgets.Write(ctx, session, overrides)
		return err
	}); err != nil {
		return failures, !hadNoEffect(err), explained(ctx, account, err)
	}
	return failures, false, nil
}

// hadNoEffect reports whether a write is known not to have been sent, or to have been refused whole.
func hadNoEffect(err error) bool {
	if failure, ok := errors.AsType[*wire.Error](err); ok {
		return failure.Fault != wire.Outage && failure.Fault != wire.Garbled
	}
	_, delayed := errors.AsType[*fetch.Delayed](err)
	_, unrecorded := errors.AsType[*store.Error](err)
	return delayed || unrecorded
}
