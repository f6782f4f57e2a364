//go:build bench

package bench

import (
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Each of the README's kinds of question, at its widest, from the start of the process to its end.
func BenchmarkQuestionOnANewDemoStore(b *testing.B) {
	program := build(b)
	for name, question := range map[string]string{
		"credits":   "usage_report period=last_week group_by=user",
		"spend":     "usage_report period=last_month metric=spend_usd group_by=team,vendor,charge",
		"growth":    "usage_report period=last_month metric=cost_usd group_by=user order_by=change",
		"query":     "usage_query period=last_month group_by=user sql=SELECT(median(cost_usd))FROM(usage)",
		"person":    "usage_person user=ana.moreira@example.com",
		"forecast":  "usage_forecast metric=spend_usd",
		"budgets":   "usage_budgets",
		"anomalies": "usage_anomalies",
		"idle":      "usage_idle_users",
		"chart":     "usage_chart period=last_90_days metric=spend_usd group_by=day,vendor",
	} {
		b.Run(name, func(b *testing.B) {
			var times []time.Duration
			for range 5 {
				cmd := exec.Command(program, strings.Fields("call --demo "+question)...)
				cmd.Env = []string{"HOME=" + b.TempDir()}
				started := time.Now()
				out, err := cmd.CombinedOutput()
				require.NoError(b, err, "%s", out)
				times = append(times, time.Since(started))
			}
			b.ReportMetric(milliseconds(median(times)), "ms")
		})
	}
}
