package caller

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"
)

// Capacity is how many may hold a slot at once, and how many more may wait for one.
type Capacity struct{ Running, Waiting int }

// Slots bounds the work under way for each key, and serves those who wait in order of arrival. The zero value is ready to use.
type Slots[Key comparable] struct {
	mu     sync.Mutex
	queues map[Key]*queue
}

type queue struct {
	running *semaphore.Weighted
	// users counts those that run or wait.
	users int
}

// Take waits for a slot until ctx ends. A free one is taken even after that, as the work may need no waiting.
// All who use one key must give the same capacity.
func (s *Slots[Key]) Take(ctx context.Context, key Key, capacity Capacity) (release func(), ok bool) {
	q := s.join(key, capacity)
	if q == nil {
		return nil, false
	}
	taken := q.running.TryAcquire(1) || q.running.Acquire(ctx, 1) == nil
	if !taken {
		s.leave(key, q)
		return nil, false
	}
	return func() {
		q.running.Release(1)
		s.leave(key, q)
	}, true
}

// join returns nil if the key's queue is full.
func (s *Slots[Key]) join(key Key, capacity Capacity) *queue {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queues == nil {
		s.queues = map[Key]*queue{}
	}
	if s.queues[key] == nil {
		s.queues[key] = &queue{running: semaphore.NewWeighted(int64(capacity.Running))}
	}
	q := s.queues[key]
	if q.users-capacity.Running >= capacity.Waiting {
		return nil
	}
	q.users++
	return q
}

func (s *Slots[Key]) leave(key Key, q *queue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q.users--
	if q.users == 0 {
		delete(s.queues, key)
	}
}
