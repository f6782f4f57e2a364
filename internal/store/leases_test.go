package store_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

func isFree(t *testing.T, s *store.Store, name string) bool {
	release := must(s.TryLease(t.Context(), name))
	if release != nil {
		release()
	}
	return release != nil
}

func TestContractALeaseHasOneHolderAtATime(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		var holders atomic.Int32
		assert.Equal(t, racers, race(t, location, func(s *store.Store) (bool, error) {
			release, err := s.Lease(t.Context(), "fetch")
			if err != nil {
				return false, err
			}
			defer release()
			defer holders.Add(-1)
			return holders.Add(1) == 1 && !isFree(t, s, "fetch"), nil
		}))
	})
}

func TestContractALeaseOnDaysWaitsForItsRivalsAlone(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		lease := func(s *store.Store, subject string, days period.Range) (func(), error) {
			return s.LeaseDays(t.Context(), subject, days, func(held period.Range) bool { return held.Intersect(days).Len() > 0 })
		}
		s, day := storetest.Open(t, location), period.Date(2026, 12, 21)
		defer must(lease(s, "credits", (day + 1).Only()))()
		defer must(lease(s, "credits_by_model", day.Only()))()

		var holders, length atomic.Int32
		assert.Equal(t, racers, race(t, location, func(s *store.Store) (bool, error) {
			release, err := lease(s, "credits", period.Ending(day, int(length.Add(1))))
			if err != nil {
				return false, err
			}
			defer release()
			defer holders.Add(-1)
			alone := holders.Add(1) == 1
			_, err = s.Now(t.Context()) // leaves the others time to get in
			return alone, err
		}))
	})
}

func TestContractALeaseThatWasNotRenewedIsTakenOver(t *testing.T) {
	contract(t, func(t *testing.T, s *store.Store) {
		for name, expiresIn := range map[string]time.Duration{"lapsed": -time.Second, "from before a clock step": time.Hour} {
			releaseLost := must(s.TryLease(t.Context(), name))
			must(s.Writer().Exec(`UPDATE analytics_leases SET holder = 'dead', expires_at = $1`, must(s.Now(t.Context())).Add(expiresIn).UnixMilli()))
			release := must(s.TryLease(t.Context(), name))
			require.NotNil(t, release, name)

			releaseLost()
			assert.False(t, isFree(t, s, name), "an earlier holder cannot release it")
			assert.True(t, isFree(t, s, "another"))
			release()
			assert.True(t, isFree(t, s, name))
		}
	})
}

func TestALeaseLastsWhileItsHolderLivesAndLapsesWithinFifteenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		location := storetest.SQLite(t)
		holder, other := storetest.Open(t, location), storetest.Open(t, location)
		defer must(holder.TryLease(t.Context(), "fetch"))()

		ctx, cancel := context.WithTimeout(t.Context(), 40*time.Second)
		defer cancel()
		require.ErrorIs(t, errOf(other.Lease(ctx, "fetch")), context.DeadlineExceeded)

		require.NoError(t, holder.Close())
		time.Sleep(15 * time.Second)
		assert.True(t, isFree(t, other, "fetch"))
	})
}
