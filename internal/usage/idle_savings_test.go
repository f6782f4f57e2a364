package usage_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/seats"
	"github.com/analyticsmcp/analytics-mcp/vendors/chatgpt/chatgptsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/copilot/copilotsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

const idleLately = `{"idle_days":7,"lookback_days":10,"limit":100}`

// savingsOf returns what each idle seat saves, by its user and login.
func savingsOf(p *apptest.Process) (saves map[string]string, text string) {
	result, text := apptest.Call[questionAnswer[seats.Row]](p, "usage_idle_users", idleLately)
	saves = map[string]string{}
	for _, row := range result.Rows {
		saves[strings.TrimSpace(row.User+" "+row.Login)] = row.SavesUSD.String()
	}
	return saves, text
}

// addRows puts a row at the head of the lists that have those keys.
func addRows(s *apptest.Fixture, rows map[string]string) {
	s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
		reply := honest()
		for key, row := range rows {
			reply.Body = bytes.Replace(reply.Body, fmt.Appendf(nil, "%q:[", key), fmt.Appendf(nil, "%q:[%s,", key, row), 1)
		}
		return reply
	})
}

func TestACancelledOrFreeSeatIsIdleAndSavesNothing(t *testing.T) {
	const chidi, sven, ana = "chidi.okafor@example.com", "sven.eriksen@example.com", "ana.moreira@example.com"
	options := []any{copilotsim.Options{Cancelled: []string{chidi}}, chatgptsim.Options{CodexSeats: []string{ana}}}
	noChatGPT := func(_ period.Day, u *sim.Usage) { chatgptsim.Of(u).Uses = nil }
	apptest.Run(t, sim.Options{People: 20, Vendors: options, Edit: noChatGPT}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("copilot")
		saves, text := savingsOf(s.Start(apptest.OneShot))
		assert.Equal(t, map[string]string{chidi: "0", sven: "39"}, saves, "both have only automatic reviews")
		assert.Regexp(t, chidi+".*cancelled already", text)

		s.Only("chatgpt")
		saves, text = savingsOf(s.Start(apptest.OneShot))
		assert.Equal(t, "0", saves[ana])
		assert.Regexp(t, ana+".*codex", text)
	})
}

func TestASecondLoginUnderOneAddressIsPaidForAndIdleOnItsOwn(t *testing.T) {
	const ana = "ana.moreira@example.com"
	apptest.Run(t, sim.Options{People: 1}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("copilot")
		addRows(s, map[string]string{
			"seats": `{"assignee":{"login":"ana-spare","id":900},"created_at":"2026-01-01T00:00:00Z"}`,
			"users": `{"github_com_login":"ana-spare","github_com_verified_domain_emails":["` + ana + `"]}`,
		})
		p := s.Start(apptest.OneShot)
		saves, _ := savingsOf(p)
		assert.Equal(t, map[string]string{ana + " ana-spare": "39"}, saves)

		report := p.Report(`{"metric":"spend_usd","period":"2026-10","group_by":["charge"],"users":["` + ana + `"]}`)
		assert.Equal(t, "seats 78", fmt.Sprint(report.Rows[0].Label("charge"), " ", report.Rows[0].Value))
	})
}

func TestNoSavingIsClaimedWhereUseMightNotShow(t *testing.T) {
	company := sim.Options{People: 1, Vendors: []any{windsurfsim.Options{UnusedSeats: []string{"bo@example.com"}}}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		s.Only("cursor")
		addRows(s, map[string]string{"teamMembers": `{"id":"user_x","name":"No Address","role":"member"}`})
		saves, text := savingsOf(s.Start(apptest.OneShot))
		assert.Equal(t, map[string]string{"No Address": ""}, saves)
		assert.Contains(t, text, "Cursor may not show their use")

		s.Only("windsurf")
		p := s.Start(apptest.OneShot)
		saves, _ = savingsOf(p)
		assert.Equal(t, "30", saves["bo@example.com"])

		time.Sleep(48 * time.Hour)
		refuseRequests(s, func(r sim.Request) bool { return strings.HasSuffix(r.Path, "UserPageAnalytics") })
		saves, text = savingsOf(p)
		assert.Equal(t, map[string]string{"bo@example.com": ""}, saves, "autocomplete shows only on the list, which is two days old")
		assert.Contains(t, text, "Windsurf may not show their use")
	})
}
