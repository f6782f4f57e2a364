package fetch

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Purpose is what a session's requests are for. That decides how much quota they may take, and what their failure holds up.
type Purpose struct {
	// Topic names what is left alone for a while if the vendor refuses this fetch. Live requests have none.
	Topic string
	// Subject names the dataset or endpoint that a lasting refusal rules out, and Force asks in spite of one.
	Subject string
	Force   bool
	// AddsFacts lets the requests use the quota that is kept for reports, and go on when their caller has left.
	AddsFacts bool
	// OfList marks the fetch of a seat or member list, whose outage must not hold up the vendor's usage.
	OfList bool
	// Sent, if set, is called after each request.
	Sent func()
}

// Session sends the requests of one fetch, from one goroutine at a time. It implements vendors.Session.
type Session struct {
	// ETag is sent with the first request. Afterwards it is the reply's, or empty if there were more pages or queries:
	// nobody has said that a first page's ETag speaks for the others.
	ETag string
	// Counted, if set, is told before each later page how many rows there are in all, if the vendor says. Its error ends the fetch.
	Counted func(wire.Request) error

	fetcher *Fetcher
	ledger  *quota.Ledger
	job     *Job
	account *vendors.Account
	dataKey string
	purpose Purpose
	// reservation, if set, has paid for requests beforehand.
	reservation *Reservation
	// releases gives up each lease that the fetch holds.
	releases []func()

	// queries counts the first pages that have been answered, and requests all that were sent.
	queries, requests int
	// scarce means that the present query counts against a scarce rate limit.
	scarce bool
	// paidAt is when the present request was written into the ledger, or zero if it is free.
	paidAt time.Time
	// waits counts those that the present request has sat out.
	waits int

	// failing names the back-offs whose last try failed, which a success resets.
	failing []string
	// recorded is the latest failure that needs no further back-off.
	recorded error
}

// Session begins a fetch. Its outcome must be passed to Finish.
func (j *Job) Session(account *vendors.Account, purpose Purpose) *Session {
	return &Session{fetcher: j.fetcher, ledger: j.fetcher.options.Ledger, job: j, account: account, dataKey: account.DataKey(), purpose: purpose}
}

// Account returns the account that the requests go to.
func (s *Session) Account() *vendors.Account { return s.account }

// DataKey returns the account's data key when the session began. All its requests are sent under that secret,
// so its results must be stored under that key.
func (s *Session) DataKey() string { return s.dataKey }

// Requests returns how many requests have been sent.
func (s *Session) Requests() int { return s.requests }

// Alongside runs work, and meanwhile probe, which gets a session of its own and must finish it.
// If work succeeds and probe fails, that is the fetch's failure.
func (s *Session) Alongside(probe func(*Session) error, work func() error) error {
	aside := s.job.Session(s.account, Purpose{AddsFacts: s.purpose.AddsFacts, Sent: s.purpose.Sent})
	var probing errgroup.Group
	probing.Go(func() error {
		return Recovered(func() error { return probe(aside) })
	})
	err := work()
	probeErr := probing.Wait()
	if err != nil || probeErr == nil {
		return err
	}
	s.recorded = aside.recorded
	return probeErr
}

// Send sends one request, unless a back-off forbids it, and passes its reply to read.
func (s *Session) Send(ctx context.Context, request wire.Request, read func(wire.Reply) error) error {
	if request.Rows > 0 && s.Counted != nil {
		if err := s.Counted(request); err != nil {
			return err
		}
	}
	if request.FollowUp {
		return s.sendWithRetries(ctx, request, read)
	}
	s.scarce = request.RateLimit.Scarce
	if s.queries == 0 {
		request.ETag = s.ETag
	}
	beginQuery := func() error {
		if err := s.CheckBackoffs(ctx); err != nil {
			return err
		}
		return s.sendWithRetries(ctx, request, read)
	}
	if !s.scarce {
		return beginQuery()
	}
	// Taking turns means that a crowd meets an outage with one request, not with one each.
	return s.WithLease(ctx, "turn/"+s.account.Client.QuotaKey+"/"+request.RateLimit.Name, beginQuery)
}

func (s *Session) sendWithRetries(ctx context.Context, request wire.Request, read func(wire.Reply) error) error {
	for try := 1; ; try++ {
		if err := s.charge(ctx, request); err != nil {
			return err
		}
		err := s.exchange(ctx, request, read)
		failure, failed := errors.AsType[*wire.Error](err)
		if !failed {
			return err
		}
		if failure.Fault == wire.Unreached {
			s.refund(ctx, request.RateLimit)
		}
		if request.Writes || try >= s.triesFor(request, failure.Fault) {
			return s.giveUp(ctx, request, failure)
		}
		if failure.Fault == wire.Throttled {
			continue // the ledger now holds the vendor's wait
		}
		pause := firstRetry << (try - 1)
		if err := sleep(ctx, pause/2+rand.N(pause)); err != nil {
			return err
		}
	}
}

// exchange sends a request that is paid for. If the reply says to stop, it stops the rate limit for every process.
func (s *Session) exchange(ctx context.Context, request wire.Request, read func(wire.Reply) error) error {
	request.DataKey = s.dataKey
	reply, err := s.account.Client.Send(ctx, s.fetcher.options.Transport, request)
	s.requests++
	s.fetcher.answeredAt.Store(now().UnixMilli())
	if s.purpose.Sent != nil {
		s.purpose.Sent()
	}
	if err == nil {
		err = s.accept(request, reply, read)
	}
	s.fetcher.options.Observe(s.account.Vendor.Name, outcomeOf(err))

	hold := quota.Delay{
		Wait:   min(reply.Exhausted, request.RateLimit.Per),
		Reason: plain.OwnReason(s.account.Title + " says that no requests are left for now"),
	}
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Fault == wire.Throttled {
		hold = quota.Delay{Wait: failure.RetryAfter, Reason: failure.Reason()}
	}
	if hold.Wait <= 0 {
		return err
	}
	blockErr := s.ledger.Block(context.WithoutCancel(ctx), s.account.Client.QuotaKey, request.RateLimit, hold)
	if blockErr != nil && !request.Writes {
		return blockErr
	}
	return err
}

// accept takes in a reply that is no refusal.
func (s *Session) accept(request wire.Request, reply wire.Reply, read func(wire.Reply) error) error {
	if reply.NotModified {
		return wire.ErrNotModified
	}
	if !request.FollowUp {
		s.queries++
	}
	s.ETag = reply.ETag
	if request.FollowUp || s.queries > 1 {
		s.ETag = ""
	}
	if err := read(reply); err != nil {
		return s.account.Client.Garbled(err)
	}
	return nil
}

// outcomeOf returns a request's label in the metrics.
func outcomeOf(err error) string {
	failure, failed := errors.AsType[*wire.Error](err)
	switch {
	case failed && failure.Fault == wire.Throttled:
		return "throttled"
	case failed:
		return "failed"
	case errors.Is(err, wire.ErrNotModified):
		return "not_modified"
	}
	return "ok"
}
