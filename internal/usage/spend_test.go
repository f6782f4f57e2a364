package usage_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/forecast"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/person"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix/scopixsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

func TestEveryGroupingAndSplitOfSpendHasTheSameTotal(t *testing.T) {
	apptest.Run(t, unchanging(sim.Options{People: 8}), func(outer *testing.T, s *apptest.Fixture) {
		p := s.WithEveryVendor().Start(withEveryone(outer, s), func(c *app.Config) { c.CallTimeout *= 100 })
		dimensions := dimensionsOf("user team vendor charge model model_family editor language project agent day week month")
		ask := func(t *rapid.T, days period.Range, by ...fact.Dimension) (total, rows int64) {
			got, err := report.Ask(p.Context, p.Usage, report.Question{
				Metric: fact.SpendUSD, GroupBy: by, PeriodArgs: usage.PeriodArgs{StartDate: days.Start.String(), EndDate: days.End.String()},
			})
			require.NoError(t, err)
			require.True(t, got.Complete, got.Sources)
			for row := range got.Rows() {
				rows += inMillionths(row.Value)
			}
			return inMillionths(got.Totals[0].Value), rows
		}
		rapid.Check(inBubble{outer}, func(t *rapid.T) {
			turn := questionDay.Month().Start
			days := period.Range{Start: turn - period.Day(rapid.IntRange(1, 4).Draw(t, "before")), End: turn + period.Day(rapid.IntRange(0, 3).Draw(t, "after"))}
			cut := days.Start + period.Day(rapid.IntRange(1, days.Len()-1).Draw(t, "cut"))
			by := rapid.SliceOfNDistinct(rapid.SampledFrom(dimensions), 1, 3, rapid.ID).Draw(t, "by")

			want, _ := ask(t, days)
			total, rows := ask(t, days, by...)
			_, first := ask(t, period.Range{Start: days.Start, End: cut - 1}, by...)
			_, second := ask(t, period.Range{Start: cut, End: days.End}, by...)
			const tenthOfACent = 1000
			assert.InDeltaSlice(t, []int64{want, want, want}, []int64{total, rows, first + second}, tenthOfACent)
		})
	})
}

func valuesBy(report apptest.Report, dimensions ...fact.Dimension) map[string]string {
	values := map[string]string{}
	for _, row := range report.Rows {
		values[rowKey("", dimensions, row)] = row.Value.String()
	}
	return values
}

func TestOnlyWhatCursorAndCopilotBillIsPaidOnTopOfSeats(t *testing.T) {
	apptest.Run(t, sim.Options{People: 30}, func(t *testing.T, s *apptest.Fixture) {
		p, days := s.WithEveryVendor().Start(), period.Range{Start: questionDay.Month().Start - 28, End: questionDay.Month().Start - 1}
		for vendor, price := range map[string]float64{"cursor": 40, "copilot": 39} {
			var billed, cost int64
			for day := range days.Days() {
				for _, f := range s.Truth(vendor, day) {
					if value, has := f.Values[fact.BilledUSD]; has {
						billed, cost = billed+value, cost+f.Values[fact.CostUSD]
					}
				}
			}
			require.True(t, 0 < billed && billed < cost, "%s bills %d of %d", vendor, billed, cost)
			report := p.Report(fmt.Sprintf(`{"metric":"spend_usd","vendors":[%q],"group_by":["charge"],"start_date":%q,"end_date":%q}`, vendor, days.Start, days.End))
			require.Len(t, report.Rows, 2)
			want := map[string]float64{"usage": float64(billed) / 1e6, "seats": price * float64(len(s.API(vendor).Seats())) * 28 / 31}
			for _, row := range report.Rows {
				assert.InDelta(t, want[row.Charge], row.Value.Float(), 0.0001, "%s %s", vendor, row.Charge)
			}
		}
	})
}

// payingCompany spends each day $2 on Ana's Augment credits, $0.40 on Bo's flex credits and $1 on Scopix's.
// Bo and Cy hold Windsurf seats at $30, and Scopix's plan is $99.
func payingCompany(windsurf windsurfsim.Options) sim.Options {
	company := onlyPlanted(func(_ period.Day, u *sim.Usage) {
		plantCredits(u, "ana@example.com", "m", 2000)
		windsurfsim.Of(u).Uses = []windsurfsim.Use{{Email: "Bo@example.com", Model: "swe", IDE: "windsurf", PromptCredits: 90, FlexCredits: 10, ACUs: 1e6, Messages: 50}}
		*scopixsim.Of(u) = scopixsim.Day{Credits: 200, Requests: 10}
	})
	windsurf.UnusedSeats = []string{"cy@example.com"}
	company.Vendors = []any{windsurf}
	return company
}

const payingPeople = "email,team\nana@example.com,Web\nbo@example.com,Web\ncy@example.com,Data\n"

func octobersSpend(p *apptest.Process, more string) apptest.Report {
	return p.Report(`{"metric":"spend_usd","period":"last_month"` + more + `}`)
}

