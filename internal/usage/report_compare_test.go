package usage_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func twoWeeks() sim.Options {
	return onDays(map[string]sim.Usage{
		"2026-10-01": sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse("ana@example.com", 1)}}),
		"2026-08-31": sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse("ana@example.com", 8)}}),
		"2026-11-02": sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse("ana@example.com", 100), augmentUse("gone@example.com", 40)}}),
		"2026-11-09": sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse("ana@example.com", 70)}}),
		"2026-11-12": sim.UsageOf(&augmentsim.Day{Credits: []augmentsim.CreditUse{augmentUse("new@example.com", 5)}}),
	})
}

func TestCompareShowsWhoCameAndWent(t *testing.T) {
	apptest.Run(t, twoWeeks(), func(t *testing.T, s *apptest.Fixture) {
		report := s.Start().Report(`{"period": "last_week", "vendors": ["augment"], "group_by": ["user"], "compare": true}`)
		assert.Equal(t, "2026-11-02 to 2026-11-08", report.Previous.String())
		assert.Equal(t, []string{
			"augment ana@example.com 70 augment_credits previous 100 change -30",
			"augment new@example.com 5 augment_credits previous 0 change 5",
			"augment gone@example.com 0 augment_credits previous 40 change -40",
		}, spelled(report.Rows))
		assert.Equal(t, []string{"augment 75 augment_credits previous 140 change -65"}, spelled(report.Totals))
	})
}

func TestCompareMatchesTimesByPosition(t *testing.T) {
	apptest.Run(t, twoWeeks(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		byDay := func(period string) apptest.Report {
			return p.Report(`{"period": "` + period + `", "vendors": ["augment"], "group_by": ["day"], "compare": true}`)
		}
		week := byDay("this_week")
		assert.Equal(t, []string{
			"2026-11-16 augment 0 augment_credits previous 70 change -70",
			"2026-11-17 augment 0 augment_credits previous 0 change 0",
			"2026-11-18 augment 0 augment_credits previous 0 change 0",
		}, spelled(week.Rows))
		assert.Equal(t, []string{"augment 0 augment_credits previous 70 change -70"}, spelled(week.Totals), "only as many days as have begun")

		shorter := byDay("2026-09")
		assert.Len(t, shorter.Rows, 30)
		assert.Equal(t, []string{"augment 0 augment_credits previous 8 change -8"}, spelled(shorter.Totals))
		assert.Contains(t, strings.Join(shorter.Notes, " "), "2026-08-31 is in the previous total but in no row")

		assert.Equal(t, []string{"2026-10-31 augment 0 augment_credits"}, spelled(byDay("2026-10").Rows[30:]), "September has no 31st")
	})
}

func TestAMissingPreviousPeriodIsNotAZero(t *testing.T) {
	apptest.Run(t, twoWeeks(), func(t *testing.T, s *apptest.Fixture) {
		s.Intercept(func(r sim.Request, honest func() sim.Reply) sim.Reply {
			if r.Vendor == "augment" && r.Query.Get("start_date") < "2026-11-09" {
				return sim.Reply{Status: http.StatusBadGateway}
			}
			return honest()
		})
		report := s.Start().Report(`{"period": "last_week", "group_by": ["user"], "compare": true}`)
		assert.False(t, report.Complete)
		assert.Equal(t, answer.Partial, report.Sources[0].Status)
		assert.Contains(t, report.Sources[0].Detail, "previous period (2026-11-02 to 2026-11-08)")
		assert.Equal(t, []string{"augment ana@example.com 70 augment_credits", "augment new@example.com 5 augment_credits"}, spelled(report.Rows))
		assert.Equal(t, []string{"augment 75 augment_credits", "windsurf 0 windsurf_credits previous 0 change 0"}, spelled(report.Totals))
	})
}

func TestAPeriodThatLacksDaysHasNoChange(t *testing.T) {
	apptest.Run(t, smallWeek(), func(t *testing.T, s *apptest.Fixture) {
		report := s.Start().Report(`{"period": "this_week", "vendors": ["augment"], "metric": "messages", "compare": true}`)
		assert.Equal(t, []string{"0 messages previous 6 partial"}, spelled(report.Totals))
	})
}

func TestPartsOfWeeksAndMonthsDoNotPassForWholeOnes(t *testing.T) {
	const quarters = "This compares 92 days (66 weekdays) with 91 days (65 weekdays), which may explain some of the change."
	const partWeek = "The period holds only part of a week: "
	apptest.Run(t, twoWeeks(), func(t *testing.T, s *apptest.Fixture) {
		p := s.Start()
		for arguments, want := range map[string][]string{
			`"period": "2026-10", "group_by": ["week"]`: {partWeek + "2026-10-01 to 2026-10-04 (4 days) and 2026-10-26 to 2026-10-31 (6 days)."},
			`"period": "this_quarter", "group_by": ["month"]`: {
				"The period holds only part of a month: 2026-11-01 to 2026-11-18 (18 days).",
			},
			`"start_date": "2026-11-08", "end_date": "2026-11-15", "group_by": ["week"], "compare": true`: {
				partWeek + "2026-11-08 (1 day).",
				"Matching times by position compares unequal numbers of days: 2026-11-08 (1 day) with 2026-10-31 to 2026-11-01 (2 days), " +
					"2026-11-09 to 2026-11-15 (7 days) with 2026-11-02 to 2026-11-07 (6 days).",
			},
			`"period": "2026-10", "group_by": ["week", "day"]`:                                            {},
			`"period": "2026-Q3", "group_by": ["month"], "compare": true`:                                 {quarters},
			`"period": "2026-Q3", "compare": true`:                                                        {quarters},
			`"start_date": "2026-11-02", "end_date": "2026-11-15", "group_by": ["week"], "compare": true`: {},
		} {
			assert.Equal(t, want, p.Report(`{"vendors": ["augment"], `+arguments+`}`).Notes, arguments)
		}
	})
}
