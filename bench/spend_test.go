//go:build bench

package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// The baseline is the new question about one vendor. The two take turns, so that they meet the same load.
func BenchmarkSpendByTeamOverEveryVendor(b *testing.B) {
	fixture := apptest.New(b, sim.Options{People: 5000, NoQuota: true})
	env := environment(b, fixture.Simulator, "")
	for _, pair := range env {
		name, value, _ := strings.Cut(pair, "=")
		fixture.Settings[name] = value
	}
	people := filepath.Join(b.TempDir(), "people.csv")
	require.NoError(b, os.WriteFile(people, fixture.PeopleCSV(), 0o600))

	// The store is filled in this process, as only here can the quotas be lifted.
	loader := fixture.Start(apptest.OneShot, func(config *app.Config) {
		config.QuotaShare = 10_000
		config.CallTimeout = time.Hour
	})
	held := period.Ending(period.DayOf(time.Now()), 93)
	loader.Report(fmt.Sprintf(`{"start_date":"%s","end_date":"%s","metric":"spend_usd","group_by":"day,user,model"}`, held.Start, held.End))
	loader.Stop()

	server := start(b, build(b), env, "--store", fixture.Store, "--people", people)
	defer server.stop()
	var spend, baseline []time.Duration
	for i := range 60 {
		days, groupBy := nth(i)
		dates := fmt.Sprintf(`"start_date":"%s","end_date":"%s"`, days.Start-3, days.End-3) // the last days are not all published
		spend = append(spend, server.report(`{`+dates+`,"metric":"spend_usd","group_by":"team"}`))
		baseline = append(baseline, server.report(fmt.Sprintf(`{%s,"vendors":"windsurf","group_by":%q}`, dates, groupBy)))
	}
	b.ReportMetric(milliseconds(median(spend)), "ms")
	b.ReportMetric(milliseconds(median(baseline)), "baseline-ms")
	b.ReportMetric(server.mebibytes("VmRSS"), "held-MiB")
}
