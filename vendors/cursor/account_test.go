package cursor_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/cursor/cursorsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

var today = period.DayOf(apptest.Noon)

// run runs a test with Cursor alone turned on.
func run(t *testing.T, options sim.Options, test func(*testing.T, *apptest.Fixture)) {
	apptest.Run(t, options, func(t *testing.T, s *apptest.Fixture) {
		s.Only("cursor")
		test(t, s)
	})
}

// planted is a team that uses nothing but what use returns.
func planted(use func(period.Day) cursorsim.Day) sim.Options {
	return sim.Options{People: 1, Edit: func(day period.Day, u *sim.Usage) { *cursorsim.Of(u) = use(day) }}
}

func dollar(email string) cursorsim.Event {
	return cursorsim.Event{Email: email, Model: "m", Kind: cursorsim.OnDemand, Charge: 1e6}
}

func total(p *apptest.Process, arguments string) string {
	return p.Report(arguments).Totals[0].Value.String()
}

func TestEventsWithoutAnActiveRowCostMoneyAndAreNeitherActiveNorIdle(t *testing.T) {
	run(t, planted(func(day period.Day) cursorsim.Day {
		used := cursorsim.Day{Events: []cursorsim.Event{dollar("agent@example.com")}, Active: []cursorsim.Activity{{Email: "tab@example.com"}}}
		if day == today-40 {
			used.Active = append(used.Active, cursorsim.Activity{Email: "agent@example.com"}, cursorsim.Activity{Email: "left@example.com"})
		}
		return used
	}), func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.Path != "members" {
				return honest()
			}
			return sim.Reply{Body: []byte(`{"teamMembers": [{"email": "agent@example.com", "role": "member"},
				{"email": "tab@example.com", "role": "member"}, {"email": "left@example.com", "role": "member"}]}`)}
		})
		p := s.Start(apptest.OneShot)
		assert.Equal(t, "1", total(p, `{"metric": "cost_usd", "period": "yesterday"}`))
		assert.Equal(t, "1", total(p, `{"metric": "active_users", "period": "yesterday"}`))
		assert.Contains(t, p.Refusal("usage_report", `{"metric": "active_users", "group_by": ["model"]}`), "active_users by model")
		idle, text := apptest.Call[struct{ Rows []struct{ User string } }](p, "usage_idle_users", `{}`)
		assert.Equal(t, []struct{ User string }{{"left@example.com"}}, idle.Rows, text)
	})
}

func TestAnEventAtMidnightIsInOneDayOnly(t *testing.T) {
	run(t, planted(func(period.Day) cursorsim.Day {
		last := dollar("late@example.com")
		last.At = 24*time.Hour - time.Millisecond
		return cursorsim.Day{Events: []cursorsim.Event{dollar("early@example.com"), last}}
	}), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		assert.Equal(t, "2", total(p, `{"metric": "cost_usd", "start_date": "2026-11-02", "end_date": "2026-11-02"}`))
		assert.Equal(t, "6", total(p, `{"metric": "cost_usd", "start_date": "2026-11-01", "end_date": "2026-11-03"}`))
	})
}

func TestARestatedDayIsFetchedAgainWhole(t *testing.T) {
	run(t, planted(func(period.Day) cursorsim.Day {
		restated := dollar("ana@example.com")
		if time.Now().After(apptest.Noon.Add(time.Hour)) {
			restated.Charge /= 4
		}
		return cursorsim.Day{Events: []cursorsim.Event{restated, dollar("bo@example.com")}}
	}), func(t *testing.T, s *apptest.Fixture) {
		p, sixDaysAgo := s.Start(apptest.OneShot), `{"metric": "cost_usd", "start_date": "2026-11-12", "end_date": "2026-11-12"}`
		assert.Equal(t, "2", total(p, sixDaysAgo))
		time.Sleep(7 * time.Hour)
		assert.Equal(t, "1.25", total(p, sixDaysAgo))
	})
}