func TestSpendIsSeatsBilledUsageAndPlans(t *testing.T) {
	apptest.Run(t, payingCompany(windsurfsim.Options{}), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, payingPeople))
		for by, want := range map[string]map[string]string{
			"charge": {"seats": "60", "usage": "105.4", "plan": "99"},
			"team":   {"web": "104.4", "data": "30", "(unallocated)": "130"},
			"model":  {"m": "62", "swe": "12.4", "(unallocated)": "190"},
			"editor": {"windsurf": "12.4", "(unallocated)": "252"},
		} {
			assert.Equal(t, want, valuesBy(octobersSpend(p, `,"group_by":["`+by+`"]`), fact.Dimension(by)))
		}
		for filter, want := range map[string]string{`"teams":["Web"]`: "104.4", `"users":["cy@example.com"]`: "30", `"models":["*"]`: "74.4"} {
			report := octobersSpend(p, ","+filter)
			assert.Equal(t, want, report.Totals[0].Value.String(), filter)
			assert.Regexp(t, `The filter leaves out what cannot be split by \w+: .*plan fees, and usage at scopix`, report.Notes, filter)
		}

		assert.Contains(t, octobersSpend(p, "").Notes[0], "at the prices in usage_status")
		status, _ := askStatus(p)
		assert.Contains(t, status.Vendors[1].Prices, "$30 per seat a month")
		assert.Contains(t, status.Vendors[2].Prices, "$99 a month")
		assert.Regexp(t, "no seat fees, and counts usage that seats paid for", p.Report(`{"metric":"cost_usd"}`).Notes)
		assert.Contains(t, p.Refusal("usage_report", `{"metric":"cost_usd","group_by":["charge"]}`), "Only the metric spend_usd is split by charge")
	})
}

func TestAllACUsAreBilled(t *testing.T) {
	apptest.Run(t, payingCompany(windsurfsim.Options{Strategy: "ACU"}), func(t *testing.T, s *apptest.Fixture) {
		report := octobersSpend(s.Start(), `,"vendors":["windsurf"],"group_by":["charge"]`)
		assert.Equal(t, map[string]string{"seats": "60", "usage": "62"}, valuesBy(report, "charge"))
	})
}

func TestAMissingPriceIsNamedAndZeroIsAPrice(t *testing.T) {
	for _, c := range []struct {
		vendor, unset string
		status        answer.Status
		total         string
	}{
		{"windsurf", "WINDSURF_USD_PER_SEAT", answer.Partial, "204.4"},
		{"windsurf", "WINDSURF_USD_PER_CREDIT", answer.Partial, "252"},
		{"windsurf", "WINDSURF_USD_PER_SEAT WINDSURF_USD_PER_CREDIT", answer.Unavailable, "192"},
		{"augment", "AUGMENT_USD_PER_CREDIT", answer.Unavailable, "202.4"},
		{"scopix", "SCOPIX_USD_PER_CREDIT", answer.Partial, "233.4"},
	} {
		t.Run(c.unset, func(t *testing.T) {
			apptest.Run(t, payingCompany(windsurfsim.Options{}), func(t *testing.T, s *apptest.Fixture) {
				for _, price := range []string{"", "0"} {
					for setting := range strings.FieldsSeq(c.unset) {
						s.Settings[setting] = price
					}
					report := octobersSpend(s.Start(), "")
					assert.Equal(t, c.total, report.Totals[0].Value.String())
					assert.Equal(t, []bool{price == "0", price == ""}, []bool{report.Complete, report.Totals[0].Partial})
					if source := apptest.Source(report.Envelope, c.vendor); price == "" {
						assert.Equal(t, c.status, source.Status)
						assert.Regexp(t, strings.ReplaceAll(c.unset, " ", ".*"), source.Detail)
					}
				}
			})
		})
	}
}

func TestAFeeThatCouldBeMisreadIsRefused(t *testing.T) {
	s := apptest.New(t, sim.Options{})
	s.Settings["WINDSURF_USD_PER_SEAT"], s.Settings["GEAI_USD_PER_MONTH"], s.Settings["AUGMENT_USD_PER_SEAT"] = "-30", "1,500", "not read"
	problems := s.Start().Problems()
	require.ErrorContains(t, problems, `WINDSURF_USD_PER_SEAT is "-30"`)
	require.ErrorContains(t, problems, `GEAI_USD_PER_MONTH is "1,500"`)
	assert.NotContains(t, problems.Error(), "AUGMENT")
}

func TestAPersonsTotalIsTheirCostAndNamesWhatItLacks(t *testing.T) {
	company := onlyPlanted(func(_ period.Day, u *sim.Usage) {
		plantCredits(u, "ana@example.com", "m", 1000)
		plantWindsurf(u, "ana@example.com", 5)
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		got, text := apptest.Call[person.Person](s.Start(), "usage_person", `{"user":"ana"}`)
		assert.Equal(t, "8.4", got.TotalUSD.String())
		assert.Contains(t, text, "total_usd: 8.40 (lacks scopix)")
		assert.NotContains(t, text, "total_usd lacks")

		delete(s.Settings, "AUGMENT_USD_PER_CREDIT")
		got, text = apptest.Call[person.Person](s.Start(), "usage_person", `{"user":"ana"}`)
		assert.Equal(t, "1.4", got.TotalUSD.String())
		assert.True(t, got.Complete)
		assert.Regexp(t, `(?s)total_usd: 1.40 \(lacks augment, scopix\).*total_usd lacks augment: .*AUGMENT_USD_PER_CREDIT`, text)
	})
}

