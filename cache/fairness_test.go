package cache_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

func as(p *apptest.Process, name string) *apptest.Process {
	named := *p
	named.Context = caller.With(p.Context, caller.Caller{Name: "token:" + name, View: access.Reader})
	return &named
}

// loop has a caller ask about a new day twice a second, until the test ends.
func loop(t *testing.T, p *apptest.Process, tool string, arguments func(period.Range) string) {
	ctx, cancel := context.WithCancel(p.Context)
	p.Context = ctx
	var calls sync.WaitGroup
	t.Cleanup(func() {
		cancel()
		calls.Wait()
	})
	calls.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			calls.Go(func() { _, _ = p.Try(tool, arguments(someDay(40+i))) })
			time.Sleep(time.Second / 2)
		}
	})
}

func TestALoopingCallerStarvesNoOther(t *testing.T) {
	for _, vendor := range []string{"augment", "scopix"} {
		apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
			loop(t, as(s.Start(), "loud"), "usage_report", func(days period.Range) string { return question(vendor, days, `, "group_by": ["week"]`) })
			quiet := as(s.Start(), "quiet")
			for i := range 2 {
				time.Sleep(14 * time.Second)
				asked := time.Now()
				assertRight(t, s, quiet, vendor, someDay(20*i), "")
				assert.Less(t, time.Since(asked), 6*time.Second, vendor)
			}
			assertNeverThrottled(t, s)
		})
	}
}

func TestAReservationHasRoomBesideALoopAndRefundsWhatItLeaves(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		loop(t, as(s.Start(), "loud"), "augment_dau_count", dates)
		p := s.Start()
		time.Sleep(20 * time.Second)
		asked := time.Now()
		for range 3 {
			a := keys(p)["augment credits"].Account
			reservation, err := p.Usage.Cache.Reserve(t.Context(), a, a.DataKey())
			require.NoError(t, err)
			reservation.Release(t.Context())
		}
		assert.Zero(t, time.Since(asked))
	})
}

func TestWorkThatACallerLeavesBehindDoesNotPileUp(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(func(c *app.Config) { c.CallTimeout = time.Second })
		for i := range 80 {
			_, _ = as(p, "loud").Try("usage_report", question("scopix", someDay(i), ""))
		}
		_, _ = as(p, "quiet").Try("usage_report", question("scopix", period.Ending(today-100, 7), `, "group_by": ["day"]`))
		time.Sleep(10 * time.Minute)
		assert.Equal(t, 18+32+7, s.Queries("scopix"), "those answered at once, those left behind, and all of the other caller's")
	})
}

func TestOneCallersReportsLeaveSomeOfWindsurfsQueriesToOthers(t *testing.T) {
	apptest.Run(t, few, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		for i := range 10 {
			_, _ = as(p, "loud").Try("usage_report", question("windsurf", someDay(100*(i+1)), ""))
		}
		assert.Equal(t, 6, s.Queries("windsurf"))
		assertRight(t, s, as(p, "quiet"), "windsurf", lastWeek, "")
	})
}
