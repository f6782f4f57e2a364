package fetch

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

const (
	// AwaitBriefly waits this long. After work that took longer, it waits for none for a while.
	briefWait, noWaitFor = 500 * time.Millisecond, time.Minute
	// A process that is about to exit lets its spare work run on while replies keep coming, up to a bound.
	lingerForReply, lingerAtMost = 3 * time.Second, 30 * time.Second
	// RepeatEvery is how often Repeat runs its work. After each failure it runs twice as late, up to maxRepeatPause.
	RepeatEvery, maxRepeatPause = time.Minute, 32 * time.Minute
)

// AwaitBriefly runs spare work, and reports whether it succeeded at once. If it takes longer, it goes on in the background.
func (f *Fetcher) AwaitBriefly(ctx context.Context, name string, work Work) (done bool) {
	patience := briefWait
	if now().Sub(time.UnixMilli(f.slowSpareAt.Load())).Abs() < noWaitFor {
		patience = 0
	}
	// The work is nobody's, so it does not count among what a caller has left behind.
	ctx, cancel := context.WithTimeout(caller.With(ctx, caller.Caller{}), patience)
	defer cancel()
	err := f.Await(ctx, name, Spare, work)
	if patience > 0 && errors.Is(err, ErrLoading) {
		f.slowSpareAt.Store(now().UnixMilli())
	}
	return err == nil
}

// lingerForSpareWork is how a one-shot command catches up: it has given its answer, and the next one gains.
func (f *Fetcher) lingerForSpareWork() {
	began := time.Now()
	for _, job := range f.jobs.withPriority(Spare) {
		for ended := false; !ended; {
			select {
			case <-job.done:
				ended = true
			case <-time.After(lingerForReply / 6):
				quiet := min(time.Since(began), now().Sub(time.UnixMilli(f.answeredAt.Load())))
				if quiet >= lingerForReply || time.Since(began) >= lingerAtMost {
					return
				}
			}
		}
	}
}

// Outcome is how a pass of repeated work ended, and when the next begins.
type Outcome struct {
	Err  error
	Next time.Time
}

// Repeat runs pass as spare work at the start of each minute until the fetcher is closed, and tells done how each ended.
// A pass that returns ErrLoading has more to do, and runs again at once.
func (f *Fetcher) Repeat(name string, pass Work, done func(Outcome)) {
	f.Start(name, Spare, func(ctx context.Context, job *Job) error {
		pauseAfterFailure := RepeatEvery
		for {
			err := Recovered(func() error { return pass(ctx, job) })
			wait := RepeatEvery - now().Sub(now().Truncate(RepeatEvery))
			delayed, isDelayed := errors.AsType[*Delayed](err)
			switch {
			case errors.Is(err, ErrLoading):
				wait = 0
			case isDelayed:
				wait = max(wait, min(delayed.RetryAfter, maxRepeatPause))
			case err != nil:
				wait = pauseAfterFailure
				pauseAfterFailure = min(2*pauseAfterFailure, maxRepeatPause)
			default:
				pauseAfterFailure = RepeatEvery
			}
			done(Outcome{Err: err, Next: now().Add(wait)})
			if err := sleep(ctx, wait); err != nil {
				return err
			}
		}
	})
}
