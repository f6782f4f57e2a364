// Package quota owns the ledger: the count of requests made against each vendor limit, and the holds that keep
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

// Ledger counts requests against our share of each limit.
type Ledger struct {
	store *store.Store
	share float64
}

// NewLedger returns the ledger in a store. share is the part of each limit that we may use, above 0 and at most 1.
func NewLedger(s *store.Store, share float64) *Ledger { return &Ledger{store: s, share: share} }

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

// account is the stored state of one limit.
type account struct {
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

func (l *Ledger) meter(a *account, limit *wire.RateLimit, now time.Time) meter {
	if limit.Burst > 0 {
		return a.Bucket.at(now, l.Pace(limit), l.Allowed(limit))
	}
	return a.Window.at(now, limit.Per, l.Allowed(limit))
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
func (l *Ledger) Take(ctx context.Context, team string, limit *wire.RateLimit, c Claim) (paidAt time.Time, delay Delay, err error) {
	allowed := l.Allowed(limit)
	if allowed <= c.Keep {
		return paidAt, delay, plain.OwnReason(fmt.Sprintf("--quota-share %v leaves no room for this request in a limit of %d; raise it", l.share, limit.Requests))
	}
	who := pseudonym(c.Caller)
	err = update(ctx, l.store, limitName(team, limit), func(a *account, now time.Time) {
		m, room := l.meter(a, limit, now), 1+c.Keep
		if !c.First {
			room += a.Queue.ahead(who, now)
		}
		if c.Capped && m.spentBy(who) >= allowed-allowed/4 {
			room += allowed / 4
		}
		delay = a.Hold.remaining(now)
		if wait := m.wait(min(room, allowed)); wait > delay.Wait {
			delay = Delay{Wait: wait}
		}
		if delay.Wait > 0 {
			// Nobody stays for the wait at a scarce limit, so a place would only keep a request from those who come.
			if !limit.Scarce {
				a.Queue.join(who, now, delay.Wait)
			}
			return
		}
		a.Queue.leave(who)
		m.spend(who)
		paidAt = now
	})
	return paidAt, delay, err
}

// Refund takes back the request that was paid for at that time, since it never reached the vendor.
func (l *Ledger) Refund(ctx context.Context, team string, limit *wire.RateLimit, paidAt time.Time) error {
	return update(ctx, l.store, limitName(team, limit), func(a *account, now time.Time) { l.meter(a, limit, now).refund(paidAt) })
}

// Block stops a limit for every process, as a 429 asks.
func (l *Ledger) Block(ctx context.Context, team string, limit *wire.RateLimit, delay Delay) error {
	return update(ctx, l.store, limitName(team, limit), func(a *account, now time.Time) {
		if delay.Wait > a.Hold.remaining(now).Wait {
			a.Hold = newHold(now, delay)
		}
	})
}

// Balance is the state of one limit.
type Balance struct {
	Allowed, Used int
	// Blocked is what is left of a 429's hold. Next is how long until a request may be sent.
	Blocked Delay
	Next    time.Duration
}

// Balance reads a limit's state, and changes nothing.
func (l *Ledger) Balance(ctx context.Context, team string, limit *wire.RateLimit) (Balance, error) {
	a, now, err := read[account](ctx, l.store, limitName(team, limit))
	m := l.meter(&a, limit, now)
	b := Balance{Allowed: l.Allowed(limit), Used: l.Allowed(limit) - m.available(), Blocked: a.Hold.remaining(now)}
	if b.Allowed > 0 {
		b.Next = max(b.Blocked.Wait, m.wait(1))
	}
	return b, err
}

func limitName(team string, limit *wire.RateLimit) string {
	return "limit/" + team + "/" + limit.Name
}

func decode[State any](entry store.LedgerState) (state State, err error) {
	if len(entry.State) > 0 {
		err = json.Unmarshal(entry.State, &state)
	}
	return state, err
}

func read[State any](ctx context.Context, s *store.Store, name string) (state State, now time.Time, err error) {
	entry, err := s.Ledger(ctx, name)
	if err == nil {
		state, err = decode[State](entry)
	}
	return state, entry.Now, err
}

func update[State any](ctx context.Context, s *store.Store, name string, change func(*State, time.Time)) error {
	return s.UpdateLedger(ctx, name, func(entry store.LedgerState) ([]byte, error) {
		state, err := decode[State](entry)
		if err != nil {
			return nil, err
		}
		change(&state, entry.Now.UTC())
		return json.Marshal(state)
	})
}
