package chatgpt_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/chatgpt/chatgptsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const price = "CHATGPT_USD_PER_CREDIT"

// run has ChatGPT alone turned on, with no price. On each weekday of November Ana uses 100 credits, or from dollarsFrom $5.
func run(t *testing.T, options chatgptsim.Options, dollarsFrom int, test func(*testing.T, *apptest.Fixture)) {
	company := sim.Options{People: 1, Vendors: []any{options}, Edit: func(day period.Day, u *sim.Usage) {
		used := chatgptsim.Of(u)
		*used = chatgptsim.Day{Dollars: dollarsFrom > 0 && day >= period.Date(2026, time.November, dollarsFrom)}
		if !day.Weekend() && day >= period.Date(2026, time.November, 1) {
			used.Uses = []chatgptsim.Use{{Email: "ana.moreira@example.com", Client: "CODEX_CLI", Credits: 100e6, Messages: 7, Tokens: 900}}
		}
	}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Only("chatgpt")
		delete(s.Settings, price)
		test(t, s)
	})
}

func question(metric, days string) string {
	return `{"metric": "` + metric + `", "period": "` + days + `"}`
}

func total(t *testing.T, p *apptest.Process, metric, days string) (figure, notes string) {
	t.Helper()
	report := p.Report(question(metric, days))
	require.True(t, report.Complete)
	require.Len(t, report.Totals, 1)
	return report.Totals[0].Value.String() + " " + report.Totals[0].Unit, strings.Join(report.Notes, "\n")
}

func TestCreditsBecomeDollarsOnlyByThePrice(t *testing.T) {
	run(t, chatgptsim.Options{}, 0, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		for _, days := range []string{"2026-11-08", "2026-W46"} {
			assert.Contains(t, p.Refusal("usage_report", question("cost_usd", days)), price)
		}
		figure, _ := total(t, p, "credits", "2026-W46")
		assert.Equal(t, "500 chatgpt_credits", figure)

		s.Settings[price] = "0.07"
		figure, notes := total(t, s.Start(apptest.OneShot), "cost_usd", "2026-W46")
		assert.Equal(t, "35 usd", figure)
		assert.Contains(t, notes, "is an estimate")
	})
}

func TestAWorkspaceInDollarsHasNoCreditsEvenOnIdleDays(t *testing.T) {
	for days, want := range map[string]string{"2026-W46": "25 usd", "2026-11-08": "0 usd", "2026-03": "0 usd"} {
		run(t, chatgptsim.Options{Dollars: true}, 0, func(t *testing.T, s *apptest.Fixture) {
			for _, set := range []string{"", "0.07"} {
				s.Settings[price] = set
				p := s.Start(apptest.OneShot)
				assert.Contains(t, p.Refusal("usage_report", question("credits", days)), "billed in dollars", days)
				figure, notes := total(t, p, "cost_usd", days)
				assert.Equal(t, want, figure)
				assert.NotContains(t, notes, "estimate")
			}
		})
	}
}

func TestAWorkspaceThatMovesToDollarsKeepsEachDaysUnit(t *testing.T) {
	run(t, chatgptsim.Options{}, 12, func(t *testing.T, s *apptest.Fixture) {
		s.Settings[price] = "0.07"
		p := s.Start(apptest.OneShot)
		figure, _ := total(t, p, "cost_usd", "2026-W46")
		assert.Equal(t, "31 usd", figure, "three days at $7 and two at $5")
		assert.Contains(t, p.Refusal("usage_report", question("credits", "2026-W46")), "Some of these days are billed in dollars")
		figure, _ = total(t, p, "credits", "2026-11-11")
		assert.Equal(t, "100 chatgpt_credits", figure)
	})
}

func TestUsageCountsWithoutTheListOfUsers(t *testing.T) {
	run(t, chatgptsim.Options{OnlyUsage: true}, 0, func(t *testing.T, s *apptest.Fixture) {
		figure, _ := total(t, s.Start(apptest.OneShot), "messages", "2026-W46")
		assert.Equal(t, "35 messages", figure)
	})
}

func TestSpendIsSeatsPlusUsageInEitherUnit(t *testing.T) {
	for inDollars, want := range map[bool]string{true: "32 usd", false: "42 usd"} {
		run(t, chatgptsim.Options{Dollars: inDollars}, 0, func(t *testing.T, s *apptest.Fixture) {
			if s.Settings["CHATGPT_USD_PER_SEAT"] = "30"; !inDollars {
				s.Settings[price] = "0.07"
			}
			figure, _ := total(t, s.Start(apptest.OneShot), "spend_usd", "2026-W46")
			assert.Equal(t, want, figure)
		})
	}
}

func TestACodexSeatIsFreeAndItsUseIsNot(t *testing.T) {
	run(t, chatgptsim.Options{Dollars: true, CodexSeats: []string{"ana.moreira@example.com"}}, 0, func(t *testing.T, s *apptest.Fixture) {
		figure, _ := total(t, s.Start(apptest.OneShot), "spend_usd", "2026-W46")
		assert.Equal(t, "25 usd", figure)
	})
}
