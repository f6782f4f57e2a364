package cache

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
)

// errLeaseYielded means that a fetch gave up its leases to wait before its first request, and must begin again.
var errLeaseYielded = errors.New("the fetch gave up its lease")

type acquire func() (release func(), err error)

func (s *session) lease(ctx context.Context, name string) acquire {
	return func() (func(), error) { return s.options.Store.Lease(ctx, name) }
}

// leased runs work under a lease, and again each time that it yields the lease before sending anything.
func (s *session) leased(take acquire, work func() error) error {
	outer := s.leases
	try := func() error {
		release, err := take()
		if err != nil {
			return err
		}
		release = sync.OnceFunc(release)
		s.leases = append(s.leases, release)
		defer func() {
			release()
			s.leases = outer
		}()
		return work()
	}
	for {
		if err := try(); len(outer) > 0 || !errors.Is(err, errLeaseYielded) {
			return err
		}
	}
}

// yieldLeases releases the leases for a wait, if keeping them would hold others up, and reports whether it did.
// Behind a lease, a question could neither learn of the wait nor use the room that is kept for it.
func (s *session) yieldLeases(delay quota.Delay) bool {
	if s.requests > 0 && s.worthSharing(delay) {
		return false
	}
	for _, release := range s.leases {
		release()
	}
	return len(s.leases) > 0
}

// worthSharing reports whether others should wait for a fetch that has begun and must now pause.
func (s *session) worthSharing(delay quota.Delay) bool {
	if stoppedByVendor := delay.Reason != ""; stoppedByVendor {
		return s.job.awaitedUntil(time.Now().Add(delay.Wait))
	}
	// Questions may keep taking its turn. A second wait does not show that, as one also comes when its last caller leaves.
	return s.job.urgent() || s.waits <= 1
}
