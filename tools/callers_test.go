package tools_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func stall(s *apptest.Fixture) {
	s.Intercept(func(sim.Request, func() sim.Reply) sim.Reply { return sim.Reply{Delay: time.Hour} })
}

func TestACallersFloodIsBoundedAndHoldsUpNobodyElse(t *testing.T) {
	apptest.Run(t, sameCredits(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		_, err := p.Try("scopix_plan", "{}")
		require.NoError(t, err)
		stall(s)

		started, loud := time.Now(), caller.With(t.Context(), caller.Caller{Name: "token:loud", View: access.Reader})
		var flood sync.WaitGroup
		for range 64 + 1000 {
			flood.Go(func() { _, _ = p.Tools.Call(loud, "augment_dau", nil) })
		}
		synctest.Wait()
		_, err = p.Tools.Call(loud, "augment_dau", nil)
		assert.ErrorContains(t, err, "already has 64 calls under way")
		_, err = p.Tools.Call(loud, "usage_status", nil)
		assert.NoError(t, err)
		_, err = p.Try("scopix_plan", "{}")
		assert.NoError(t, err)
		assert.Zero(t, time.Since(started))

		flood.Wait()
		assert.LessOrEqual(t, time.Since(started), 45*time.Second)
		_, err = p.Tools.Call(loud, "scopix_plan", nil)
		assert.NoError(t, err, "the slots are given back")
	})
}

func TestTheTimeoutCountsFromArrival(t *testing.T) {
	apptest.Run(t, sameCredits(), func(t *testing.T, s *apptest.Fixture) {
		p, started := s.Start(), time.Now()
		stall(s)
		p.Context = caller.Arrive(p.Context)
		time.Sleep(40 * time.Second)
		p.Refusal("augment_dau", "{}")
		assert.Equal(t, 43*time.Second, time.Since(started))
	})
}

func TestRefusedWritesAreLogged(t *testing.T) {
	apptest.Run(t, sameCredits(), func(t *testing.T, s *apptest.Fixture) {
		var log strings.Builder
		logged := func(c *app.Config) {
			c.Log = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))
		}
		p := s.Start(logged, requireApproval)
		request, arguments := approvalRequest(t, s, p, 1)
		p.Refusal("usage_report", `{"metric":"money"}`)
		assert.Empty(t, log.String(), "a preview and a wrong question are no refused writes")

		p.Refusal(approvalTool, arguments)
		assert.Regexp(t, "write was refused.*os:test.*cannot ask", log.String())
		_, err := p.Try(approvalTool, strings.Replace(arguments, request.Confirm, "true", 1))
		require.NoError(t, err)
		assert.Regexp(t, "write was refused.*os:test.*not a token", log.String())
		assert.NotContains(t, log.String(), request.Confirm)

		readOnly := s.Start(logged, func(c *app.Config) { c.ReadOnly = true })
		for name, p := range map[string]*apptest.Process{"token:reader": p, "token:admin": readOnly} {
			view := map[bool]access.View{false: access.Reader, true: access.Admin}[p == readOnly]
			ctx, srv := caller.With(t.Context(), caller.Caller{Name: name, View: view}), p.Server("test")
			for range 20 {
				apptest.Exchange[json.RawMessage](ctx, t, srv, "tools/call", fmt.Sprintf(`{"name":%q}`, approvalTool))
			}
			assert.Equal(t, 5, strings.Count(log.String(), "caller="+name+" tool="+approvalTool), name)
		}
	})
}

func TestInstructionsAreShortWithAnyFlags(t *testing.T) {
	p := apptest.New(t, sameCredits()).WithEveryVendor().Start(requireApproval, func(c *app.Config) { c.Demo = true })
	assert.Less(t, len(p.Tools.Instructions()), 700)
}
