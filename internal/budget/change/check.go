package change

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

const (
	// A check older than this no longer vouches for a write.
	checkLifetime = time.Second
	maxChecks     = 3
)

// clearance is a check that found the budgets as previewed, and the quota to write them without waiting.
type clearance struct {
	quota *fetch.Reservation
	at    time.Time
}

// changedError means that a budget is no longer what the preview showed.
type changedError struct{ holder vendors.Holder }

func (e changedError) Error() string {
	return "the budget of " + e.holder.String() + " has changed since the preview"
}

// check clears a write. Whenever the write would have to wait, it waits first and checks again.
func (s *Service) check(ctx context.Context, account *vendors.Account, record *record) (clearance, error) {
	for try := 1; ; try++ {
		quota, err := s.Cache.Reserve(ctx, account, record.Account)
		if err != nil {
			return clearance{}, explained(ctx, account, err)
		}
		now, err := readWith(ctx, quota.Live, account, record.Changes)
		cleared := clearance{quota: quota, at: time.Now()}
		if err == nil {
			err = now.unchanged(record.Changes)
		}
		if err != nil {
			quota.Release(ctx)
			return clearance{}, err
		}
		if err = quota.Ready(ctx); err == nil {
			return cleared, nil
		}
		quota.Release(ctx)
		if _, delayed := errors.AsType[*fetch.Delayed](err); !delayed || try == maxChecks {
			return clearance{}, explained(ctx, account, err)
		}
	}
}

func (l limits) unchanged(changes []Change) error {
	if i := slices.IndexFunc(changes, func(c Change) bool { return l.unknown[c.Holder] || l.of(c) != c.Current }); i >= 0 {
		return changedError{changes[i].Holder}
	}
	return nil
}

func explained(ctx context.Context, account *vendors.Account, err error) error {
	why, _ := cache.Explain(ctx, account, err)
	return errors.New(why)
}
