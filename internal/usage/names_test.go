package usage_test

import (
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/copilot/copilotsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const formerAddress, latestAddress = "ana.moreira@example.com", "ana.silva@example.com"

func changeAddress(s *apptest.Fixture) {
	former := regexp.MustCompile("(?i)" + formerAddress)
	s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
		reply := honest()
		reply.Body = former.ReplaceAll(reply.Body, []byte(latestAddress))
		return reply
	})
}

// septemberBy asks about some days of a month that is closed at every vendor.
func septemberBy(dimension, metric string, first, last int) string {
	return fmt.Sprintf(`{"metric":%q,"start_date":"2026-09-%02d","end_date":"2026-09-%02d","group_by":[%q],"limit":100}`, metric, first, last, dimension)
}

func figuresBy(by fact.Dimension, report apptest.Report) map[string]string {
	figures := map[string]string{}
	for _, row := range report.Rows {
		figures[row.Label(by)] = row.Value.String()
	}
	return figures
}

func TestAChangedAddressIsOnePersonAtEveryVendorThatGivesAnID(t *testing.T) {
	for _, c := range [][2]string{
		{"windsurf", "credits"}, {"copilot", "credits"}, {"cursor", "lines_of_code"}, {"cursor", "spend_usd"}, {"anthropic", "cost_usd"},
		{"anthropic", "lines_of_code"}, {"openai", "tokens"}, {"openai", "cost_usd"}, {"chatgpt", "spend_usd"},
	} {
		vendor, metric := c[0], c[1]
		t.Run(vendor+" "+metric, func(t *testing.T) {
			apptest.Run(t, sim.Options{People: 3, NoQuota: true}, func(t *testing.T, s *apptest.Fixture) {
				s.Only(vendor)
				whole, store := septemberBy("user", metric, 7, 18), s.Store
				s.Store += ".unchanged"
				want := figuresBy("user", s.Start(apptest.OneShot).Report(whole))
				require.Contains(t, want, formerAddress)
				want[latestAddress] = want[formerAddress]
				delete(want, formerAddress)

				s.Store = store
				running := s.Start(apptest.OneShot)
				running.Report(septemberBy("user", metric, 7, 11))
				time.Sleep(24 * time.Hour)
				changeAddress(s)
				s.Start(apptest.OneShot).Report(septemberBy("user", metric, 12, 18))
				s.Start(apptest.OneShot).Report(`{"metric":"spend_usd","period":"today","group_by":["user"]}`) // this reads the lists again
				time.Sleep(time.Second)

				assert.Equal(t, want, figuresBy("user", running.Report(whole)))
				assert.NotContains(t, figuresBy("user", running.Report(septemberBy("user", metric, 7, 11))), formerAddress)
				running.Context = caller.With(t.Context(), caller.Caller{Name: "token:m", View: access.Member(latestAddress)})
				assert.Equal(t, map[string]string{latestAddress: want[latestAddress]}, figuresBy("user", running.Report(whole)))
			})
		})
	}
}

func TestTheMemberListGivesTheLatestAddressEvenWhenEarlierDaysAreFetchedLast(t *testing.T) {
	apptest.Run(t, sim.Options{People: 1}, func(t *testing.T, s *apptest.Fixture) {
		s.Only("copilot")
		p := s.Start(apptest.OneShot)
		p.Report(septemberBy("user", "credits", 12, 18))
		time.Sleep(24 * time.Hour)
		changeAddress(s)
		rows := p.Report(septemberBy("user", "credits", 7, 18)).Rows
		require.Len(t, rows, 1)
		assert.Equal(t, latestAddress, rows[0].User)
	})
}

func TestARenamedLoginKeepsItsUsageAndItsTeamInWhicheverOrderTheDaysCome(t *testing.T) {
	company := sim.Options{People: 1, Vendors: []any{copilotsim.Options{Organization: true, NoSAML: true}}, Edit: func(day period.Day, u *sim.Usage) {
		if uses := copilotsim.Of(u).Uses; len(uses) > 0 && day < period.Date(2026, time.September, 12) {
			uses[0].FormerLogin = "ana-before"
		}
	}}
	for _, first := range [][2]int{{7, 11}, {12, 18}} {
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			s.Only("copilot")
			s.Start(apptest.OneShot).Report(septemberBy("user", "credits", first[0], first[1]))
			p := s.Start(apptest.OneShot, questionPeople(t, "email,team\nbo@example.com,Web\n"))
			report := p.Report(septemberBy("user", "credits", 7, 18))
			total := report.Totals[0].Value.String()
			assert.Equal(t, map[string]string{"Ana-moreira": total}, figuresBy("user", report))
			assert.Equal(t, "1", p.Report(septemberBy("vendor", "active_users", 7, 18)).Totals[0].Value.String())

			p = s.Start(apptest.OneShot, questionPeople(t, "email,team,aliases\nana@example.com,Design,ana-before\n"))
			assert.Equal(t, map[string]string{"Design": total}, figuresBy("team", p.Report(septemberBy("team", "credits", 7, 18))))
		})
	}
}
