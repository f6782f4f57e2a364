package tools

import (
	"context"
	"fmt"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

// A caller may have this many calls running, and this many more waiting for one of those to end.
const (
	maxRunning = 64
	maxWaiting = 1000
)

var errTooManyCalls = fmt.Errorf("this caller already has %d calls under way; wait for their answers, then ask again", maxRunning)

// slots bounds each caller's calls in flight. The zero value is ready to use.
type slots struct {
	mu     sync.Mutex
	queues map[queueKey]*queue
}

// queueKey keeps writes, and tools that reach no vendor, from waiting behind a caller's own questions.
type queueKey struct {
	caller        string
	writes, local bool
}

type queue struct {
	running chan struct{}
	// calls counts those that run or wait.
	calls int
}

// take waits for a slot until ctx ends.
func (s *slots) take(ctx context.Context, t *Tool) (release func(), err error) {
	key := queueKey{caller.From(ctx).Name, t.Writes(), t.local}
	q := s.join(key)
	if q == nil {
		return nil, errTooManyCalls
	}
	release = func() {
		<-q.running
		s.leave(key, q)
	}
	// A free slot is taken even if ctx has ended, as the tool may still answer from what is held.
	select {
	case q.running <- struct{}{}:
		return release, nil
	default:
	}
	select {
	case q.running <- struct{}{}:
		return release, nil
	case <-ctx.Done():
		s.leave(key, q)
		return nil, errTooManyCalls
	}
}

func (s *slots) join(key queueKey) *queue {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queues == nil {
		s.queues = map[queueKey]*queue{}
	}
	if s.queues[key] == nil {
		s.queues[key] = &queue{running: make(chan struct{}, maxRunning)}
	}
	q := s.queues[key]
	if q.calls == maxRunning+maxWaiting {
		return nil
	}
	q.calls++
	return q
}

func (s *slots) leave(key queueKey, q *queue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if q.calls--; q.calls == 0 {
		delete(s.queues, key)
	}
}
