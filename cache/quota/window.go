package quota

import (
	"slices"
	"time"
)

// The vendor counts a request when it arrives, a little after we do.
const transit = time.Second

// window is the recent requests of a rate limit that is counted over any span of time.
type window []request

type request struct {
	At time.Time `json:"at"`
	By string    `json:"by,omitempty"`
	// Noticed is when At was first seen to lie in the future, after the clock stepped back. The request then counts
	// for a span from that moment, and again when the clock reaches At, as we cannot tell which clock was right.
	Noticed time.Time `json:"noticed,omitzero"`
}

type windowMeter struct {
	requests *window
	now      time.Time
	allowed  int
	// lapses holds how long each request that counts now will go on counting, shortest first.
	lapses []time.Duration
}

func (w *window) at(now time.Time, span time.Duration, allowed int) *windowMeter {
	span += transit
	m := &windowMeter{requests: w, now: now, allowed: allowed}
	*w = slices.DeleteFunc(*w, func(r request) bool { return now.Sub(r.At) >= span })
	for i := range *w {
		r := &(*w)[i]
		from := r.At
		if r.At.After(now) {
			if r.Noticed.IsZero() || r.Noticed.After(now) {
				r.Noticed = now
			}
			from = r.Noticed
		}
		if left := span - now.Sub(from); left > 0 {
			m.lapses = append(m.lapses, left)
		}
	}
	slices.Sort(m.lapses)
	return m
}

func (m *windowMeter) available() int { return m.allowed - len(m.lapses) }

func (m *windowMeter) wait(n int) time.Duration {
	if short := n - m.available(); short > 0 {
		return m.lapses[short-1]
	}
	return 0
}

func (m *windowMeter) spend(caller string) {
	*m.requests = append(*m.requests, request{At: m.now, By: caller})
}

func (m *windowMeter) spentBy(caller string) (n int) {
	for _, r := range *m.requests {
		if r.By == caller {
			n++
		}
	}
	return n
}

func (m *windowMeter) refund(paidAt time.Time) {
	if i := slices.IndexFunc(*m.requests, func(r request) bool { return r.At.Equal(paidAt) }); i >= 0 {
		*m.requests = slices.Delete(*m.requests, i, i+1)
	}
}
