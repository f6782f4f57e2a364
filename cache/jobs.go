package cache

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

const (
	// Work that nobody waits for any more goes on through waits for quota of up to this long.
	unattendedPatience = 2 * time.Minute
	// A job that is left behind is dropped once there are this many jobs, or its caller has left this many behind,
	// so that a loop cannot pile up work.
	maxJobs, maxAbandoned = 256, 32
)

// errLoading means that the caller's time ran out first.
var errLoading = errors.New("still loading")

// jobs runs fetches apart from the calls that want them, once for all callers in this process.
type jobs struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu     sync.Mutex
	byName map[string]*job
}

func newJobs() *jobs {
	ctx, cancel := context.WithCancel(context.Background())
	return &jobs{ctx: ctx, cancel: cancel, byName: map[string]*job{}}
}

func (js *jobs) close() {
	js.mu.Lock()
	js.cancel()
	js.mu.Unlock()
	js.running.Wait()
}

// priority is how much of a quota a job may take.
type priority int

const (
	// foreground work is a question's. It may take it all while someone is waiting.
	foreground priority = iota
	// background work leaves part of each limit to questions, except of a scarce one.
	background
	// spare work is what nobody asked for. It leaves part of every limit, and its refusals hold up nothing else.
	spare
)

// list returns the jobs of that priority that are under way.
func (js *jobs) list(p priority) (list []*job) {
	js.mu.Lock()
	defer js.mu.Unlock()
	for _, j := range js.byName {
		if j.priority == p {
			list = append(list, j)
		}
	}
	return list
}

// job is a piece of work and the callers who are waiting for it.
type job struct {
	priority priority

	cancel context.CancelFunc
	done   chan struct{}
	err    error

	mu      sync.Mutex
	waiters map[*waiter]bool
	// abandonedBy is the last caller to leave, while nobody is waiting. The lock of jobs guards it.
	abandonedBy *waiter
	// stall is the job's present wait for quota.
	stall      *Delayed
	stallUntil time.Time
}

type waiter struct {
	caller string
	// deadline is zero for a caller who will wait for ever.
	deadline time.Time
	// released receives the wait that this caller has no time for.
	released chan *Delayed
}

func (w *waiter) canWaitUntil(t time.Time) bool { return w.deadline.IsZero() || t.Before(w.deadline) }

// await runs work, or joins the run of the same name, and waits for as long as that is of use to the caller.
func (js *jobs) await(ctx context.Context, name string, p priority, work func(context.Context, *job) error) error {
	js.mu.Lock()
	j := js.byName[name]
	fresh := j == nil
	if fresh {
		j = &job{priority: p}
	}
	w := j.addWaiter(ctx)
	j.abandonedBy = nil
	if fresh {
		js.startLocked(name, j, work)
	}
	js.mu.Unlock()
	defer js.leave(name, j, w)

	select {
	case <-j.done:
		return j.err
	case delayed := <-w.released:
		return delayed
	case <-ctx.Done():
		return errLoading
	}
}

// detach starts work that nobody waits for, unless some of that name is under way.
func (js *jobs) detach(name string, p priority, work func(context.Context, *job) error) {
	js.mu.Lock()
	defer js.mu.Unlock()
	if js.byName[name] == nil {
		js.startLocked(name, &job{priority: p}, work)
	}
}

func (js *jobs) startLocked(name string, j *job, work func(context.Context, *job) error) {
	ctx, cancel := context.WithCancel(js.ctx)
	j.cancel, j.done = cancel, make(chan struct{})
	if j.err = ctx.Err(); j.err != nil {
		close(j.done)
		return
	}
	js.byName[name] = j
	js.running.Go(func() {
		defer cancel()
		j.err = recovered(func() error { return work(ctx, j) })
		js.mu.Lock()
		defer js.mu.Unlock()
		js.forgetLocked(name, j)
		close(j.done)
	})
}

// recovered keeps a fault in one vendor's code from ending a server that many depend on.
func recovered(work func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal error: %v; please report it", r)
		}
	}()
	return work()
}

func (js *jobs) forgetLocked(name string, j *job) {
	if js.byName[name] == j {
		delete(js.byName, name)
	}
}

func (js *jobs) leave(name string, j *job, w *waiter) {
	js.mu.Lock()
	defer js.mu.Unlock()
	j.mu.Lock()
	defer j.mu.Unlock()
	if delete(j.waiters, w); len(j.waiters) > 0 || js.byName[name] != j {
		return
	}
	abandoned := 0
	for _, other := range js.byName {
		if other.abandonedBy != nil && other.abandonedBy.caller == w.caller {
			abandoned++
		}
	}
	if j.abandonedBy = w; abandoned >= maxAbandoned || len(js.byName) > maxJobs {
		js.forgetLocked(name, j)
		j.cancel()
	}
}

func (j *job) addWaiter(ctx context.Context) *waiter {
	w := &waiter{caller: caller.From(ctx).Name, released: make(chan *Delayed, 1)}
	w.deadline, _ = ctx.Deadline()
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.waiters == nil {
		j.waiters = map[*waiter]bool{}
	}
	j.waiters[w] = true
	if left := time.Until(j.stallUntil); left > 0 && !w.canWaitUntil(j.stallUntil) {
		w.released <- &Delayed{Reason: j.stall.Reason, RetryAfter: left, ourShare: j.stall.ourShare}
	}
	return w
}

// urgent reports whether a question is waiting on the job.
func (j *job) urgent() bool {
	_, urgent := j.asker()
	return urgent
}

// awaitedUntil reports whether a question has the time to wait on the job for that long.
func (j *job) awaitedUntil(t time.Time) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	for w := range j.waiters {
		if w.canWaitUntil(t) {
			return j.priority == foreground
		}
	}
	return false
}

// asker returns one of the callers whose question is waiting on the job, at random, so that any of their turns may serve it.
func (j *job) asker() (name string, found bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for w := range j.waiters {
		return w.caller, j.priority == foreground
	}
	return "", false
}

// mayWait decides whether the job sits out a wait for quota, and releases the callers who have no time for it.
// Work that is worth finishing unattended waits even if they all leave.
func (j *job) mayWait(d *Delayed, worthFinishing bool) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	until := time.Now().Add(d.RetryAfter)
	j.stall, j.stallUntil = d, until
	may := worthFinishing && d.RetryAfter <= unattendedPatience
	for w := range j.waiters {
		may = may || w.canWaitUntil(until)
	}
	for w := range j.waiters {
		if may && !w.canWaitUntil(until) && len(w.released) == 0 {
			w.released <- d
		}
	}
	return may
}
