package quota

import (
	"context"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// hold keeps requests back for a while.
type hold struct {
	Since  time.Time     `json:"since"`
	For    time.Duration `json:"for"`
	Reason string        `json:"reason"`
	// OwnWords is Reason without what it quotes. Earlier releases stored none, so all of their Reason may be the vendor's.
	OwnWords string `json:"own_words,omitempty"`
}

func newHold(now time.Time, delay Delay) hold {
	return hold{Since: now, For: delay.Wait, Reason: delay.Reason.Full, OwnWords: delay.Reason.Own}
}

// remaining restarts a hold that began in the future, so that a clock stepping back neither ends nor prolongs it much.
func (h *hold) remaining(now time.Time) Delay {
	if h.Since.After(now) {
		h.Since = now
	}
	if left := h.Since.Add(h.For).Sub(now); left > 0 {
		return Delay{Wait: left, Reason: plain.Reason{Full: h.Reason, Own: h.OwnWords}}
	}
	return Delay{}
}

// backoff is a hold that follows failures, and grows with each one in a row.
type backoff struct {
	Hold     hold `json:"hold,omitzero"`
	Failures int  `json:"strikes,omitempty"`
}

// Failures further apart than this are not in a row.
const resetAfter = 2 * time.Hour

// Backoff returns what is left of the back-off of that name, and whether the last try under it failed.
func (l *Ledger) Backoff(ctx context.Context, name string) (delay Delay, failing bool, err error) {
	state, now, err := read[backoff](ctx, l.store, backoffName(name))
	if err == nil && state.Hold.Since.After(now) {
		// The restart is stored, or else every read would begin it again.
		err = update(ctx, l.store, backoffName(name), func(state *backoff, now time.Time) { state.Hold.remaining(now) })
	}
	delay = state.Hold.remaining(now)
	failing = state.Failures > 0 && now.Sub(state.Hold.Since) < resetAfter
	return delay, failing, err
}

// RecordFailure records a failure and starts a back-off: the first of steps for a first failure, and so on to the last.
// Requests that fail together count once.
func (l *Ledger) RecordFailure(ctx context.Context, name string, reason plain.Reason, steps []time.Duration) (delay Delay, err error) {
	err = update(ctx, l.store, backoffName(name), func(state *backoff, now time.Time) {
		if now.Sub(state.Hold.Since) >= resetAfter {
			state.Failures = 0
		}
		if state.Hold.remaining(now).Wait == 0 {
			step := steps[min(state.Failures, len(steps)-1)]
			state.Hold = newHold(now, Delay{Wait: step, Reason: reason})
			state.Failures++
		}
		delay = state.Hold.remaining(now)
	})
	return delay, err
}

// RecordSuccess records a success, so that the next failure is a first one. A back-off that is under way runs on.
func (l *Ledger) RecordSuccess(ctx context.Context, name string) error {
	return update(ctx, l.store, backoffName(name), func(state *backoff, now time.Time) {
		if state.Hold.remaining(now).Wait == 0 {
			*state = backoff{}
		}
	})
}

// EndBackoff ends a back-off at once.
func (l *Ledger) EndBackoff(ctx context.Context, name string) error {
	return update(ctx, l.store, backoffName(name), func(state *backoff, _ time.Time) { *state = backoff{} })
}

// backoffName's prefix is part of the store's format.
func backoffName(name string) string { return "rest/" + name }
