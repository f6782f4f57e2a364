package cache

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

const (
	// A question waits this long for a recheck. After one that took longer, no question waits for any for a while.
	recheckPatience, recheckImpatientFor = 500 * time.Millisecond, time.Minute
	// A process that is about to exit lets its rechecks run on while replies keep coming, up to a limit.
	lingerForReply, lingerAtMost = 3 * time.Second, 30 * time.Second
)

// recheck fetches a closed copy again on spare quota, and reports whether that was done at once.
// If not, it goes on in the background, and a failure is left for the next question to retry.
func (c *Cache) recheck(ctx context.Context, name string, work func(context.Context, *job) error) (done bool) {
	patience := recheckPatience
	if now().Sub(time.UnixMilli(c.slowRecheckAt.Load())).Abs() < recheckImpatientFor {
		patience = 0
	}
	// Rechecks are nobody's, so they do not count among the work that a caller has left behind.
	ctx, cancel := context.WithTimeout(caller.With(ctx, caller.Caller{}), patience)
	defer cancel()
	err := c.jobs.await(ctx, "recheck/"+name, spare, work)
	if patience > 0 && errors.Is(err, errLoading) {
		c.slowRecheckAt.Store(now().UnixMilli())
	}
	return err == nil
}

func (c *Cache) recheckFacts(ctx context.Context, key Key, need planner.Need) (done bool) {
	return c.recheck(ctx, fmt.Sprint(key.name(), need), func(ctx context.Context, j *job) error {
		l := &loader{Cache: c, Key: key, job: j, policy: planner.Policy{Recheck: true}}
		if !c.options.Lasting {
			// A fetch that needs a wait for quota would be cut short, and its requests lost.
			r, err := l.next(ctx, need, nil)
			if err != nil || len(r.fetches) > 0 && r.fetches[0].Cost > c.options.Ledger.Allowed(r.limit())*3/4 {
				return err
			}
		}
		return l.fill(ctx, need)
	})
}

// finishRechecks is how a one-shot command catches up: it has given its answer, and the next one gains.
func (c *Cache) finishRechecks() {
	began := time.Now()
	for _, j := range c.jobs.list(spare) {
		for ended := false; !ended; {
			select {
			case <-j.done:
				ended = true
			case <-time.After(lingerForReply / 6):
				quiet := min(time.Since(began), now().Sub(time.UnixMilli(c.answeredAt.Load())))
				if quiet >= lingerForReply || time.Since(began) >= lingerAtMost {
					return
				}
			}
		}
	}
}
