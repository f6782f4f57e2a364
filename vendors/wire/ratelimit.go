package wire

import (
	"cmp"
	"fmt"
	"time"
)

// RateLimit is one of a vendor's quotas, in full: the ledger takes our share of it.
type RateLimit struct {
	// Name keys the ledger, so it may never change.
	Name     string
	Requests int
	Per      time.Duration
	// Burst makes the limit a token bucket. Without it, Requests are counted over any span of Per.
	Burst int
	// Block is how long a 429 lasts when it does not say.
	Block time.Duration
	// FreePages means that only a query's first page counts.
	FreePages bool
	// Scarce requests are sent one at a time, retried once at most, and followed by a long back-off when they fail.
	Scarce bool
	// Reserve is how many requests are kept for fetching facts.
	Reserve int
}

var spanWords = map[time.Duration]string{time.Second: "a second", time.Minute: "a minute", time.Hour: "an hour", 24 * time.Hour: "a day"}

// String describes the rate limit in words.
func (l *RateLimit) String() string {
	span := cmp.Or(spanWords[l.Per], "in "+l.Per.String())
	words := fmt.Sprintf("%d %s", l.Requests, span)
	if l.Burst > 0 {
		words += fmt.Sprintf(", in bursts of %d", l.Burst)
	}
	return words
}
