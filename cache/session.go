package cache

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	maxTries   = 3
	firstRetry = 400 * time.Millisecond
)

// session sends the requests of one fetch. It implements vendors.Session.
type session struct {
	*Cache
	account *vendors.Account
	// key is the account's when the session began. All its requests are sent, and its results stored, under that secret.
	key string
	job *job
	// topic names what is left alone for a while if the vendor refuses this fetch. Live requests have none.
	topic string
	// subject names the dataset or endpoint that a lasting refusal rules out, and force asks in spite of one.
	subject          string
	force, addsFacts bool
	// ofList marks the fetch of a seat or member list, whose outage must not hold up the vendor's usage.
	ofList bool
	// etag is sent with the first request. Afterwards it is the reply's, or empty if there were more pages or queries:
	// nobody has said that a first page's ETag speaks for the others.
	etag string
	// sent, if set, is called after each request.
	sent func()
	// counted, if set, is told before each later page how many rows there are in all, if the vendor says. It may end the fetch.
	counted func(wire.Request) error
	// leases releases each lease that the fetch holds.
	leases []func()
	// reservation, if set, has paid for requests beforehand.
	reservation *Reservation

	// queries counts the first pages that have been answered, and requests all that were sent.
	queries, requests int
	// paidAt is when the present request was written into the ledger, or zero if it is free.
	paidAt time.Time
	// waits counts those that the present request has sat out.
	waits int
	failures
}

func (c *Cache) newSession(a *vendors.Account, j *job) *session {
	return &session{Cache: c, account: a, key: a.DataKey(), job: j}
}

// Live runs requests whose answers are never cached, within ctx's deadline. It may call work twice.
func (c *Cache) Live(ctx context.Context, a *vendors.Account, work func(vendors.Session) error) error {
	if a.Problem != nil {
		return a.Problem
	}
	return underLatestSecret(func() error {
		s := c.liveSession(ctx, a)
		return s.finish(ctx, work(s))
	})
}

func (c *Cache) liveSession(ctx context.Context, a *vendors.Account) *session {
	s := c.newSession(a, &job{})
	s.job.addWaiter(ctx)
	return s
}

func (s *session) Account() *vendors.Account { return s.account }

func (s *session) Send(ctx context.Context, r wire.Request, read func(wire.Reply) error) error {
	if r.Rows > 0 && s.counted != nil {
		if err := s.counted(r); err != nil {
			return err
		}
	}
	if r.FollowUp {
		return s.send(ctx, r, read)
	}
	if s.scarce = r.RateLimit.Scarce; s.queries == 0 {
		r.ETag = s.etag
	}
	begin := func() error {
		if err := s.checkBackoffs(ctx); err != nil {
			return err
		}
		return s.send(ctx, r, read)
	}
	if !r.RateLimit.Scarce {
		return begin()
	}
	// Taking turns means that a crowd meets an outage with one request, not with one each.
	return s.leased(s.lease(ctx, "turn/"+s.account.Client.QuotaKey+"/"+r.RateLimit.Name), begin)
}

func (s *session) send(ctx context.Context, r wire.Request, read func(wire.Reply) error) error {
	for try := 1; ; try++ {
		if err := s.charge(ctx, r); err != nil {
			return err
		}
		err := s.exchange(ctx, r, read)
		failure, failed := errors.AsType[*wire.Error](err)
		if !failed {
			return err
		}
		if failure.Fault == wire.Unreached {
			s.refund(ctx, r.RateLimit)
		}
		if r.Writes || try >= s.tries(r, failure.Fault) {
			return s.giveUp(ctx, r, failure)
		}
		if failure.Fault != wire.Throttled {
			backoff := firstRetry << (try - 1)
			if err := sleep(ctx, backoff/2+rand.N(backoff)); err != nil {
				return err
			}
		}
	}
}

func (s *session) tries(r wire.Request, fault wire.Fault) int {
	switch {
	case fault == wire.Unreached:
		return 2
	case fault != wire.Outage && fault != wire.Throttled:
		return 1
	case !r.RateLimit.Scarce || r.FollowUp && r.RateLimit.FreePages:
		return maxTries
	case len(s.failing) > 0:
		return 1
	default:
		return 2
	}
}

func (s *session) exchange(ctx context.Context, r wire.Request, read func(wire.Reply) error) error {
	r.DataKey = s.key
	reply, err := s.account.Client.Send(ctx, s.options.Transport, r)
	s.requests++
	s.answeredAt.Store(now().UnixMilli())
	if s.sent != nil {
		s.sent()
	}
	hold, outcome := quota.Delay{Wait: min(reply.Exhausted, r.RateLimit.Per), Reason: s.account.Title + " says that no requests are left for now"}, "ok"
	switch {
	case err != nil:
	case reply.NotModified:
		err, outcome = wire.ErrNotModified, "not_modified"
	default:
		if !r.FollowUp {
			s.queries++
		}
		if s.etag = reply.ETag; r.FollowUp || s.queries > 1 {
			s.etag = ""
		}
		if err = read(reply); err != nil {
			err = s.account.Client.Garbled(err)
		}
	}
	if failure, ok := errors.AsType[*wire.Error](err); ok {
		if outcome = "failed"; failure.Fault == wire.Throttled {
			hold, outcome = quota.Delay{Wait: failure.RetryAfter, Reason: failure.Message}, "throttled"
		}
	}
	s.options.Observer.VendorRequest(s.account.Name, outcome)
	if hold.Wait > 0 {
		if blockErr := s.options.Ledger.Block(context.WithoutCancel(ctx), s.account.Client.QuotaKey, r.RateLimit, hold); blockErr != nil && !r.Writes {
			return blockErr
		}
	}
	return err
}
