package fetch

import (
	"context"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

// Work that nobody waits for any more goes on through waits of up to this long.
const unattendedPatience = 2 * time.Minute

// Priority is how much of a quota a job may take.
type Priority int

const (
	// Foreground work is a question's. It may take it all while someone is waiting.
	Foreground Priority = iota
	// Background work leaves part of each rate limit to questions, except of a scarce one.
	Background
	// Spare work is what nobody asked for. It leaves part of every rate limit, and its refusals hold up nothing else.
	Spare
)

// Job is a piece of work and the callers who are waiting for it.
type Job struct {
	fetcher  *Fetcher
	priority Priority

	cancel context.CancelFunc
	done   chan struct{}
	err    error
	// abandonedBy is the last caller to leave, while nobody is waiting. The lock of jobs guards it.
	abandonedBy *waiter

	mu      sync.Mutex
	waiters map[*waiter]bool
	// stall is the job's latest wait for quota, which ends at stallUntil.
	stall      *Delayed
	stallUntil time.Time
}

type waiter struct {
	caller caller.Caller
	// deadline is zero for a caller who will wait for ever.
	deadline time.Time
	// released receives the wait that this caller has no time for.
	released chan *Delayed
}

func (w *waiter) canWaitUntil(t time.Time) bool { return w.deadline.IsZero() || t.Before(w.deadline) }

// Priority returns the priority that the job was started with.
func (j *Job) Priority() Priority { return j.priority }

// Urgent reports whether a question is waiting on the job.
func (j *Job) Urgent() bool {
	_, urgent := j.asker()
	return urgent
}

func (j *Job) addWaiter(ctx context.Context) *waiter {
	added := &waiter{caller: caller.From(ctx), released: make(chan *Delayed, 1)}
	added.deadline, _ = ctx.Deadline()
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.waiters == nil {
		j.waiters = map[*waiter]bool{}
	}
	j.waiters[added] = true
	if left := time.Until(j.stallUntil); left > 0 && !added.canWaitUntil(j.stallUntil) {
		added.released <- &Delayed{Cause: j.stall.Cause, Reason: j.stall.Reason, RetryAfter: left}
	}
	return added
}

func (j *Job) removeWaiter(leaver *waiter) (stillWaiting int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	delete(j.waiters, leaver)
	return len(j.waiters)
}

// asker returns one of the callers whose question is waiting on the job, at random, so that any of their turns may serve it.
func (j *Job) asker() (asker caller.Caller, found bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for w := range j.waiters {
		return w.caller, j.priority == Foreground
	}
	return caller.Caller{}, false
}

// urgentUntil reports whether a question has the time to wait on the job for that long.
func (j *Job) urgentUntil(t time.Time) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.priority == Foreground && j.anyCanWaitLocked(t)
}

func (j *Job) anyCanWaitLocked(until time.Time) bool {
	for w := range j.waiters {
		if w.canWaitUntil(until) {
			return true
		}
	}
	return false
}

// sitsOut decides whether the job sits out a wait for quota. If so, it releases the callers who have no time for it.
// Work that is worth finishing unattended waits even if they all leave.
func (j *Job) sitsOut(delayed *Delayed, worthFinishing bool) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	until := time.Now().Add(delayed.RetryAfter)
	j.stall, j.stallUntil = delayed, until
	goesOnUnattended := worthFinishing && delayed.RetryAfter <= unattendedPatience
	if !goesOnUnattended && !j.anyCanWaitLocked(until) {
		return false
	}
	for w := range j.waiters {
		if !w.canWaitUntil(until) && len(w.released) == 0 {
			w.released <- delayed
		}
	}
	return true
}
