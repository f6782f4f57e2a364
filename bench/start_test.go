//go:build bench

package bench

import (
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// firstRelease had four vendors.
const firstRelease = "d676fc3"

// The baseline is the first release. The two programs take turns, so that a busy moment on the machine slows both.
func BenchmarkStartToToolList(b *testing.B) {
	env := environment(b, all.Simulator(sim.Options{}), "")
	released := b.TempDir()
	out, err := exec.Command("sh", "-c", `git -C .. archive "$0" | tar -x -C "$1"`, firstRelease, released).CombinedOutput()
	require.NoError(b, err, "%s", out)
	programs := map[string]string{"": build(b), "baseline-": buildIn(b, released)}
	figures := map[string][]float64{}
	record := func(unit string, figure float64) { figures[unit] = append(figures[unit], figure) }
	for range 41 {
		for name, program := range programs {
			started := time.Now()
			server := start(b, program, env)
			server.request("tools/list", "{}")
			record(name+"ms", milliseconds(time.Since(started)))
			record(name+"idle-MiB", server.mebibytes("VmRSS"))
			record(name+"own-MiB", server.mebibytes("RssAnon"))
			server.stop()
		}
	}
	for unit, values := range figures {
		b.ReportMetric(median(values), unit)
	}
}