func forecastTotal(p *apptest.Process, arguments string) forecast.Row {
	f, _ := apptest.Call[forecast.Forecast](p, "usage_forecast", arguments)
	return f.Totals[0]
}

func TestForecastOfSpendKnowsTheFeesAndWhenABudgetRunsOut(t *testing.T) {
	apptest.Run(t, payingCompany(windsurfsim.Options{}), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(questionPeople(t, payingPeople))
		// A day of November is $8.70.
		for _, by := range []string{`[]`, `["team"]`, `["user"]`} {
			total := forecastTotal(p, `{"budget":174,"group_by":`+by+`}`)
			assert.Equal(t, "147.9 261 2026-11-21", fmt.Sprint(total.Used, total.Projected, total.ExceedsOn), by)
		}
		total := forecastTotal(p, `{"budget":261}`)
		assert.Zero(t, total.ExceedsOn)

		rows := askForecast(p, `{"metric":"spend_usd","vendors":["windsurf"],"group_by":["user"]}`).Rows
		assert.Equal(t, "cy@example.com 17 30 30 30", rows[1].User+" "+fmt.Sprint(rows[1].Used, rows[1].Low, rows[1].Projected, rows[1].High))
		assert.Contains(t, p.Refusal("usage_forecast", `{"metric":"credits","budget":5}`), "ask for metric spend_usd")

		delete(s.Settings, "WINDSURF_USD_PER_SEAT")
		total = forecastTotal(s.Start(), `{"metric":"spend_usd"}`)
		assert.Equal(t, "201 true [windsurf]", fmt.Sprint(total.Projected, total.Partial, total.LeftOut))
	})
}

func TestForecastTotalHasItsOwnRange(t *testing.T) {
	// Work moves between two vendors from week to week, and always costs $20 a day.
	company := onlyPlanted(func(day period.Day, u *sim.Usage) {
		moved := int64(day.Week().Start) / 7 % 2 * 100
		plantCredits(u, "ana@example.com", "m", 12_000-40*moved)
		plantWindsurf(u, "ana@example.com", 200+moved)
	})
	apptest.Run(t, company, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		total := forecastTotal(p, `{"metric":"cost_usd"}`)
		row := askForecast(p, `{"metric":"cost_usd"}`).Rows[0]
		assert.InDelta(t, 600, total.Projected.Float(), 3)
		assert.Equal(t, total.Low, total.High)
		assert.Greater(t, row.High.Float()-row.Low.Float(), 20.0)
	})
}

func TestForecastProjectsDaysThatAreNotPublishedYet(t *testing.T) {
	for _, today := range []period.Day{questionDay, questionDay.Month().End + 2} {
		apptest.Run(t, sim.Options{People: 20}, func(t *testing.T, s *apptest.Fixture) {
			time.Sleep(time.Until(today.Start().Add(12 * time.Hour)))
			s.Settings = s.API("copilot").Env
			s.Withhold("copilot", period.Ending(today, 3))
			late := askForecast(s.Start(apptest.OneShot), `{"metric":"credits","group_by":["user"],"limit":1}`)
			assert.True(t, late.Rows[0].Partial)
			assert.Contains(t, late.notes(), "Unpublished days are projected, not in used: copilot from "+max(today-2, today.Month().Start).String())
			assert.Greater(t, late.Rows[0].Projected.Float(), late.Rows[0].Used.Float())
		})
	}
}

func TestBudgetsCountSeatsAndTodayAndAreUnknownWithoutAPrice(t *testing.T) {
	apptest.Run(t, payingCompany(windsurfsim.Options{}), func(t *testing.T, s *apptest.Fixture) {
		budgets := fixedBudgets(t, "company,1000\nWeb,200\ncy@example.com,20\n")
		result, rows := askBudgets(s.Start(questionPeople(t, payingPeople), budgets), fromFile)
		assert.Equal(t, []string{
			"person cy@example.com: 18 of 20, heading_over", "team Web: 61.2 of 200, on_track", "company company: 156.6 of 1000, on_track",
		}, rows)
		assert.Equal(t, "2026-11-21 30 102 261", fmt.Sprint(result.Rows[0].ExceedsOn, result.Rows[0].Projected, result.Rows[1].Projected, result.Rows[2].Projected))

		delete(s.Settings, "WINDSURF_USD_PER_SEAT")
		result, _ = askBudgets(s.Start(questionPeople(t, payingPeople), budgets), fromFile)
		for _, l := range result.Rows {
			assert.True(t, l.Partial && l.Status == budget.Unknown, "%+v", l)
		}
	})
}