func TestAChargeOfAnUnknownKindMakesSpendPartialAndIsNamed(t *testing.T) {
	run(t, planted(func(day period.Day) cursorsim.Day {
		flex := cursorsim.Event{Email: "ana@example.com", Model: "m", Kind: "Flex"}
		if day == period.Date(2026, time.November, 3) {
			flex.Charge = 5e6
		}
		return cursorsim.Day{Events: []cursorsim.Event{dollar("ana@example.com"), flex}}
	}), func(t *testing.T, s *apptest.Fixture) {
		const days = `"start_date": "2026-11-02", "end_date": "2026-11-04"`
		s.Settings["CURSOR_USD_PER_SEAT"] = "0"
		cost := s.Start(apptest.OneShot).Report(`{"metric": "cost_usd", ` + days + `}`)
		assert.True(t, cost.Complete)
		assert.Equal(t, "8", cost.Totals[0].Value.String())

		p, requests := s.Start(apptest.OneShot), s.Queries("cursor")
		spend := p.Report(`{"metric": "spend_usd", "group_by": ["day"], ` + days + `}`)
		assert.Equal(t, requests, s.Queries("cursor"), "it is answered from held days")
		assert.False(t, spend.Complete)
		assert.Equal(t, answer.Partial, spend.Sources[0].Status)
		assert.Regexp(t, `2026-11-03 may be too low.* Cursor's events of the kind "Flex"`, spend.Sources[0].Detail)
		assert.Equal(t, "3", spend.Totals[0].Value.String(), "the charges of known kinds stand")
		assert.Equal(t, []bool{false, true, false}, []bool{spend.Rows[0].Partial, spend.Rows[1].Partial, spend.Rows[2].Partial})

		assert.True(t, p.Report(`{"metric": "spend_usd", "period": "2026-11-04"}`).Complete, "an event that cost nothing hides nothing")
	})
}

func TestOnlyA403ThatNamesThePlanIsRememberedForADay(t *testing.T) {
	const plan, key = `unsupported.*the plan of the team`, `unavailable.*the key in CURSOR_ADMIN_KEY lacks permission.*admin:\*`
	for message, want := range map[string]string{
		cursorsim.NeedsEnterprise: plan, "Your plan does not give permission to use this API": plan,
		cursorsim.NeedsPermission: key, "No permission to read this enterprise team": key, "Forbidden": key,
	} {
		run(t, sim.Options{People: 1, Vendors: []any{cursorsim.Options{Forbidden: message}}}, func(t *testing.T, s *apptest.Fixture) {
			const question = `{"metric": "cost_usd", "period": "yesterday"}`
			assert.Regexp(t, want, s.Start(apptest.OneShot).Refusal("usage_report", question))
			time.Sleep(time.Minute)
			assert.Regexp(t, want, s.Start(apptest.OneShot).Refusal("usage_report", question))
			assert.Equal(t, map[string]int{plan: 1, key: 2}[want], s.Queries("cursor"), message)
		})
	}
}

func TestAPersonalKeyIsToldWhichKeyToMake(t *testing.T) {
	run(t, sim.Options{}, func(t *testing.T, s *apptest.Fixture) {
		s.Settings["CURSOR_ADMIN_KEY"] = "crsr_personal"
		p := s.Start(apptest.OneShot)
		for _, metric := range []string{"cost_usd", "lines_of_code"} {
			assert.Regexp(t, `a team's key .*a personal key does not work.* CURSOR_ADMIN_KEY and restart`, p.Refusal("usage_report", `{"metric": "`+metric+`"}`))
		}
		assert.Len(t, s.Requests("cursor"), 1)
	})
}

func TestAKeyThatMayNotReadMembersStillReadsUsage(t *testing.T) {
	run(t, sim.Options{People: 10, Vendors: []any{cursorsim.Options{OnlyUsage: true}}}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		assert.Contains(t, p.Refusal("cursor_members", `{}`), "admin:*")
		assert.Equal(t, answer.OK, p.Report(`{"metric": "cost_usd"}`).Sources[0].Status)
	})
}

func TestAKeysFileIsReadAgainAfterA401FromAnyEndpoint(t *testing.T) {
	run(t, sim.Options{People: 2}, func(t *testing.T, s *apptest.Fixture) {
		file := filepath.Join(t.TempDir(), "key")
		require.NoError(t, os.WriteFile(file, []byte("crsr_expired"), 0o600))
		s.Settings["CURSOR_ADMIN_KEY_FILE"] = file
		p := s.Start(apptest.OneShot)
		p.Refusal("cursor_members", `{}`)

		require.NoError(t, os.WriteFile(file, []byte(s.Settings["CURSOR_ADMIN_KEY"]), 0o600))
		time.Sleep(time.Minute)
		_, text := apptest.Call[answer.Envelope](p, "cursor_members", `{}`)
		assert.Contains(t, text, s.People()[0].Email)
	})
}
