package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Requests that wait for the same room in the ledger wake over this span, each a step earlier for every wait that it
// has sat out. So one caller's requests go in about the order that they came, in any number of processes.
const wakeSpan, wakeStep = 100 * time.Millisecond, 5 * time.Millisecond

// Delayed means that a request was not sent, and may be after a while.
type Delayed struct {
	Reason     string
	RetryAfter time.Duration
	// ourShare means that the wait is for room in our own share, and nothing is wrong at the vendor.
	ourShare bool
	// backoff means that the wait follows a failure, which Reason gives.
	backoff bool
}

func (d *Delayed) Error() string { return d.Reason + "; try again in " + plain.Wait(d.RetryAfter) }

// charge writes a request into the ledger, waiting for room if the job may. A reserved write never waits.
func (s *session) charge(ctx context.Context, r wire.Request) error {
	for {
		delay, err := s.take(ctx, r)
		switch {
		case err != nil || delay.Wait == 0:
			s.waits = 0
			return err
		case r.Writes && s.reservation != nil:
			return s.delayed(r.RateLimit, delay)
		}
		if err := s.wait(ctx, r.RateLimit, delay, s.addsFacts || r.FollowUp || s.job.priority == spare); err != nil {
			return err
		}
	}
}

// take pays for a request, or says how long to wait. One that is free or prepaid is held up only by the vendor.
func (s *session) take(ctx context.Context, r wire.Request) (delay quota.Delay, err error) {
	s.paidAt = time.Time{}
	if err := ctx.Err(); err != nil || s.options.Unmetered {
		return delay, err
	}
	prepaid := s.reservation.covers(r)
	if !prepaid && (!r.FollowUp || !r.RateLimit.FreePages) {
		s.paidAt, delay, err = s.options.Ledger.Take(ctx, s.account.Client.QuotaKey, r.RateLimit, s.claim(r.RateLimit))
		return delay, err
	}
	balance, err := s.options.Ledger.Balance(ctx, s.account.Client.QuotaKey, r.RateLimit)
	if prepaid && err == nil && balance.Blocked.Wait == 0 {
		s.paidAt = s.reservation.use()
	}
	return balance.Blocked, err
}

func (s *session) wait(ctx context.Context, limit *wire.RateLimit, delay quota.Delay, worthFinishing bool) error {
	delayed := s.delayed(limit, delay)
	if s.job.priority == spare && !s.options.Lasting || !s.job.mayWait(delayed, worthFinishing) {
		return delayed
	}
	yielded := s.yieldLeases(delay)
	wake := max(0, wakeSpan-time.Duration(s.waits)*wakeStep) + rand.N(wakeStep)
	s.waits++
	if err := sleep(ctx, delay.Wait+wake); err != nil || !yielded || s.requests > 0 {
		return err
	}
	return errLeaseYielded
}

// claim returns the terms on which this session may spend from a limit.
func (s *session) claim(limit *wire.RateLimit) quota.Claim {
	if s.reservation != nil {
		return quota.Claim{First: true}
	}
	var claim quota.Claim
	allowed := s.options.Ledger.Allowed(limit)
	switch asker, urgent := s.job.asker(); {
	case limit.Scarce && s.job.priority == spare:
		claim.Keep = max(limit.Reserve, (allowed+1)/2)
	case !s.addsFacts && limit.Reserve > 0:
		claim.Keep = limit.Reserve
	case urgent:
		// The operating system's user is a process's only caller, and has nobody to leave room for.
		claim.Caller, claim.Capped = asker, asker != "" && !strings.HasPrefix(asker, "os:")
	case !limit.Scarce:
		claim.Keep = allowed / 4
	}
	if s.account.Budgets != nil && s.account.Budgets.RateLimit() == limit {
		claim.Keep += min(writeRequests, allowed/4)
	}
	return claim
}

func (s *session) delayed(limit *wire.RateLimit, delay quota.Delay) *Delayed {
	spent := fmt.Sprintf("Our share of %s's limit (%s) is used up", s.account.Title, limit)
	if !s.addsFacts && limit.Reserve > 0 {
		spent += fmt.Sprintf(", apart from up to %d requests that are kept for usage_report", limit.Reserve)
	}
	return &Delayed{Reason: cmp.Or(delay.Reason, spent), RetryAfter: delay.Wait, ourShare: delay.Reason == ""}
}

// refund takes back the present request, which never reached the vendor.
func (s *session) refund(ctx context.Context, limit *wire.RateLimit) {
	if !s.paidAt.IsZero() {
		_ = s.options.Ledger.Refund(context.WithoutCancel(ctx), s.account.Client.QuotaKey, limit, s.paidAt) // at worst it stays spent
	}
}

// heldUp says why a caller's time ran out, if the vendor has stopped one of those limits. A caller that waited for
// another's fetch never met the hold itself. Any other error is returned as it is.
func (c *Cache) heldUp(ctx context.Context, a *vendors.Account, err error, limits ...*wire.RateLimit) error {
	if !errors.Is(err, errLoading) {
		return err
	}
	for _, limit := range limits {
		balance, unread := c.options.Ledger.Balance(context.WithoutCancel(ctx), a.Client.QuotaKey, limit)
		if unread == nil && balance.Blocked.Wait > 0 {
			return &Delayed{Reason: balance.Blocked.Reason, RetryAfter: balance.Next}
		}
	}
	return err
}
