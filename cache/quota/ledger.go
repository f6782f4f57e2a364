// Package quota owns the ledger: the count of requests made against each rate limit, and the holds that keep
// every process away from a vendor for a while. All of it lives in the store and runs on the store's clock.
package quota

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Ledger counts requests against our share of each rate limit.
type Ledger struct {
	store *store.Store
	share float64
}

// NewLedger returns the ledger in a store. share is the part of each rate limit that we may use, above 0 and at most 1.
func NewLedger(db *store.Store, share float64) *Ledger { return &Ledger{store: db, share: share} }

// Allowed returns how many requests we may send at once: our share of the burst, or else of the window.
func (l *Ledger) Allowed(limit *wire.RateLimit) int {
	if limit.Burst > 0 {
		return l.shareOf(limit.Burst)
	}
	return l.shareOf(limit.Requests)
}

// Pace returns the time that each request takes once those allowed at once are spent.
func (l *Ledger) Pace(limit *wire.RateLimit) time.Duration {
	return limit.Per / time.Duration(max(1, l.shareOf(limit.Requests)))
}

func (l *Ledger) shareOf(n int) int { return roundDown(float64(n) * l.share) }

// roundDown does not lose a request to float error: 0.29 of 100 is 29.
func roundDown(requests float64) int { return int(math.Floor(requests + 1e-9)) }

// limitState is what is stored of one rate limit.
type limitState struct {
	Window window `json:"window,omitempty"`
	Bucket bucket `json:"bucket,omitzero"`
	// Hold is set by a 429.
	Hold  hold  `json:"hold,omitzero"`
	Queue queue `json:"queue,omitempty"`
}

// meter is a way of counting requests.
type meter interface {
	// available returns how many requests may be sent now.
	available() int
	// wait returns how long until n may be.
	wait(n int) time.Duration
	spend(caller string)
	// spentBy returns how many of the requests that count now are a caller's, where the meter keeps track.
	spentBy(caller string) int
	refund(paidAt time.Time)
}

func (l *Ledger) meter(state *limitState, limit *wire.RateLimit, now time.Time) meter {
	if limit.Burst > 0 {
		return state.Bucket.at(now, l.Pace(limit), l.Allowed(limit))
	}
	return state.Window.at(now, limit.Per, l.Allowed(limit))
}

// Delay is why a request may not be sent yet. The zero Delay means that it may.
type Delay struct {
	Wait time.Duration
	// Reason is empty when it is only our share that is spent.
	Reason plain.Reason
}

// Held reports whether the wait is a hold that the vendor's reply started, rather than for room in our share.
func (d Delay) Held() bool { return d.Reason != plain.Reason{} }

// Claim is the terms on which a request is sent.
type Claim struct {
	// Keep is how many requests it must leave for others.
	Keep int
	// Caller takes turns with other callers. A request that has none goes after all who are waiting.
	Caller string
	// Capped leaves a quarter of a window to other callers, who might otherwise wait longer than a call lasts.
	Capped bool
	// First goes before all who are waiting.
	First bool
}

// Take writes one request into the ledger and returns when it did, or else says how long to wait.
// Nothing may be sent unless delay and err are both zero.
func (l *Ledger) Take(ctx context.Context, quotaKey string, limit *wire.RateLimit, claim Claim) (paidAt time.Time, delay Delay, err error) {
	allowed := l.Allowed(limit)
	if allowed <= claim.Keep {
		noRoom := fmt.Sprintf("--quota-share %v leaves no room for this request in a limit of %d; raise it", l.share, limit.Requests)
		return time.Time{}, Delay{}, plain.OwnReason(noRoom)
	}
	who := pseudonym(claim.Caller)
	err = update(ctx, l.store, limitName(quotaKey, limit), func(state *limitState, now time.Time) {
		counter := l.meter(state, limit, now)
		room := 1 + claim.Keep
		if !claim.First {
			room += state.Queue.ahead(who, now)
		}
		if claim.Capped && counter.spentBy(who) >= allowed-allowed/4 {
			room += allowed / 4
		}
		delay = state.Hold.remaining(now)
		if wait := counter.wait(min(room, allowed)); wait > delay.Wait {
			delay = Delay{Wait: wait}
		}
		if delay.Wait > 0 {
			// Nobody stays for the wait at a scarce limit, so a place would only keep a request from those who come.
			if !limit.Scarce {
				state.Queue.join(who, now, delay.Wait)
			}
			return
		}
		state.Queue.leave(who)
		counter.spend(who)
		paidAt = now
	})
	return paidAt, delay, err
}

// Refund takes back the request that was paid for at that time, since it never reached the vendor.
func (l *Ledger) Refund(ctx context.Context, quotaKey string, limit *wire.RateLimit, paidAt time.Time) error {
	return update(ctx, l.store, limitName(quotaKey, limit), func(state *limitState, now time.Time) {
		l.meter(state, limit, now).refund(paidAt)
	})
}

// Block stops a rate limit for every process, as a 429 asks.
func (l *Ledger) Block(ctx context.Context, quotaKey string, limit *wire.RateLimit, delay Delay) error {
	return update(ctx, l.store, limitName(quotaKey, limit), func(state *limitState, now time.Time) {
		if delay.Wait > state.Hold.remaining(now).Wait {
			state.Hold = newHold(now, delay)
		}
	})
}

// Balance is the state of one rate limit.
type Balance struct {
	Allowed, Used int
	// Blocked is what is left of a 429's hold. Next is how long until a request may be sent.
	Blocked Delay
	Next    time.Duration
}

// Balance reads a rate limit's state, and changes nothing.
func (l *Ledger) Balance(ctx context.Context, quotaKey string, limit *wire.RateLimit) (Balance, error) {
	state, now, err := read[limitState](ctx, l.store, limitName(quotaKey, limit))
	counter := l.meter(&state, limit, now)
	balance := Balance{Allowed: l.Allowed(limit), Used: l.Allowed(limit) - counter.available(), Blocked: state.Hold.remaining(now)}
	if balance.Allowed > 0 {
		balance.Next = max(balance.Blocked.Wait, counter.wait(1))
	}
	return balance, err
}

// limitPrefix is part of the store's format.
const limitPrefix = "limit/"

func limitName(quotaKey string, limit *wire.RateLimit) string {
	return limitPrefix + quotaKey + "/" + limit.Name
}

func decode[State any](stored store.LedgerState) (state State, err error) {
	if len(stored.State) > 0 {
		err = json.Unmarshal(stored.State, &state)
	}
	return state, err
}

func read[State any](ctx context.Context, db *store.Store, name string) (state State, now time.Time, err error) {
	stored, err := db.Ledger(ctx, name)
	if err == nil {
		state, err = decode[State](stored)
	}
	return state, stored.Now, err
}

func update[State any](ctx context.Context, db *store.Store, name string, change func(*State, time.Time)) error {
	return db.UpdateLedger(ctx, name, func(stored store.LedgerState) ([]byte, error) {
		state, err := decode[State](stored)
		if err != nil {
			return nil, err
		}
		change(&state, stored.Now.UTC())
		return json.Marshal(state)
	})
}
