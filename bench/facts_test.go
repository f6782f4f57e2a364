//go:build bench

package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

// nth returns a question that differs from every other, so that no cache of answers can help.
func nth(i int) (days period.Range, groupBy string) {
	today := period.DayOf(time.Now())
	days = period.Range{Start: today - 89 + period.Day(i%7), End: today - period.Day(i/7)}
	groupings := []string{"user", "model", "user,model", "week"}
	return days, groupings[i%len(groupings)]
}

func nthArguments(i int) string {
	days, groupBy := nth(i)
	return fmt.Sprintf(`{"start_date":"%s","end_date":"%s","group_by":%q}`, days.Start, days.End, groupBy)
}

func medianOf100(nthTime func(i int) time.Duration) float64 {
	var times []time.Duration
	for i := 1; i <= 100; i++ {
		times = append(times, nthTime(i))
	}
	return milliseconds(median(times))
}

func BenchmarkNewQuestionOver90Days(b *testing.B) {
	program := build(b)
	for _, people := range []int{500, 5_000, 50_000} {
		b.Run(fmt.Sprint(people, "people"), func(b *testing.B) {
			simulator := all.Simulator(sim.Options{People: people})
			env := environment(b, simulator, "WINDSURF")
			server := start(b, program, env, "--call-timeout", "10m")
			server.report(nthArguments(0))
			b.ReportMetric(server.mebibytes("VmHWM"), "load-peak-MiB")
			server.stop()

			restarted := time.Now()
			server = start(b, program, env)
			server.report(nthArguments(0))
			b.ReportMetric(milliseconds(time.Since(restarted)), "restart-ms")
			defer server.stop()
			b.ReportMetric(medianOf100(func(i int) time.Duration { return server.report(nthArguments(i)) }), "ms")
			b.ReportMetric(server.mebibytes("VmRSS"), "held-MiB")
			if people == 5_000 {
				groupInDuckDB(b, simulator)
			}
		})
	}
}

func BenchmarkColdQuestionAbout2000People(b *testing.B) {
	const page = 1400 * time.Millisecond
	simulator := all.Simulator(sim.Options{People: 2000})
	simulator.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
		started := time.Now()
		reply := honest()
		reply.Delay = page - time.Since(started)
		return reply
	})
	server := start(b, build(b), environment(b, simulator, "AUGMENT", "WINDSURF"))
	defer server.stop()
	took := server.report(`{"period":"last_week","group_by":"user"}`)
	b.ReportMetric(milliseconds(took), "ms")

	// The floor comes from the company, not from the requests that were made.
	people := map[string]bool{}
	windsurfRows := 0
	for day := range (period.DayOf(time.Now()) - 7).Week().Days() {
		usage := simulator.Usage(day)
		for _, use := range augmentsim.Of(usage).Credits {
			people[use.User] = true
		}
		windsurfRows += len(windsurfsim.Of(usage).Uses)
	}
	augmentPages := (len(people) + 499) / 500
	windsurfPages := (windsurfRows + 9999) / 10000
	b.ReportMetric(milliseconds(page)*float64(max(augmentPages, windsurfPages)), "baseline-ms")
}
