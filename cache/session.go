package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/quota"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

const (
	maxTries     = 3
	firstBackoff = 400 * time.Millisecond
	// Requests that wait for the same room in the ledger wake over this span: each a step earlier for every time
	// that it has been passed over. So they take turns, in any number of processes, with no queue to keep.
	wakeSpan, wakeStep = 100 * time.Millisecond, 5 * time.Millisecond
)

// Delayed means that a request was not sent, and may be after a while.
type Delayed struct {
	Reason     string
	RetryAfter time.Duration
}

func (d *Delayed) Error() string { return d.Reason + "; try again in " + plain.Wait(d.RetryAfter) }

// session sends the requests of one fetch. It implements vendors.Session.
type session struct {
	*Cache
	account *vendors.Account
	job     *job
	// topic names what is left alone for a while if the vendor refuses this fetch. Live requests have none.
	topic     string
	addsFacts bool
	// etag is sent with the first request. Afterwards it is the reply's, or empty if there were more pages:
	// nobody has said that a first page's ETag speaks for the others.
	etag string
	// sent, if set, is called after each request.
	sent func()

	requests int
	// passedOver counts the waits that the present request has sat out.
	passedOver int
	failures
}

// Live runs requests whose answers are never cached, within ctx's deadline.
func (c *Cache) Live(ctx context.Context, a *vendors.Account, work func(vendors.Session) error) error {
	if a.Problem != nil {
		return a.Problem
	}
	s := &session{Cache: c, account: a, job: &job{}}
	s.job.attend(ctx)
	return s.finish(ctx, work(s))
}

func (s *session) Account() *vendors.Account { return s.account }

func (s *session) Send(ctx context.Context, r vendors.Request, read func(vendors.Reply) error) error {
	if !r.FollowUp {
		r.ETag, s.scarce = s.etag, r.Limit.Scarce
		// Taking turns means that a crowd meets an outage with one request, not with one each.
		if r.Limit.Scarce {
			release, err := s.options.Store.Lease(ctx, "turn/"+s.account.QuotaKey+"/"+r.Limit.Name)
			if err != nil {
				return err
			}
			defer release()
		}
		if err := s.checkRests(ctx); err != nil {
			return err
		}
	}
	for try := 1; ; try++ {
		if err := s.charge(ctx, r); err != nil {
			return err
		}
		err := s.exchange(ctx, r, read)
		failure, failed := errors.AsType[*vendors.Error](err)
		if !failed {
			return err
		}
		if r.Writes || try >= s.tries(r, failure.Fault) {
			return s.giveUp(ctx, r, failure)
		}
		if failure.Fault == vendors.Outage {
			backoff := firstBackoff << (try - 1)
			if err := sleep(ctx, backoff/2+rand.N(backoff)); err != nil {
				return err
			}
		}
	}
}

func (s *session) tries(r vendors.Request, fault vendors.Fault) int {
	switch {
	case fault != vendors.Outage && fault != vendors.Throttled:
		return 1
	case !r.Limit.Scarce || r.FollowUp && r.Limit.FreePages:
		return maxTries
	case len(s.struck) > 0:
		return 1
	default:
		return 2
	}
}

func (s *session) exchange(ctx context.Context, r vendors.Request, read func(vendors.Reply) error) error {
	reply, err := s.account.Send(ctx, s.options.Transport, r)
	s.requests++
	if s.sent != nil {
		s.sent()
	}
	hold, outcome := quota.Delay{Wait: min(reply.Exhausted, r.Limit.Per), Reason: s.account.Title + " says that no requests are left for now"}, "ok"
	switch {
	case err != nil:
	case reply.NotModified:
		err, outcome = vendors.ErrNotModified, "not_modified"
	default:
		if s.etag = reply.ETag; r.FollowUp {
			s.etag = ""
		}
		if err = read(reply); err != nil {
			err = s.account.Garbled(err)
		}
	}
	if failure, ok := errors.AsType[*vendors.Error](err); ok {
		if outcome = "failed"; failure.Fault == vendors.Throttled {
			hold, outcome = quota.Delay{Wait: failure.RetryAfter, Reason: failure.Message}, "throttled"
		}
	}
	s.options.Observer.VendorRequest(s.account.Name, outcome)
	if hold.Wait > 0 {
		if blockErr := s.options.Ledger.Block(context.WithoutCancel(ctx), s.account.QuotaKey, r.Limit, hold); blockErr != nil && !r.Writes {
			return blockErr
		}
	}
	return err
}

// charge writes a request into the ledger, waiting for room if the job may.
func (s *session) charge(ctx context.Context, r vendors.Request) error {
	ledger, team := s.options.Ledger, s.account.QuotaKey
	for s.passedOver = 0; ; s.passedOver++ {
		var delay quota.Delay
		var err error
		if r.FollowUp && r.Limit.FreePages {
			var balance quota.Balance
			balance, err = ledger.Balance(ctx, team, r.Limit)
			delay = balance.Blocked
		} else if err = ctx.Err(); err == nil {
			delay, err = ledger.Take(ctx, team, r.Limit, s.keep(r.Limit))
		}
		if err != nil || delay.Wait == 0 {
			return err
		}
		if err := s.wait(ctx, r.Limit, delay, s.addsFacts || r.FollowUp); err != nil {
			return err
		}
	}
}

func (s *session) wait(ctx context.Context, limit *vendors.Limit, delay quota.Delay, worthFinishing bool) error {
	delayed := &Delayed{Reason: cmp.Or(delay.Reason, s.spent(limit)), RetryAfter: delay.Wait}
	if !s.job.mayWait(delayed, worthFinishing) {
		return delayed
	}
	return sleep(ctx, delay.Wait+max(0, wakeSpan-time.Duration(s.passedOver)*wakeStep)+rand.N(wakeStep))
}

// keep returns how many of a limit's requests this session must leave for others.
func (s *session) keep(limit *vendors.Limit) int {
	switch {
	case !s.addsFacts && limit.Reserve > 0:
		return limit.Reserve
	case limit.Scarce || s.job.urgent():
		return 0
	default:
		return s.options.Ledger.Allowed(limit) / 4
	}
}

func (s *session) spent(limit *vendors.Limit) string {
	reason := fmt.Sprintf("Our share of %s's limit (%s) is used up", s.account.Title, limit)
	if !s.addsFacts && limit.Reserve > 0 {
		reason += fmt.Sprintf(", apart from up to %d requests that are kept for usage_report", limit.Reserve)
	}
	return reason
}
