package usage_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/query/sandbox"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// slowContext lets time pass when a call first waits for anything.
type slowContext struct {
	context.Context
	pause func()
}

func (c slowContext) Done() <-chan struct{} {
	c.pause()
	return c.Context.Done()
}

func TestAQueryAcrossMidnightHasOneToday(t *testing.T) {
	company := onlyPlanted(func(d period.Day, u *sim.Usage) {
		plantCredits(u, "ana@example.com", "gpt-5", 1000*int64(d.Start().Day()))
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p, today := s.Start(), period.DayOf(apptest.Noon)
		time.Sleep(time.Until(today.End()) - time.Second)
		ctx := slowContext{p.Context, sync.OnceFunc(func() { time.Sleep(2 * time.Second) })}
		a, err := p.Queries.Ask(ctx, query.Question{
			SQL: "SELECT * FROM usage", Metrics: []fact.Metric{fact.Credits, fact.CostUSD}, GroupBy: []fact.Dimension{"day"},
			PeriodArgs: usage.PeriodArgs{Period: "yesterday"}, VendorArgs: usage.VendorArgs{Vendors: []string{"augment"}},
		}, sandbox.Window{Limit: 10, MaxBytes: 1000})
		require.NoError(t, err)
		require.Equal(t, today+1, period.DayOf(time.Now()))
		assert.Equal(t, today, a.Today)
		require.Len(t, a.Result.Rows, 1)
		assert.JSONEq(t, `["2026-11-17","Tuesday",17000,17]`, string(a.Result.Rows[0]))
	})
}
