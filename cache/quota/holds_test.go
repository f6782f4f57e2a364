package quota_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/cache/quota"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

func backOff(t *testing.T, l *quota.Ledger) time.Duration {
	t.Helper()
	delay, err := l.RecordFailure(t.Context(), "vendor", plain.OwnReason("down"), []time.Duration{time.Second, time.Minute, 10 * time.Minute})
	require.NoError(t, err)
	return delay.Wait
}

func assertBackoff(t *testing.T, l *quota.Ledger, want time.Duration, wantFailing bool) {
	t.Helper()
	delay, failing, err := l.Backoff(t.Context(), "vendor")
	require.NoError(t, err)
	assert.Equal(t, want, delay.Wait)
	assert.Equal(t, wantFailing, failing)
}

func TestABlockStopsOneLimitForEveryProcessAndIsNeverShortened(t *testing.T) {
	location, block := storetest.SQLite(t), quota.Delay{Wait: time.Minute, Reason: plain.OwnReason("429")}
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		require.NoError(t, l.Block(t.Context(), "quota key", hourly, block))
		require.NoError(t, l.Block(t.Context(), "quota key", hourly, quota.Delay{Wait: time.Second}))
	})
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		assertDrains(t, l, hourly, 0, block)
		assertDrains(t, l, bursty, 16, quota.Delay{Wait: l.Pace(bursty)})
		balance, err := l.Balance(t.Context(), "quota key", hourly)
		require.NoError(t, err)
		assert.Equal(t, quota.Balance{Allowed: 8, Blocked: block, Next: time.Minute}, balance)

		time.Sleep(time.Minute)
		assertDrains(t, l, hourly, 8, quota.Delay{Wait: countsFor})
	})
}

func TestRestsGrowWithFailuresInARow(t *testing.T) {
	process(t, storetest.SQLite(t), func(t *testing.T, l *quota.Ledger) {
		assertBackoff(t, l, 0, false)
		for _, want := range []time.Duration{time.Second, time.Minute, 10 * time.Minute, 10 * time.Minute} {
			assert.Equal(t, want, backOff(t, l))
			assert.Equal(t, want, backOff(t, l), "requests that fail together count once")
			assertBackoff(t, l, want, true)
			time.Sleep(want)
		}
		assertBackoff(t, l, 0, true)

		time.Sleep(2 * time.Hour)
		assertBackoff(t, l, 0, false)
		assert.Equal(t, time.Second, backOff(t, l))
	})
}

func TestASuccessResetsFailuresButEndsNoBackoff(t *testing.T) {
	process(t, storetest.SQLite(t), func(t *testing.T, l *quota.Ledger) {
		backOff(t, l)
		require.NoError(t, l.RecordSuccess(t.Context(), "vendor"))
		assertBackoff(t, l, time.Second, true)

		time.Sleep(time.Second)
		require.NoError(t, l.RecordSuccess(t.Context(), "vendor"))
		assertBackoff(t, l, 0, false)
		assert.Equal(t, time.Second, backOff(t, l))
	})
}

const stepBack = 24 * time.Hour

func TestAClockThatStepsBackNeitherFreesQuotaNorLocksItForLong(t *testing.T) {
	location := storetest.SQLite(t)
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		time.Sleep(stepBack)
		drain(t, l, hourly, 0)
		drain(t, l, bursty, 0)
	})
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		assertDrains(t, l, hourly, 0, quota.Delay{Wait: countsFor})
		assertDrains(t, l, bursty, 0, quota.Delay{Wait: l.Pace(bursty)})

		time.Sleep(countsFor)
		assertDrains(t, l, hourly, 8, quota.Delay{Wait: countsFor})
		assertDrains(t, l, bursty, 16, quota.Delay{Wait: l.Pace(bursty)})

		// Had the clock been wrong and now put right, the first requests would be recent again.
		time.Sleep(stepBack - countsFor)
		assertDrains(t, l, hourly, 0, quota.Delay{Wait: countsFor})
	})
}

func TestAClockThatStepsBackRestartsAHoldOnce(t *testing.T) {
	location, block := storetest.SQLite(t), quota.Delay{Wait: time.Minute, Reason: plain.OwnReason("429")}
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		time.Sleep(stepBack)
		require.NoError(t, l.Block(t.Context(), "quota key", hourly, block))
		backOff(t, l)
	})
	process(t, location, func(t *testing.T, l *quota.Ledger) {
		assertDrains(t, l, hourly, 0, block)
		assertBackoff(t, l, time.Second, true)
		time.Sleep(time.Minute)
		assertDrains(t, l, hourly, 8, quota.Delay{Wait: countsFor})
		assertBackoff(t, l, 0, true)
	})
}
