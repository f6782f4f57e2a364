package fetch

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// How long a vendor is left alone after each failure in a row. A scarce rate limit's first failure costs two queries and
// each later one a single query, so these keep an outage to three in any hour.
var (
	usualBackoffs  = []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Second, 40 * time.Second, time.Minute}
	scarceBackoffs = []time.Duration{5 * time.Minute, time.Hour}
)

// How long a refusal that will not change is remembered, and how long this process leaves a vendor that it cannot reach.
const unsupportedFor, unreachedFor = 24 * time.Hour, 5 * time.Second

// localBackoff keeps this process, and no other, from a vendor that it could not connect to.
type localBackoff struct {
	reason plain.Reason
	until  time.Time
}

// A back-off in the ledger leaves alone the whole vendor, one secret, one topic, or a subject that is unsupported.
// These are their names. A session with no topic or no subject has the empty name for it.

func (s *Session) vendorBackoff() string { return s.account.Client.QuotaKey }

func (s *Session) secretBackoff() string { return s.dataKey }

func (s *Session) topicBackoff() string {
	switch {
	case s.purpose.Topic == "":
		return ""
	case s.job.priority == Spare:
		return s.dataKey + "/" + s.purpose.Topic + "/spare"
	}
	return s.dataKey + "/" + s.purpose.Topic
}

func (s *Session) unsupportedBackoff() string {
	if s.purpose.Subject == "" {
		return ""
	}
	return s.dataKey + "/unsupported/" + s.purpose.Subject
}

// BackingOff returns why a vendor is being left alone, if it is.
func (f *Fetcher) BackingOff(ctx context.Context, account *vendors.Account) error {
	if account.Client == nil {
		return nil
	}
	if err := f.liveSession(ctx, account).CheckBackoffs(ctx); IsDelayed(err) {
		return err
	}
	return nil
}

// CheckBackoffs returns why the fetch must not begin, as Send would. It fails at once, rather than wait:
// the asker is better served by an older copy, or by the reason.
func (s *Session) CheckBackoffs(ctx context.Context) error {
	if err := s.fetcher.checkUnreached(s.account); err != nil {
		return err
	}
	if err := s.checkUnsupported(ctx); err != nil {
		return err
	}
	s.failing = nil
	for _, name := range []string{s.vendorBackoff(), s.secretBackoff(), s.topicBackoff()} {
		if name == "" {
			continue
		}
		delay, failing, err := s.ledger.Backoff(ctx, name)
		if err != nil {
			return err
		}
		if delay.Wait > 0 {
			return &Delayed{Cause: BackingOff, Reason: delay.Reason, RetryAfter: delay.Wait}
		}
		if failing {
			s.failing = append(s.failing, name)
		}
	}
	return nil
}

func (f *Fetcher) checkUnreached(account *vendors.Account) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if backoff := f.unreached[account.Client.QuotaKey]; time.Now().Before(backoff.until) {
		return &Delayed{Cause: BackingOff, Reason: backoff.reason, RetryAfter: time.Until(backoff.until)}
	}
	return nil
}

func (f *Fetcher) recordUnreached(account *vendors.Account, failure *wire.Error) {
	f.options.Log.Warn("a vendor could not be reached", "vendor", account.Vendor.Name, "error", failure.Message)
	failure.RetryAfter = unreachedFor
	f.mu.Lock()
	defer f.mu.Unlock()
	f.unreached[account.Client.QuotaKey] = localBackoff{reason: failure.Reason(), until: time.Now().Add(unreachedFor)}
}

func (s *Session) checkUnsupported(ctx context.Context) error {
	name := s.unsupportedBackoff()
	if name == "" {
		return nil
	}
	if s.purpose.Force {
		return s.ledger.EndBackoff(ctx, name)
	}
	delay, _, err := s.ledger.Backoff(ctx, name)
	if err != nil || delay.Wait == 0 {
		return err
	}
	s.recorded = wire.NewError(wire.Unsupported, delay.Reason)
	return s.recorded
}

// giveUp records an outage at once. So it does any failure of a scarce request, while it is still this request's turn.
// Other failures wait for Finish, as the vendor's code may yet get round them.
func (s *Session) giveUp(ctx context.Context, request wire.Request, failure *wire.Error) error {
	if request.Writes {
		s.recorded = failure // the read-back must not be kept away
	} else if failure.Fault == wire.Outage || s.scarce {
		s.backOff(ctx, failure)
	}
	return failure
}

// Finish records how the fetch as a whole ended, and returns err.
func (s *Session) Finish(ctx context.Context, err error) error {
	if failure, ok := errors.AsType[*wire.Error](err); ok && !errors.Is(s.recorded, failure) {
		s.backOff(ctx, failure)
	}
	if err == nil || errors.Is(err, wire.ErrNotModified) {
		for _, name := range s.failing {
			_ = s.ledger.RecordSuccess(ctx, name) // at worst the next back-off is longer
		}
	}
	return err
}

// Stored records how storing the fetch ended, and returns err. A disk with room for the ledger but not for the data
// would otherwise have the same query spent again on every question.
func (s *Session) Stored(ctx context.Context, err error) error {
	if err != nil && ctx.Err() == nil {
		reason := plain.Reason{Full: err.Error(), Own: ownWords(s.account, err)}
		s.backOff(ctx, wire.NewError(wire.Refused, reason))
	}
	return err
}

func (s *Session) backOff(ctx context.Context, failure *wire.Error) {
	s.recorded = failure
	if failure.Fault == wire.Unreached {
		s.fetcher.recordUnreached(s.account, failure)
		return
	}
	name := s.backoffFor(failure.Fault)
	if name == "" {
		return
	}
	s.fetcher.options.Log.Warn("a vendor failed", "vendor", s.account.Vendor.Name, "error", failure.Message)
	// If this cannot be written, neither can the ledger, and so nothing more is sent.
	delay, _ := s.ledger.RecordFailure(context.WithoutCancel(ctx), name, failure.Reason(), s.stepsFor(failure.Fault))
	if failure.Fault == wire.Outage || failure.Fault == wire.Garbled {
		failure.RetryAfter = delay.Wait
	}
}

// backoffFor returns the name of the back-off that a fault starts, or "" if it starts none.
func (s *Session) backoffFor(fault wire.Fault) string {
	switch {
	case fault == wire.Throttled, fault == wire.OldSecret:
		return ""
	case fault == wire.Unsupported && s.requests == 0:
		return "" // what took no request follows from a setting, which may change
	case fault == wire.Unsupported:
		return s.unsupportedBackoff()
	case fault == wire.Outage && !s.purpose.OfList, fault == wire.Garbled && s.scarce:
		return s.vendorBackoff()
	case fault == wire.BadSecret:
		return s.secretBackoff()
	}
	return s.topicBackoff()
}

func (s *Session) stepsFor(fault wire.Fault) []time.Duration {
	switch {
	case fault == wire.Unsupported:
		return []time.Duration{unsupportedFor}
	case s.scarce:
		return scarceBackoffs
	}
	return usualBackoffs
}
