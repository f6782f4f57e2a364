package windsurf_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const lastWeek = `{"period": "last_week", "vendors": ["windsurf"]`

func team(o windsurfsim.Options) sim.Options { return sim.Options{People: 24, Vendors: []any{o}} }

func TestHundredthsAreSuspectedAndTheSettingAppliesToWhatIsHeld(t *testing.T) {
	apptest.Run(t, team(windsurfsim.Options{Hundredths: true}), func(t *testing.T, s *apptest.Fixture) {
		type reply struct{ Data wire.Body }
		const rows = `{"start_date": "2026-11-09", "end_date": "2026-11-15"}`
		delete(s.Settings, "WINDSURF_CREDIT_UNIT")
		p := s.Start(apptest.OneShot)
		asSent := p.Report(lastWeek + "}").Totals[0].Value.Float()
		before, _ := apptest.Call[reply](p, "windsurf_consumption", rows)
		for _, c := range [][2]string{
			{"usage_report", lastWeek + "}"}, {"usage_report", lastWeek + `, "metric": "cost_usd"}`}, {"usage_anomalies", lastWeek + "}"},
			{"usage_forecast", `{"vendors": ["windsurf"]}`}, {"usage_person", lastWeek + `, "user": "` + s.People()[0].Email + `"}`},
		} {
			_, text := apptest.Call[answer.Envelope](p, c[0], c[1])
			assert.Contains(t, text, "WINDSURF_CREDIT_UNIT", c[0])
		}
		assert.Empty(t, p.Report(lastWeek+`, "metric": "messages"}`).Notes)

		queries := s.Queries("windsurf")
		for unit, want := range map[string]float64{"hundredths": asSent / 100, "whole": asSent} {
			s.Settings["WINDSURF_CREDIT_UNIT"] = unit
			p = s.Start(apptest.OneShot)
			report := p.Report(lastWeek + "}")
			assert.InDelta(t, want, report.Totals[0].Value.Float(), 1e-9)
			assert.Empty(t, report.Notes)
			after, _ := apptest.Call[reply](p, "windsurf_consumption", rows)
			assert.Equal(t, before, after)
		}
		assert.Equal(t, queries, s.Queries("windsurf"))
	})
}

func TestAQuotaTeamIsUnsupportedAndNotAskedAgainSoon(t *testing.T) {
	apptest.Run(t, team(windsurfsim.Options{Strategy: "QUOTA"}), func(t *testing.T, s *apptest.Fixture) {
		for _, words := range []string{"last_week", "last_month"} {
			source := apptest.Source(s.Start().Report(`{"vendors": ["augment", "windsurf"], "period": "`+words+`"}`).Envelope, "windsurf")
			assert.Equal(t, answer.Unsupported, source.Status)
			assert.Contains(t, source.Detail, "QUOTA")
			assert.Zero(t, source.RetryAfterSeconds)
			time.Sleep(6 * time.Hour)
		}
		assert.Equal(t, 1, s.Queries("windsurf"))
	})
}

func seatsOf(p *apptest.Process) (map[string]period.Day, answer.Source) {
	last := map[string]period.Day{}
	lists, source := p.Usage.Cache.Seats(p.Context, p.Usage.Accounts[1], period.DayOf(time.Now()).Only())
	for _, list := range lists {
		for seat := range vendors.SeatsIn(list.Block) {
			last[strings.ToLower(seat.User)] = seat.LastActive
		}
	}
	return last, answer.SourceOf(source)
}

func TestSeatsAreTheApprovedWithTheirLastUseOfAnyKind(t *testing.T) {
	company, typed := team(windsurfsim.Options{UnusedSeats: []string{"never@example.com"}}), period.DayOf(apptest.Noon)-2
	company.Edit = func(day period.Day, u *sim.Usage) {
		if *windsurfsim.Of(u) = (windsurfsim.Day{}); day == typed {
			windsurfsim.Of(u).Autocompleted = []string{"typist@example.com"}
		}
	}
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		seats, _ := seatsOf(s.Start())
		assert.Equal(t, map[string]period.Day{"never@example.com": 0, "typist@example.com": typed}, seats)
	})
}

func TestAStatusIsReadInAnySpellingAndAnUnknownOneMakesSpendPartial(t *testing.T) {
	const unknown = "USER_TEAM_STATUS_SUSPENDED"
	for status, want := range map[string]string{"approved": "60", "Rejected": "30", unknown: "30"} {
		company := team(windsurfsim.Options{UnusedSeats: []string{"never@example.com"}, InvitedStatus: status})
		company.Edit = func(_ period.Day, u *sim.Usage) { *windsurfsim.Of(u) = windsurfsim.Day{} }
		apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
			for range 2 { // the second process reads the held list
				report := s.Start(apptest.OneShot).Report(`{"metric": "spend_usd", "period": "last_month", "vendors": ["windsurf"], "group_by": ["month"]}`)
				assert.Equal(t, want, report.Totals[0].Value.String(), status)
				assert.Equal(t, status != unknown, report.Complete, status)
				assert.Equal(t, status == unknown, report.Rows[0].Partial, status)
				assert.Equal(t, status == unknown, strings.Contains(report.Sources[0].Detail, `users with the status "`+status+`"`), status)
			}
		})
	}
}

func TestAFailureOfVersion1HoldsUpNothingElse(t *testing.T) {
	apptest.Run(t, team(windsurfsim.Options{OnlyV2: true}), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		_, source := seatsOf(p)
		assert.Contains(t, source.Detail, "needs more than Analytics Read")
		assert.True(t, p.Report(lastWeek+"}").Complete)

		time.Sleep(2 * time.Hour)
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.Method == http.MethodPost {
				return sim.Reply{Status: http.StatusBadGateway}
			}
			return honest()
		})
		_, source = seatsOf(p)
		assert.Contains(t, source.Detail, "502")
		assert.Equal(t, answer.OK, p.Report(`{"period": "today", "vendors": ["windsurf"]}`).Sources[0].Status)
	})
}

// Windsurf's own example has no model or IDE in its rows, and a null cursor.
func TestRowsWithOnlyAUserAreRanked(t *testing.T) {
	apptest.Run(t, team(windsurfsim.Options{}), func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(sim.Request, func() sim.Reply) sim.Reply {
			return sim.Reply{Body: []byte(`{"data": [
				{"timestamp": "2026-11-10", "user_id": "u1", "user_email": "ana@example.com", "consumption": {"prompt_credits": 700, "flex_credits": 20, "message_count": 40}},
				{"timestamp": "2026-11-10", "user_id": "u2", "user_email": "bo@example.com", "consumption": {"prompt_credits": 900, "flex_credits": 5, "message_count": 60}}
			], "pagination": {"next_page_cursor": null}, "metadata": {"billing_strategy": "CREDITS", "data_freshness": "2026-11-18T11:00:00Z"}}`)}
		})
		top := s.Start(apptest.OneShot).Report(lastWeek + `, "group_by": ["user"]}`).Rows[0]
		assert.Equal(t, []string{"bo@example.com", "905"}, []string{top.User, top.Value.String()})
	})
}
