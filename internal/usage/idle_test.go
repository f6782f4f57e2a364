package usage_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/seats"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

func askIdle(p *apptest.Process, arguments string) questionAnswer[seats.Row] {
	return askQuestion[seats.Row](p, "usage_idle_users", arguments)
}

func idleLines(rows []seats.Row) (lines []string) {
	for _, r := range rows {
		ago := "?"
		if r.LastActive != 0 {
			ago = fmt.Sprint(int(questionDay - r.LastActive))
		}
		lines = append(lines, fmt.Sprint(r.Vendor, " ", r.User, " ", ago, " ", r.StillActiveIn))
	}
	return lines
}

// idleInTruth reads the simulator itself.
func idleInTruth(s *apptest.Fixture, idleDays, lookback period.Day) (rows []seats.Row) {
	type seat struct{ vendor, user string }
	last := map[seat]period.Day{}
	for day := questionDay - max(lookback, 90); day <= questionDay; day++ {
		u := s.Usage(day)
		for _, use := range windsurfsim.Of(u).Uses {
			last[seat{"windsurf", strings.ToLower(use.Email)}] = day
		}
		if day < questionDay-lookback {
			continue // only a seat list sees further back
		}
		for _, use := range augmentsim.Of(u).Credits {
			last[seat{"augment", use.User}] = day
		}
		for _, use := range augmentsim.Of(u).Activity {
			last[seat{"augment", use.User}] = day
		}
		for _, use := range geaisim.Of(u).Uses {
			last[seat{"geai", strings.ToLower(use.User)}] = day
		}
	}
	for held, day := range last {
		if day >= questionDay-idleDays || held.user == "n/d" {
			continue
		}
		row := seats.Row{Vendor: held.vendor, User: held.user, LastActive: day}
		for _, vendor := range []string{"augment", "windsurf", "geai"} {
			if last[seat{vendor, held.user}] >= questionDay-idleDays {
				row.StillActiveIn = append(row.StillActiveIn, vendor)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func TestIdleRowsAreExactlyTheSimulatorsTruth(t *testing.T) {
	for _, c := range []struct {
		people             int
		idleDays, lookback period.Day
	}{{120, 30, 90}, {40, 2, 20}, {60, 14, 120}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			apptest.Run(t, sim.Options{People: c.people}, func(t *testing.T, s *apptest.Fixture) {
				p, arguments := s.Start(), fmt.Sprintf(`{"idle_days":%d,"lookback_days":%d,"limit":100}`, int(c.idleDays), int(c.lookback))
				result, want := askIdle(p, arguments), idleInTruth(s, c.idleDays, c.lookback)
				require.NotEmpty(t, want)
				assert.True(t, result.Complete, result.Sources)
				assert.ElementsMatch(t, idleLines(want), idleLines(result.Rows))
			})
		})
	}
}

// idleCompany's people each stopped using Augment some days ago.
func idleCompany() sim.Options {
	return onlyPlanted(func(day period.Day, u *sim.Usage) {
		ago := questionDay - day
		for user, last := range map[string]period.Day{"edge": 30, "idle": 31, "oldest": 90, "gone": 91, "typist": 60, "back": 50} {
			if ago >= last || user == "back" && ago == 0 {
				plantCredits(u, user+"@example.com", "m", 10)
			}
		}
		if ago == 45 {
			augmentsim.Of(u).Activity = []augmentsim.ActivityUse{{User: "typist@example.com", Editor: "Vim", Language: "Go", Completions: 3}}
		}
		if ago >= 40 {
			geaisim.Of(u).Uses = []geaisim.Use{{User: "N/D", Agent: "N/D", Project: geaisim.Project, Model: "m", Requests: 1, Cost: 5}}
		}
		plantWindsurf(u, "idle@example.com", 1)
	})
}

func TestIdleCountsAnyUseUpToTodayAndListsTheLongestIdleFirst(t *testing.T) {
	apptest.Run(t, idleCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		result := askIdle(p, `{}`)
		assert.Equal(t, []string{
			"augment oldest@example.com 90 []", "augment typist@example.com 45 []", "augment idle@example.com 31 [windsurf]",
		}, idleLines(result.Rows))
		assert.Contains(t, result.notes(), "With no seat list from augment, geai,")
		assert.Contains(t, askIdle(p, `{"vendors":["augment"]}`).notes(), "may be active in other vendors")
		assert.Contains(t, p.Refusal("usage_idle_users", `{"idle_days":90,"lookback_days":90}`), "lookback_days (90) must be more")
		assert.Equal(t, []string{"augment gone@example.com 91 []"}, idleLines(askIdle(p, `{"idle_days":90,"vendors":["augment"]}`).Rows))
	})
}

func TestIdleFoldsAliasesAndListsThoseNeverSeenOnlyWhenAllIsKnown(t *testing.T) {
	apptest.Run(t, idleCompany(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, "email,team,aliases\nedge@example.com,Web,oldest@example.com\ntypist@example.com,Data,\nnew@example.com,Web,\n"))
		result := askIdle(p, `{}`)
		assert.Equal(t, []string{
			"augment typist@example.com 45 []", "augment idle@example.com 31 [windsurf]", "(none) new@example.com ? []",
		}, idleLines(result.Rows))
		assert.Equal(t, "Data", result.Rows[0].Team)
		assert.Len(t, askIdle(p, `{"vendors":["augment"]}`).Rows, 2)

		refuseRequests(s, func(r sim.Request) bool { return r.Vendor == "geai" })
		time.Sleep(time.Hour)
		assert.Len(t, askIdle(p, `{}`).Rows, 2)
	})
}

