package quota_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/seeded"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

func TestMain(m *testing.M) { seeded.Main(m) }

var (
	hourly = &wire.RateLimit{Name: "hourly", Requests: 10, Per: time.Hour}
	bursty = &wire.RateLimit{Name: "bursty", Requests: 60, Per: time.Minute, Burst: 20}
)

// A request counts for its window and for a second of transit.
const countsFor = time.Hour + time.Second

// process runs as one life of the program on a store. The fake clock starts at the same moment in each.
func process(t *testing.T, location string, run func(*testing.T, *quota.Ledger)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { run(t, quota.NewLedger(storetest.Open(t, location), 0.8)) })
}

// drain takes requests until it must wait, and returns how many it got and the delay.
func drain(t *testing.T, l *quota.Ledger, limit *wire.RateLimit, keep int) (int, quota.Delay) {
	t.Helper()
	for taken := 0; ; taken++ {
		_, delay, err := l.Take(t.Context(), "quota key", limit, quota.Claim{Keep: keep})
		require.NoError(t, err)
		require.Less(t, taken, 100)
		if delay.Wait > 0 {
			return taken, delay
		}
	}
}

func assertDrains(t *testing.T, l *quota.Ledger, limit *wire.RateLimit, want int, wantDelay quota.Delay) {
	t.Helper()
	taken, delay := drain(t, l, limit, 0)
	assert.Equal(t, want, taken)
	assert.Equal(t, wantDelay, delay)
}

func TestNoSpanOfTimeHoldsMoreThanOurShare(t *testing.T) {
	location, keys := storetest.SQLite(t), 0
	rapid.Check(t, func(t *rapid.T) {
		percent := rapid.IntRange(25, 100).Draw(t, "percent")
		limit := &wire.RateLimit{
			Requests: rapid.IntRange(4, 12).Draw(t, "requests"), Per: time.Minute, Burst: rapid.SampledFrom([]int{0, 4, 7}).Draw(t, "burst"),
		}
		// After each try the caller waits this part of what it was told to, in halves.
		patience := rapid.SliceOfN(rapid.IntRange(0, 4), 25, 25).Draw(t, "patience")
		keys++

		var sent []time.Time
		rapid.SyncTest(t, func(t *rapid.T) {
			s := store.New(location)
			defer func() { require.NoError(t, s.Close()) }()
			l, promised := quota.NewLedger(s, float64(percent)/100), false
			for _, halves := range patience {
				_, delay, err := l.Take(t.Context(), fmt.Sprint(keys), limit, quota.Claim{})
				require.NoError(t, err)
				if delay.Wait == 0 {
					sent = append(sent, time.Now())
				}
				require.False(t, promised && delay.Wait > 0, "waiting as told was %s short", delay.Wait)
				promised = delay.Wait > 0 && halves >= 2
				time.Sleep(delay.Wait * time.Duration(halves) / 2)
			}
		})

		rate, burst := limit.Requests*percent/100, limit.Burst*percent/100
		require.NotEmpty(t, sent)
		for i, first := range sent {
			for j, last := range sent[i:] {
				count, span := j+1, last.Sub(first)
				if limit.Burst > 0 {
					require.LessOrEqual(t, float64(count), float64(burst)+float64(rate)*span.Minutes()+1e-6, "in %s", span)
				} else if span <= limit.Per {
					require.LessOrEqual(t, count, rate, "in %s", span)
				}
			}
		}
	})
}

func TestAWindowFreesEachRequestAWindowAfterItWasSent(t *testing.T) {
	process(t, storetest.SQLite(t), func(t *testing.T, l *quota.Ledger) {
		taken, _ := drain(t, l, hourly, 2)
		assert.Equal(t, 6, taken, "two are kept for others")
		time.Sleep(20 * time.Minute)
		assertDrains(t, l, hourly, 2, quota.Delay{Wait: countsFor - 20*time.Minute})
		time.Sleep(countsFor - 20*time.Minute)
		assertDrains(t, l, hourly, 6, quota.Delay{Wait: 20 * time.Minute})
	})
}

func TestABucketRefillsAtOurShareOfTheRateUpToOurShareOfTheBurst(t *testing.T) {
	process(t, storetest.SQLite(t), func(t *testing.T, l *quota.Ledger) {
		pace := quota.Delay{Wait: 1250 * time.Millisecond}
		assertDrains(t, l, bursty, 16, pace)
		time.Sleep(5 * time.Second)
		assertDrains(t, l, bursty, 4, pace)
		time.Sleep(time.Hour)
		assertDrains(t, l, bursty, 16, pace)
	})
}

func TestBalanceCountsEveryRequestAndSpendsNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := storetest.Open(t, storetest.SQLite(t))
		for _, share := range []float64{0.29, 0.35, 0.7, 0.8, 0.95, 1} {
			for _, limit := range []*wire.RateLimit{hourly, bursty} {
				l, quotaKey := quota.NewLedger(s, share), fmt.Sprint(share)
				for used := range l.Allowed(limit) + 1 {
					balance, err := l.Balance(t.Context(), quotaKey, limit)
					require.NoError(t, err)
					_, delay, err := l.Take(t.Context(), quotaKey, limit, quota.Claim{})
					require.NoError(t, err)
					require.Equal(t, quota.Balance{Allowed: l.Allowed(limit), Used: used, Next: delay.Wait}, balance, "%v of %s", share, limit)
					require.Equal(t, used < l.Allowed(limit), delay.Wait == 0, "request %d at %v of %s", used+1, share, limit)
				}
			}
		}
	})
}

func TestAShareRoundsDownAndOneTooSmallIsAnError(t *testing.T) {
	assert.Equal(t, 29, quota.NewLedger(nil, 0.29).Allowed(&wire.RateLimit{Requests: 100}))
	assert.Equal(t, 7, quota.NewLedger(nil, 0.79).Allowed(hourly))
	_, _, err := quota.NewLedger(nil, 0.2).Take(t.Context(), "quota key", hourly, quota.Claim{Keep: 2})
	assert.ErrorContains(t, err, "--quota-share 0.2 leaves no room")
}

func TestRestartKeepsSpentQuota(t *testing.T) {
	location := storetest.SQLite(t)
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		drain(t, l, hourly, 3)
		drain(t, l, bursty, 0)
	})
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		assertDrains(t, l, hourly, 3, quota.Delay{Wait: countsFor})
		assertDrains(t, l, bursty, 0, quota.Delay{Wait: l.Pace(bursty)})

		_, delay, err := l.Take(t.Context(), "another key", hourly, quota.Claim{})
		require.NoError(t, err)
		assert.Zero(t, delay)
	})
}

func TestProcessesThatRaceShareOneCount(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		var sent atomic.Int32
		var processes sync.WaitGroup
		for range 6 {
			l := quota.NewLedger(storetest.Open(t, location), 0.8)
			processes.Go(func() {
				for range 5 {
					if _, delay, err := l.Take(t.Context(), "quota key", hourly, quota.Claim{}); assert.NoError(t, err) && delay.Wait == 0 {
						sent.Add(1)
					}
				}
			})
		}
		processes.Wait()
		assert.EqualValues(t, 8, sent.Load())
	})
}
