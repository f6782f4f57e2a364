//go:build bench

package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func BenchmarkLoad30DaysOfCopilotFor5000People(b *testing.B) {
	// 45% of the company hold a seat, and one seat in 16 is never used.
	simulator := all.Simulator(sim.Options{People: 12_000})
	require.GreaterOrEqual(b, len(simulator.API("copilot").Seats()), 5000)
	server := start(b, build(b), environment(b, simulator, "COPILOT"), "--call-timeout", "10m")
	defer server.stop()
	days := period.Ending(period.DayOf(time.Now())-4, 30)
	took := server.report(fmt.Sprintf(`{"metric":"messages","start_date":"%s","end_date":"%s","group_by":"user"}`, days.Start, days.End))
	b.ReportMetric(took.Seconds(), "load-s")
	b.ReportMetric(server.mebibytes("VmHWM"), "load-peak-MiB")
}
