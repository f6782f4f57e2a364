package tools

import (
	"context"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

// A caller may have this many calls running, and this many more waiting for one of those to end.
const (
	maxRunning = 64
	maxWaiting = 1000
)

var errTooManyCalls = fmt.Errorf("this caller already has %d calls under way; wait for their answers, then ask again", maxRunning)

// slots bounds each caller's calls in flight. The zero value is ready to use.
type slots struct{ caller.Slots[queueKey] }

// queueKey keeps writes, and tools that reach no vendor, from waiting behind a caller's own questions.
type queueKey struct {
	caller        string
	writes, local bool
}

// take waits for a slot until ctx ends.
func (s *slots) take(ctx context.Context, t *Tool) (release func(), err error) {
	key := queueKey{caller.From(ctx).Name, t.Writes(), t.local}
	release, ok := s.Take(ctx, key, caller.Capacity{Running: maxRunning, Waiting: maxWaiting})
	if !ok {
		return nil, errTooManyCalls
	}
	return release, nil
}
