package fetch

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Requests that wait for the same room in the ledger wake over this span, each a step earlier for every wait that it
// has sat out. So one caller's requests go in about the order that they came, in any number of processes.
const wakeSpan, wakeStep = 100 * time.Millisecond, 5 * time.Millisecond

// charge writes a request into the ledger, waiting for room if the job may. A reserved write never waits.
func (s *Session) charge(ctx context.Context, request wire.Request) error {
	for {
		delay, err := s.pay(ctx, request)
		if err != nil || delay.Wait == 0 {
			s.waits = 0
			return err
		}
		if request.Writes && s.reservation != nil {
			return s.delayed(request.RateLimit, delay)
		}
		if err := s.waitForRoom(ctx, request, delay); err != nil {
			return err
		}
	}
}

// pay pays for a request, or says how long to wait. One that is free or prepaid is held up only by the vendor.
func (s *Session) pay(ctx context.Context, request wire.Request) (delay quota.Delay, err error) {
	s.paidAt = time.Time{}
	if ctx.Err() != nil {
		return quota.Delay{}, ctx.Err()
	}
	if s.fetcher.options.Unmetered {
		return quota.Delay{}, nil
	}
	prepaid := s.reservation.covers(request)
	free := request.FollowUp && request.RateLimit.FreePages
	if !prepaid && !free {
		s.paidAt, delay, err = s.ledger.Take(ctx, s.account.Client.QuotaKey, request.RateLimit, s.claim(request.RateLimit))
		return delay, err
	}
	balance, err := s.ledger.Balance(ctx, s.account.Client.QuotaKey, request.RateLimit)
	if prepaid && err == nil && balance.Blocked.Wait == 0 {
		s.paidAt = s.reservation.use()
	}
	return balance.Blocked, err
}

// waitForRoom sits out a delay, or returns it as an error if the job may not.
func (s *Session) waitForRoom(ctx context.Context, request wire.Request, delay quota.Delay) error {
	delayed := s.delayed(request.RateLimit, delay)
	spare := s.job.priority == Spare
	if spare && !s.fetcher.options.Lasting {
		return delayed
	}
	worthFinishing := s.purpose.AddsFacts || request.FollowUp || spare
	if !s.job.sitsOut(delayed, worthFinishing) {
		return delayed
	}
	yielded := s.yieldLeases(delay)
	stagger := max(0, wakeSpan-time.Duration(s.waits)*wakeStep) + rand.N(wakeStep)
	s.waits++
	if err := sleep(ctx, delay.Wait+stagger); err != nil {
		return err
	}
	if yielded && s.requests == 0 {
		return errLeaseYielded
	}
	return nil
}

// claim returns the terms on which this session may spend from a rate limit.
func (s *Session) claim(limit *wire.RateLimit) quota.Claim {
	if s.reservation != nil {
		return quota.Claim{First: true}
	}
	var claim quota.Claim
	allowed := s.ledger.Allowed(limit)
	asker, urgent := s.job.asker()
	switch {
	case limit.Scarce && s.job.priority == Spare:
		claim.Keep = max(limit.Reserve, (allowed+1)/2)
	case !s.purpose.AddsFacts && limit.Reserve > 0:
		claim.Keep = limit.Reserve
	case urgent:
		claim.Caller = asker.Name
		claim.Capped = asker.Name != "" && !asker.Local // a process's only caller has nobody to leave room for
	case !limit.Scarce:
		claim.Keep = allowed / 4
	}
	if s.account.Budgets != nil && s.account.Budgets.RateLimit() == limit {
		claim.Keep += min(writeRequests, allowed/4)
	}
	return claim
}

func (s *Session) delayed(limit *wire.RateLimit, delay quota.Delay) *Delayed {
	if delay.Held() {
		return &Delayed{Cause: AwaitingVendor, Reason: delay.Reason, RetryAfter: delay.Wait}
	}
	spent := fmt.Sprintf("Our share of %s's limit (%s) is used up", s.account.Title, limit)
	if !s.purpose.AddsFacts && limit.Reserve > 0 {
		spent += fmt.Sprintf(", apart from up to %d requests that are kept for usage_report", limit.Reserve)
	}
	return &Delayed{Cause: ShareSpent, Reason: plain.OwnReason(spent), RetryAfter: delay.Wait}
}

// refund takes back the present request, which never reached the vendor.
func (s *Session) refund(ctx context.Context, limit *wire.RateLimit) {
	if !s.paidAt.IsZero() {
		_ = s.ledger.Refund(context.WithoutCancel(ctx), s.account.Client.QuotaKey, limit, s.paidAt) // at worst it stays spent
	}
}
