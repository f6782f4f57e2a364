//go:build bench

package bench

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// The baseline is the report by user over the same days. The two take turns, so that they meet the same load.
func BenchmarkQueryByUserOver5000People(b *testing.B) {
	simulator := all.Simulator(sim.Options{People: 5000})
	server := start(b, build(b), environment(b, simulator, "WINDSURF"), "--call-timeout", "10m")
	defer server.stop()
	server.report(nthArguments(0))
	queries := map[string]string{
		"median-ms":       "SELECT median(windsurf_credits) FROM usage",
		"every-column-ms": "SELECT * FROM usage ORDER BY windsurf_credits DESC LIMIT 10",
	}
	times := map[string][]time.Duration{}
	for i := 1; i <= 41; i++ {
		days, _ := nth(i)
		shared := fmt.Sprintf(`"start_date":"%s","end_date":"%s","group_by":"user"`, days.Start, days.End)
		times["report-ms"] = append(times["report-ms"], server.report("{"+shared+"}"))
		for name, sql := range queries {
			started := time.Now()
			reply := server.request("tools/call", fmt.Sprintf(`{"name":"usage_query","arguments":{%s,"metrics":"credits","sql":%q}}`, shared, sql))
			times[name] = append(times[name], time.Since(started))
			require.True(b, bytes.Contains(reply, complete), "%.600s", reply)
		}
	}
	for name, taken := range times {
		b.ReportMetric(milliseconds(median(taken)), name)
	}
}
