package verify

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	// maxScarce is how many queries of a scarce limit one run may spend.
	maxScarce = 2
	// Each request may take this long, its wait for quota included. A large company's check sends hundreds.
	requestTimeout = 5 * time.Minute
)

// trial implements vendors.Trial.
type trial struct {
	cache   *cache.Cache
	account *vendors.Account
	days    period.Range
	names   fact.Names
	fetched map[fetch]fetched

	// A feed may send its requests side by side.
	mu     sync.Mutex
	scarce int
	shapes shapes
}

type fetch struct {
	feed *vendors.Feed
	days period.Range
}

type fetched struct {
	blocks []*fact.Block
	err    error
}

// newTrial takes the latest Tuesday to Thursday that every dataset has had two days to fill in.
func newTrial(c *cache.Cache, a *vendors.Account, now time.Time) *trial {
	last := period.DayOf(now) - 3
	for _, d := range a.Datasets {
		last = min(last, d.Published(now).End-1)
	}
	for last.Start().Weekday() != time.Thursday {
		last--
	}
	return &trial{cache: c, account: a, days: period.Ending(last, 3), fetched: map[fetch]fetched{}, shapes: shapes{}}
}

func (t *trial) run(ctx context.Context, check *vendors.Check) Outcome {
	finding, err := check.Run(ctx, t)
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	if err != nil {
		finding = vendors.Finding{Verdict: vendors.Untested}
		finding.Why, _ = cache.Explain(ctx, t.account, err)
	}
	return Outcome{Check: check, Finding: finding, Failed: err != nil}
}

func (t *trial) Account() *vendors.Account { return t.account }

func (t *trial) Days() period.Range { return t.days }

func (t *trial) Send(ctx context.Context, r wire.Request, read func(wire.Reply) error) error {
	if err := t.spend(r); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return t.cache.Live(ctx, t.account, func(s vendors.Session) error {
		return s.Send(ctx, r, func(reply wire.Reply) error {
			t.mu.Lock()
			t.shapes.add(r.Name, reply.Body)
			t.mu.Unlock()
			return read(reply)
		})
	})
}

func (t *trial) spend(r wire.Request) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !r.RateLimit.Scarce || r.FollowUp {
		return nil
	}
	t.scarce++
	if t.scarce > maxScarce {
		return fmt.Errorf("verify spends no more than %d of %s's %s", maxScarce, t.account.Title, r.RateLimit)
	}
	return nil
}

func (t *trial) Blocks(ctx context.Context, d *vendors.Dataset, f *vendors.Feed, days period.Range) ([]*fact.Block, error) {
	if held, ok := t.fetched[fetch{f, days}]; ok {
		return held.blocks, held.err
	}
	facts, err := d.Fetch(ctx, t, f, days)
	for _, out := range facts {
		got := fetched{err: err}
		if err == nil {
			got = t.decode(out, days)
		}
		t.fetched[fetch{out.Feed, days}] = got
	}
	held := t.fetched[fetch{f, days}]
	return held.blocks, held.err
}

func (t *trial) decode(out vendors.Facts, days period.Range) (got fetched) {
	behind := !out.AsOf.IsZero() && out.AsOf.Before(days.End.End())
	for _, encoded := range out.Finish() {
		if behind || encoded.Pending {
			return fetched{err: fmt.Errorf("%s has not published all of %s", t.account.Title, days)}
		}
		b, err := fact.Decode(encoded.Data, &t.names)
		if err != nil {
			return fetched{err: err}
		}
		got.blocks = append(got.blocks, b)
	}
	return got
}