func TestNobodyIsIdleOverMissingOrStaleDays(t *testing.T) {
	for name, c := range map[string]struct {
		path  string
		stale bool
	}{
		"no credits": {"credit-usage-by-user", false}, "no activity": {"user-activity", false}, "stale credits": {"credit-usage-by-user", true},
	} {
		t.Run(name, func(t *testing.T) {
			apptest.Run(t, idleCompany(), func(t *testing.T, s *apptest.Fixture) {
				p := s.Start()
				if c.stale {
					require.NotEmpty(t, askIdle(p, `{}`).Rows)
					time.Sleep(3 * time.Hour)
				}
				refuseRequests(s, func(r sim.Request) bool { return r.Path == c.path })
				result := askIdle(p, `{}`)
				assert.Empty(t, result.Rows)
				assert.False(t, result.Complete)
				assert.Contains(t, apptest.Source(result.Envelope, "augment").Detail, "Nobody is called idle")
			})
		})
	}
}

func TestIdleGivesNoLastDayWhileEarlierDaysAreMissing(t *testing.T) {
	apptest.Run(t, idleCompany(), func(t *testing.T, s *apptest.Fixture) {
		refuseRequests(s, func(r sim.Request) bool {
			return r.Path == "user-activity" && r.Query.Get("start_date") < (questionDay-30).String()
		})
		result := askIdle(s.Start(), `{"vendors":["augment"]}`)
		assert.Equal(t, answer.Partial, result.Sources[0].Status)
		assert.Contains(t, result.Sources[0].Detail, "Those listed are idle")
		assert.Equal(t, []string{"augment idle@example.com ? []", "augment oldest@example.com ? []", "augment typist@example.com ? []"}, idleLines(result.Rows))
	})
}

func TestIdleSaysWhatItCouldNotSee(t *testing.T) {
	apptest.Run(t, idleCompany(), func(t *testing.T, s *apptest.Fixture) {
		time.Sleep(time.Until(questionDay.End().Add(30 * time.Minute)))
		delete(s.Settings, "GEAI_PROJECT_ID")
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.Vendor == "windsurf" || r.Vendor == "geai" && strings.Contains(r.Path, "org") {
				return sim.Reply{Status: 403, Body: []byte(`{"errors": [{"id": 7}]}`)}
			}
			return honest()
		})
		result, text := apptest.Call[questionAnswer[seats.Row]](s.Start(), "usage_idle_users", `{}`)
		assert.Regexp(t, `idle@example.com.*none known`, text)
		assert.Contains(t, result.notes(), "may be active in windsurf")
		assert.Contains(t, result.notes(), "after 2026-11-17 is not all published yet (augment)")
		assert.Contains(t, result.notes(), "GEAI's figures are for the token's own project")
	})
}

func TestIdleSeatsSayWhatTheySaveAndANewOneIsNotYetIdle(t *testing.T) {
	company := onlyPlanted(func(day period.Day, u *sim.Usage) {
		plantWindsurf(u, "busy@example.com", 1)
		if day <= questionDay-10 {
			plantCredits(u, "former@example.com", "m", 10)
		}
	})
	unused := []string{"ana@example.com", "ana.two@example.com", "bo@example.com", "ana@example.com"}
	company.Vendors = []any{windsurfsim.Options{UnusedSeats: unused}}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		withPeople := questionPeople(t, "email,aliases\nana@example.com,ana.two@example.com\nnew@example.com,\nseatless@example.com,\n")
		p := s.Start(withPeople)
		askIdle(p, `{"idle_days":5}`)
		time.Sleep(72 * time.Hour)
		unused[3] = "new@example.com"

		result, text := apptest.Call[questionAnswer[seats.Row]](p, "usage_idle_users", `{"idle_days":5}`)
		saves := map[string]string{}
		for _, row := range result.Rows {
			saves[cmp.Or(row.Login, row.User)] = row.SavesUSD.String()
		}
		assert.Equal(t, map[string]string{
			"ana@example.com": "30", "ana.two@example.com": "30", "bo@example.com": "30", "former@example.com": "", "seatless@example.com": "",
		}, saves)
		assert.Contains(t, text, "4 seats have had no use in 5 days. Cancelling 3 of them saves $90 a month. Listed last, with no known seat: 1 ")

		time.Sleep(72 * time.Hour)
		idle, _ := apptest.Call[seats.Idle](p, "usage_idle_users", `{"idle_days":2,"limit":1}`)
		assert.Equal(t, "120", idle.SavesUSD.String())

		delete(s.Settings, "WINDSURF_USD_PER_SEAT")
		idle, text = apptest.Call[seats.Idle](s.Start(), "usage_idle_users", `{}`)
		assert.True(t, idle.SavesUSD.IsZero())
		assert.Contains(t, text, "Set WINDSURF_USD_PER_SEAT")
	})
}
