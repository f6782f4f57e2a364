package fetch

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// errLeaseYielded means that a fetch gave up its leases to wait before its first request, and must begin again.
var errLeaseYielded = errors.New("the fetch gave up its lease")

// WithLease runs work while no other fetch, in any process, holds the lease of that name. A session that must wait for
// quota before it has sent anything gives the lease up, and then runs work again from the start.
func (s *Session) WithLease(ctx context.Context, name string, work func() error) error {
	acquire := func() (func(), error) { return s.fetcher.options.Store.Lease(ctx, name) }
	return s.leased(acquire, work)
}

// WithLeaseOnDays is WithLease for some days. It waits only for those holders whose days are worthAwaiting.
func (s *Session) WithLeaseOnDays(ctx context.Context, name string, days period.Range, worthAwaiting func(period.Range) bool, work func() error) error {
	acquire := func() (func(), error) { return s.fetcher.options.Store.LeaseDays(ctx, name, days, worthAwaiting) }
	return s.leased(acquire, work)
}

func (s *Session) leased(acquire func() (release func(), err error), work func() error) error {
	outer := s.releases
	try := func() error {
		release, err := acquire()
		if err != nil {
			return err
		}
		release = sync.OnceFunc(release)
		s.releases = append(s.releases, release)
		defer func() {
			release()
			s.releases = outer
		}()
		return work()
	}
	for {
		err := try()
		// All the leases are yielded together, so it is the outermost that begins again.
		if len(outer) > 0 || !errors.Is(err, errLeaseYielded) {
			return err
		}
	}
}

// yieldLeases releases the leases for a wait, if keeping them would hold others up, and reports whether it did.
// Behind a lease, a question could neither learn of the wait nor use the room that is kept for it.
func (s *Session) yieldLeases(delay quota.Delay) bool {
	if s.requests > 0 && s.worthSharing(delay) {
		return false
	}
	for _, release := range s.releases {
		release()
	}
	return len(s.releases) > 0
}

// worthSharing reports whether others should wait for a fetch that has begun and must now pause.
func (s *Session) worthSharing(delay quota.Delay) bool {
	if delay.Held() {
		return s.job.urgentUntil(time.Now().Add(delay.Wait))
	}
	// Questions may keep taking its turn. A second wait does not show that, as one also comes when its last caller leaves.
	return s.job.Urgent() || s.waits <= 1
}
