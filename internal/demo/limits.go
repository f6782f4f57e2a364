package demo

import (
	"math"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// bucket is a rate and a burst, and shuts for a while when it is overrun.
type bucket struct {
	tokens *rate.Limiter
	block  time.Duration

	mu      sync.Mutex
	reopens time.Time
}

func (b *bucket) take(now time.Time) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if now.Before(b.reopens) {
		return false
	}
	if !b.tokens.AllowN(now, 1) {
		b.reopens = now.Add(b.block)
		return false
	}
	return true
}

// window admits limit requests in any span of time. A refused request does not count.
type window struct {
	limit int
	span  time.Duration

	mu       sync.Mutex
	admitted []time.Time
}

// take also returns how many requests are left, and when the oldest stops counting.
func (w *window) take(now time.Time) (ok bool, left int, reset time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.admitted = slices.DeleteFunc(w.admitted, func(t time.Time) bool { return now.Sub(t) >= w.span })
	if ok = len(w.admitted) < w.limit; ok {
		w.admitted = append(w.admitted, now)
	}
	return ok, w.limit - len(w.admitted), w.admitted[0].Add(w.span)
}

func (c *call) retryAt(t time.Time) {
	c.replyHeader.Set("Retry-After", strconv.Itoa(int(math.Ceil(t.Sub(c.now).Seconds()))))
}
