package fetch

import (
	"context"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	maxTries = 3
	// The pause before a request's second try is about this long, and each later one twice the last.
	firstRetry = 400 * time.Millisecond
)

// triesFor returns how many times in all a request may be sent that meets this fault.
func (s *Session) triesFor(request wire.Request, fault wire.Fault) int {
	switch {
	case fault == wire.Unreached:
		return 2
	case fault != wire.Outage && fault != wire.Throttled:
		return 1
	case !request.RateLimit.Scarce || request.FollowUp && request.RateLimit.FreePages:
		return maxTries
	case len(s.failing) > 0:
		return 1
	default:
		return 2
	}
}

// UnderLatestSecret runs work, and once more from the start if the account's secret was replaced meanwhile.
func UnderLatestSecret(work func() error) error {
	if err := work(); !HasFault(err, wire.OldSecret) {
		return err
	}
	return work()
}

// SitOutOutages runs work again after each short outage, for as long as that changes how much of it remains.
func SitOutOutages(ctx context.Context, work func() error, remaining func() int) error {
	fruitless, lastRemaining := 0, -1
	for {
		err := work()
		if err == nil {
			return nil
		}
		if left := remaining(); left != lastRemaining {
			lastRemaining = left
			fruitless = 0
		}
		fruitless++
		wait := time.Duration(plain.Seconds(RetryAfter(err))) * time.Second
		if fruitless == maxTries || wait == 0 || wait > unattendedPatience {
			return err
		}
		if interrupted := sleep(ctx, wait); interrupted != nil {
			return err
		}
	}
}
