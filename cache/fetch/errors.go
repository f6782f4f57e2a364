package fetch

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// ShortWait is how soon a fetch that is under way is worth asking about again.
const ShortWait = 5 * time.Second

// ErrLoading means that the caller's time ran out first.
var ErrLoading = errors.New("still loading")

// Delayed means that a request was not sent, and may be after a while.
type Delayed struct {
	Cause      Cause
	Reason     plain.Reason
	RetryAfter time.Duration
}

func (d *Delayed) Error() string { return d.Reason.Full + tryAgainIn(d.RetryAfter) }

func tryAgainIn(wait time.Duration) string { return "; try again in " + plain.Wait(wait) }

// Cause is what a request waits for.
type Cause int

const (
	// AwaitingVendor is a wait that the vendor has asked for, or for its replies.
	AwaitingVendor Cause = iota
	// ShareSpent is a wait for room in our own share of a rate limit. Nothing is wrong at the vendor.
	ShareSpent
	// BackingOff is a wait that follows a failure.
	BackingOff
)

// IsDelayed reports whether err is a *Delayed.
func IsDelayed(err error) bool {
	_, delayed := errors.AsType[*Delayed](err)
	return delayed
}

// IsUnsupported reports whether err is a refusal that asking again will not change.
func IsUnsupported(err error) bool { return HasFault(err, wire.Unsupported) }

// HasFault reports whether err is a vendor's failure of that kind.
func HasFault(err error, fault wire.Fault) bool {
	failure, ok := errors.AsType[*wire.Error](err)
	return ok && failure.Fault == fault
}

func outOfTime(err error) bool {
	return errors.Is(err, ErrLoading) || errors.Is(err, context.DeadlineExceeded) && errors.Unwrap(err) == nil
}

// RetryAfter returns how long a wait would help after err, or 0 if none would.
func RetryAfter(err error) time.Duration {
	if outOfTime(err) {
		return ShortWait
	}
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.RetryAfter > 0 {
		return failure.RetryAfter
	}
	if delayed, ok := errors.AsType[*Delayed](err); ok {
		return delayed.RetryAfter
	}
	return 0
}

// ReasonFor puts into words why a fetch from an account failed, and when to try again.
func ReasonFor(account *vendors.Account, err error) plain.Reason {
	if outOfTime(err) {
		return plain.OwnReason(account.Title + " has not answered yet" + tryAgainIn(ShortWait))
	}
	reason := plain.Reason{Full: err.Error(), Own: ownWords(account, err)}
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.RetryAfter > 0 {
		reason.Full = failure.Message + tryAgainIn(failure.RetryAfter)
	}
	if wait := RetryAfter(err); wait > 0 {
		reason.Own += tryAgainIn(wait)
	}
	return reason
}

// ownWords says what went wrong without quoting anybody. An error that does not set such words apart gives none of its text.
func ownWords(account *vendors.Account, err error) string {
	var marked plain.Reason
	if failure, ok := errors.AsType[*wire.Error](err); ok {
		marked = failure.Reason()
	} else if delayed, ok := errors.AsType[*Delayed](err); ok {
		marked = delayed.Reason
	} else {
		marked, _ = errors.AsType[plain.Reason](err)
	}
	_, storeFailed := errors.AsType[*store.Error](err)
	switch {
	case marked.Own != "":
		return marked.Own
	case storeFailed:
		return "the server's store cannot be used"
	case errors.Is(err, account.Problem):
		return account.Title + " is not set up correctly"
	}
	return account.Title + "'s data could not be fetched"
}
