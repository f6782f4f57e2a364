package cache

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// How long a vendor is left alone after each failure in a row. A scarce limit's first failure costs two queries and
// each later one a single query, so these keep an outage to three in any hour.
var (
	usualBackoffs  = []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Second, 40 * time.Second, time.Minute}
	scarceBackoffs = []time.Duration{5 * time.Minute, time.Hour}
)

// How long a refusal that will not change is remembered, and how long this process leaves a vendor that it cannot reach.
const unsupportedFor, unreachedFor = 24 * time.Hour, 5 * time.Second

// localBackoff keeps this process, and no other, from a vendor that it could not connect to.
type localBackoff struct {
	reason string
	until  time.Time
}

// failures is what a session knows of earlier failures, and has recorded of its own.
type failures struct {
	// failing names the back-offs whose last try failed, which a success resets.
	failing  []string
	scarce   bool
	recorded error
}

// backoffNames returns the names under which the whole vendor, this secret and this fetch are left alone.
func (s *session) backoffNames() (vendor, secret, topic string) {
	if s.topic != "" {
		topic = s.key + "/" + s.topic
		if s.job.priority == spare {
			topic += "/spare"
		}
	}
	return s.account.Client.QuotaKey, s.key, topic
}

func (s *session) unsupportedName() string { return s.key + "/unsupported/" + s.subject }

// checkBackoffs fails at once, rather than wait: the asker is better served by an older copy, or by the reason.
func (s *session) checkBackoffs(ctx context.Context) error {
	if err := s.checkUnreached(); err != nil {
		return err
	}
	if err := s.checkUnsupported(ctx); err != nil {
		return err
	}
	vendor, secret, topic := s.backoffNames()
	s.failing = nil
	for _, name := range []string{vendor, secret, topic} {
		if name == "" {
			continue
		}
		delay, failing, err := s.options.Ledger.Backoff(ctx, name)
		if err != nil {
			return err
		}
		if delay.Wait > 0 {
			return &Delayed{Reason: delay.Reason, RetryAfter: delay.Wait, backoff: true}
		}
		if failing {
			s.failing = append(s.failing, name)
		}
	}
	return nil
}

func (s *session) checkUnreached() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if b := s.unreached[s.account.Client.QuotaKey]; time.Now().Before(b.until) {
		return &Delayed{Reason: b.reason, RetryAfter: time.Until(b.until), backoff: true}
	}
	return nil
}

func (s *session) checkUnsupported(ctx context.Context) error {
	if s.subject == "" {
		return nil
	}
	if s.force {
		return s.options.Ledger.EndBackoff(ctx, s.unsupportedName())
	}
	delay, _, err := s.options.Ledger.Backoff(ctx, s.unsupportedName())
	if err != nil || delay.Wait == 0 {
		return err
	}
	failure := &wire.Error{Fault: wire.Unsupported, Message: delay.Reason}
	s.recorded = failure
	return failure
}

// IsUnsupported reports whether err is a refusal that asking again will not change.
func IsUnsupported(err error) bool { return hasFault(err, wire.Unsupported) }

func hasFault(err error, fault wire.Fault) bool {
	failure, ok := errors.AsType[*wire.Error](err)
	return ok && failure.Fault == fault
}

// underLatestSecret runs work, and once more from the start if the account's secret was replaced meanwhile.
func underLatestSecret(work func() error) error {
	if err := work(); !hasFault(err, wire.OldSecret) {
		return err
	}
	return work()
}

// giveUp records an outage at once. So it does any failure of a scarce request, while it is still this request's turn.
// Other failures wait for finish, as the vendor's code may yet get round them.
func (s *session) giveUp(ctx context.Context, r wire.Request, failure *wire.Error) error {
	if r.Writes {
		s.recorded = failure // the read-back must not be kept away
	} else if failure.Fault == wire.Outage || s.scarce {
		s.backOff(ctx, failure)
	}
	return failure
}

// finish records how the fetch as a whole ended, and returns err.
func (s *session) finish(ctx context.Context, err error) error {
	if failure, ok := errors.AsType[*wire.Error](err); ok && !errors.Is(s.recorded, failure) {
		s.backOff(ctx, failure)
	}
	if err == nil || errors.Is(err, wire.ErrNotModified) {
		for _, name := range s.failing {
			_ = s.options.Ledger.RecordSuccess(ctx, name) // at worst the next back-off is longer
		}
	}
	return err
}

func (s *session) backOff(ctx context.Context, failure *wire.Error) {
	s.recorded = failure
	vendor, secret, name := s.backoffNames()
	steps := usualBackoffs
	if s.scarce {
		steps = scarceBackoffs
	}
	switch {
	case failure.Fault == wire.Throttled, failure.Fault == wire.OldSecret:
		return
	case failure.Fault == wire.Unreached:
		s.options.Log.Warn("a vendor could not be reached", "vendor", s.account.Name, "error", failure.Message)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.unreached[vendor], failure.RetryAfter = localBackoff{failure.Message, time.Now().Add(unreachedFor)}, unreachedFor
		return
	case failure.Fault == wire.Unsupported:
		if s.subject == "" || s.requests == 0 {
			return // what took no request follows from a setting, which may change
		}
		name, steps = s.unsupportedName(), []time.Duration{unsupportedFor}
	case failure.Fault == wire.Outage && !s.ofList, failure.Fault == wire.Garbled && s.scarce:
		name = vendor
	case failure.Fault == wire.BadSecret:
		name = secret
	case name == "":
		return
	}
	s.options.Log.Warn("a vendor failed", "vendor", s.account.Name, "error", failure.Message)
	// If this cannot be written, neither can the ledger, and so nothing more is sent.
	delay, _ := s.options.Ledger.RecordFailure(context.WithoutCancel(ctx), name, failure.Message, steps)
	if failure.Fault == wire.Outage || failure.Fault == wire.Garbled {
		failure.RetryAfter = delay.Wait
	}
}

// stored passes on the result of storing a fetch. A disk with room for the ledger but not for the data
// would otherwise have the same query spent again on every question.
func (s *session) stored(ctx context.Context, err error) error {
	if err != nil && ctx.Err() == nil {
		s.backOff(ctx, &wire.Error{Fault: wire.Refused, Message: err.Error()})
	}
	return err
}

// BackingOff returns why a vendor is being left alone, if it is.
func (c *Cache) BackingOff(ctx context.Context, a *vendors.Account) error {
	if delayed, ok := errors.AsType[*Delayed](c.newSession(a, &job{}).checkBackoffs(ctx)); ok {
		return delayed
	}
	return nil
}
