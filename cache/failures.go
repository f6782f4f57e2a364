package cache

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// How long a vendor is left alone after each failure in a row. A scarce limit's first failure costs two queries and
// each later one a single query, so these keep an outage to three in any hour.
var (
	usualRests  = []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Second, 40 * time.Second, time.Minute}
	scarceRests = []time.Duration{5 * time.Minute, time.Hour}
)

// failures is what a session knows of earlier failures, and has recorded of its own.
type failures struct {
	// struck names the rests whose last try failed, which a success forgives.
	struck   []string
	scarce   bool
	recorded error
}

// restNames returns the names under which the whole vendor, this secret and this fetch are left alone.
func (s *session) restNames() (vendor, secret, topic string) {
	if s.topic != "" {
		topic = s.account.Key + "/" + s.topic
	}
	return s.account.QuotaKey, s.account.Key, topic
}

// checkRests fails at once, rather than wait: the asker is better served by an older copy, or by the reason.
func (s *session) checkRests(ctx context.Context) error {
	vendor, secret, topic := s.restNames()
	s.struck = nil
	for _, name := range []string{vendor, secret, topic} {
		if name == "" {
			continue
		}
		delay, failing, err := s.options.Ledger.Rest(ctx, name)
		if err != nil {
			return err
		}
		if delay.Wait > 0 {
			return &Delayed{Reason: delay.Reason, RetryAfter: delay.Wait}
		}
		if failing {
			s.struck = append(s.struck, name)
		}
	}
	return nil
}

// giveUp records an outage at once. So it does any failure of a scarce request, while it is still this request's turn.
// Other failures wait for finish, as the vendor's code may yet get round them.
func (s *session) giveUp(ctx context.Context, r vendors.Request, failure *vendors.Error) error {
	if r.Writes {
		s.recorded = failure // the read-back must not be kept away
	} else if failure.Fault == vendors.Outage || s.scarce {
		s.strike(ctx, failure)
	}
	return failure
}

// finish records how the fetch as a whole ended, and returns err.
func (s *session) finish(ctx context.Context, err error) error {
	if failure, ok := errors.AsType[*vendors.Error](err); ok && !errors.Is(s.recorded, failure) {
		s.strike(ctx, failure)
	}
	if err == nil || errors.Is(err, vendors.ErrNotModified) {
		for _, name := range s.struck {
			_ = s.options.Ledger.Forgive(ctx, name) // at worst the next rest is longer
		}
	}
	return err
}

func (s *session) strike(ctx context.Context, failure *vendors.Error) {
	s.recorded = failure
	vendor, secret, name := s.restNames()
	rests := usualRests
	if s.scarce {
		rests = scarceRests
	}
	switch {
	case failure.Fault == vendors.Throttled:
		return
	case failure.Fault == vendors.Outage, failure.Fault == vendors.Garbled && s.scarce:
		name = vendor
	case failure.Fault == vendors.BadSecret:
		name = secret
	case name == "":
		return
	}
	s.options.Log.Warn("a vendor failed", "vendor", s.account.Name, "error", failure.Message)
	// If this cannot be written, neither can the ledger, and so nothing more is sent.
	delay, _ := s.options.Ledger.Strike(context.WithoutCancel(ctx), name, failure.Message, rests)
	if failure.Fault == vendors.Outage || failure.Fault == vendors.Garbled {
		failure.RetryAfter = delay.Wait
	}
}

// stored passes on the result of storing a fetch. A disk with room for the ledger but not for the data
// would otherwise have the same query spent again on every question.
func (s *session) stored(ctx context.Context, err error) error {
	if err != nil && ctx.Err() == nil {
		s.strike(ctx, &vendors.Error{Fault: vendors.Refused, Message: err.Error()})
	}
	return err
}

// Resting returns why a vendor is being left alone, if it is.
func (c *Cache) Resting(ctx context.Context, a *vendors.Account) error {
	if delayed, ok := errors.AsType[*Delayed]((&session{Cache: c, account: a}).checkRests(ctx)); ok {
		return delayed
	}
	return nil
}
