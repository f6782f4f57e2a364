package sim

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// Bucket is a rate and a burst, and shuts for a while when it is overrun.
type Bucket struct {
	tokens *rate.Limiter
	block  time.Duration

	mu      sync.Mutex
	reopens time.Time
}

// NewBucket returns a full bucket that gains perSecond tokens.
func NewBucket(perSecond float64, burst int, block time.Duration) *Bucket {
	return &Bucket{tokens: rate.NewLimiter(rate.Limit(perSecond), burst), block: block}
}

// Take reports whether a request is admitted.
func (b *Bucket) Take(now time.Time) bool {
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

// Window admits Limit requests in any Span of time. A refused request does not count.
type Window struct {
	Limit int
	Span  time.Duration
	// Status is that of a refusal; 0 means 429.
	Status int
	// Headers sends the X-RateLimit headers with every reply. NoRetryAfter leaves that header out of a refusal.
	Headers, NoRetryAfter bool

	mu       sync.Mutex
	admitted []time.Time
}

// take also returns how many requests are left, and when the oldest stops counting.
func (w *Window) take(now time.Time) (ok bool, left int, reset time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.admitted = slices.DeleteFunc(w.admitted, func(t time.Time) bool { return now.Sub(t) >= w.Span })
	ok = len(w.admitted) < w.Limit
	if ok {
		w.admitted = append(w.admitted, now)
	}
	return ok, w.Limit - len(w.admitted), w.admitted[0].Add(w.Span)
}

// Admit counts a request or refuses it, and sets the reply's headers.
func (w *Window) Admit(c *Call) *Refusal {
	ok, left, reset := w.take(c.Now)
	if w.Headers {
		c.ReplyHeader.Set("X-RateLimit-Limit", strconv.Itoa(w.Limit))
		c.ReplyHeader.Set("X-RateLimit-Remaining", strconv.Itoa(left))
		c.ReplyHeader.Set("X-RateLimit-Reset", strconv.FormatInt(reset.Add(time.Second-1).Unix(), 10))
	}
	if ok {
		return nil
	}
	if !w.NoRetryAfter {
		c.ReplyHeader.Set("Retry-After", strconv.Itoa(int(math.Ceil(reset.Sub(c.Now).Seconds()))))
	}
	return Refuse(cmp.Or(w.Status, http.StatusTooManyRequests), "more than %d requests in %s", w.Limit, w.Span)
}
