package fetch

import (
	"context"
	"fmt"
	"sync"
)

// A job that is left behind is dropped once there are this many jobs, or its caller has left this many behind,
// so that a loop cannot pile up work.
const maxJobs, maxAbandoned = 256, 32

// Work is what a job does. Its context is the job's own, and outlives any caller's.
type Work func(context.Context, *Job) error

// Await runs work, or joins the job of the same name, and waits for as long as that is of use to the caller.
// It returns ErrLoading when ctx ends, and a *Delayed as soon as the job meets a wait that the caller has no time for.
// Either way the job goes on.
func (f *Fetcher) Await(ctx context.Context, name string, priority Priority, work Work) error {
	job, waiter := f.jobs.join(ctx, name, &Job{fetcher: f, priority: priority}, work)
	defer f.jobs.leave(name, job, waiter)
	select {
	case <-job.done:
		return job.err
	case delayed := <-waiter.released:
		return delayed
	case <-ctx.Done():
		return ErrLoading
	}
}

// Start starts work that nobody waits for, unless a job of that name is under way.
func (f *Fetcher) Start(name string, priority Priority, work Work) {
	f.jobs.mu.Lock()
	defer f.jobs.mu.Unlock()
	if f.jobs.byName[name] == nil {
		f.jobs.startLocked(name, &Job{fetcher: f, priority: priority}, work)
	}
}

// Inline returns a job that the caller carries out itself, and that nobody can join. It waits for quota within ctx's deadline.
func (f *Fetcher) Inline(ctx context.Context, priority Priority) *Job {
	job := &Job{fetcher: f, priority: priority}
	job.addWaiter(ctx)
	return job
}

// Recovered keeps a panic in one vendor's code from ending a server that many depend on.
// Jobs run under it, and so must any goroutine that they start.
func Recovered(work func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal error: %v; please report it", r)
		}
	}()
	return work()
}

// jobs is the jobs that are under way in this process.
type jobs struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu     sync.Mutex
	byName map[string]*Job
}

func newJobs() *jobs {
	ctx, cancel := context.WithCancel(context.Background())
	return &jobs{ctx: ctx, cancel: cancel, byName: map[string]*Job{}}
}

func (js *jobs) close() {
	js.mu.Lock()
	js.cancel()
	js.mu.Unlock()
	js.running.Wait()
}

func (js *jobs) withPriority(priority Priority) (found []*Job) {
	js.mu.Lock()
	defer js.mu.Unlock()
	for _, job := range js.byName {
		if job.priority == priority {
			found = append(found, job)
		}
	}
	return found
}

// join adds ctx's caller to the job of that name. If there is none, it starts work as the unstarted job.
func (js *jobs) join(ctx context.Context, name string, unstarted *Job, work Work) (*Job, *waiter) {
	js.mu.Lock()
	defer js.mu.Unlock()
	if job := js.byName[name]; job != nil {
		job.abandonedBy = nil
		return job, job.addWaiter(ctx)
	}
	first := unstarted.addWaiter(ctx)
	js.startLocked(name, unstarted, work)
	return unstarted, first
}

func (js *jobs) startLocked(name string, job *Job, work Work) {
	ctx, cancel := context.WithCancel(js.ctx)
	job.cancel = cancel
	job.done = make(chan struct{})
	if err := ctx.Err(); err != nil {
		job.err = err
		close(job.done)
		return
	}
	js.byName[name] = job
	js.running.Go(func() {
		defer cancel()
		job.err = Recovered(func() error { return work(ctx, job) })
		js.mu.Lock()
		defer js.mu.Unlock()
		js.forgetLocked(name, job)
		close(job.done)
	})
}

func (js *jobs) forgetLocked(name string, job *Job) {
	if js.byName[name] == job {
		delete(js.byName, name)
	}
}

// leave takes a caller off a job. A job that nobody waits for goes on, unless too many are like it.
func (js *jobs) leave(name string, job *Job, leaver *waiter) {
	js.mu.Lock()
	defer js.mu.Unlock()
	stillWaiting := job.removeWaiter(leaver)
	if stillWaiting > 0 || js.byName[name] != job {
		return
	}
	abandoned := 0
	for _, other := range js.byName {
		if other.abandonedBy != nil && other.abandonedBy.caller.Name == leaver.caller.Name {
			abandoned++
		}
	}
	job.abandonedBy = leaver
	if abandoned >= maxAbandoned || len(js.byName) > maxJobs {
		js.forgetLocked(name, job)
		job.cancel()
	}
}
