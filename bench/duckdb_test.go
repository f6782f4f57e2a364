//go:build bench

package bench

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

// groupInDuckDB asks the same questions of the same facts, held in memory by DuckDB's command-line program.
func groupInDuckDB(b *testing.B, simulator *sim.Simulator) {
	if _, err := exec.LookPath("duckdb"); err != nil {
		b.Log("There is no baseline, as duckdb is not on the PATH.")
		return
	}
	facts := []byte("day,user,model,credits\n")
	rows := 0
	allDays, _ := nth(0)
	for day := range allDays.Days() {
		for _, use := range windsurfsim.Of(simulator.Usage(day)).Uses {
			facts = fmt.Appendf(facts, "%s,%s,%s,%v\n", day, strings.ToLower(use.Email), use.Model, use.PromptCredits+use.FlexCredits)
			rows++
		}
	}
	cmd := exec.Command("duckdb", "-csv", "-noheader", "-bail", "-cmd", "SET autoinstall_known_extensions = false")
	cmd.Dir = b.TempDir()
	cmd.Env = []string{"HOME=" + b.TempDir()}
	require.NoError(b, os.WriteFile(filepath.Join(cmd.Dir, "facts.csv"), facts, 0o600))
	in, err := cmd.StdinPipe()
	require.NoError(b, err)
	out, err := cmd.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, cmd.Start())

	lines := bufio.NewScanner(out)
	ask := func(sql string) time.Duration {
		started := time.Now()
		_, err := fmt.Fprintf(in, "%s;\n.print done\n", sql)
		require.NoError(b, err)
		for lines.Scan() && lines.Text() != "done" {
			continue
		}
		require.Equal(b, "done", lines.Text(), sql)
		return time.Since(started)
	}
	ask("CREATE TABLE facts AS FROM 'facts.csv'")
	b.ReportMetric(medianOf100(func(i int) time.Duration {
		days, groupBy := nth(i)
		return ask(fmt.Sprintf("SELECT %s, sum(credits) AS value FROM facts WHERE day BETWEEN '%s' AND '%s' GROUP BY ALL ORDER BY value DESC LIMIT 10",
			strings.Replace(groupBy, "week", "date_trunc('week', day)", 1), days.Start, days.End))
	}), "duckdb-ms")
	b.ReportMetric(float64(rows), "facts")
	require.NoError(b, in.Close())
	require.NoError(b, cmd.Wait())
}
