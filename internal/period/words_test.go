package period_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// today is a Wednesday.
var today = period.Date(2026, 12, 23)

func TestWordsNameTheirDaysAndThePeriodBefore(t *testing.T) {
	for word, want := range map[string][2]string{
		"":              {"2026-12-16 to 2026-12-22", "2026-12-09 to 2026-12-15"},
		"today":         {"2026-12-23", "2026-12-22"},
		"yesterday":     {"2026-12-22", "2026-12-21"},
		"this_week":     {"2026-12-21 to 2026-12-23", "2026-12-14 to 2026-12-16"},
		" Last  WEEK ":  {"2026-12-14 to 2026-12-20", "2026-12-07 to 2026-12-13"},
		"this_month":    {"2026-12-01 to 2026-12-23", "2026-11-01 to 2026-11-23"},
		"last_month":    {"2026-11-01 to 2026-11-30", "2026-10-01 to 2026-10-31"},
		"this_quarter":  {"2026-10-01 to 2026-12-23", "2026-07-01 to 2026-09-22"},
		"last_quarter":  {"2026-07-01 to 2026-09-30", "2026-04-01 to 2026-06-30"},
		"this_year":     {"2026-01-01 to 2026-12-23", "2025-01-09 to 2025-12-31"},
		"last_year":     {"2025-01-01 to 2025-12-31", "2024-01-02 to 2024-12-31"},
		"last 30 days":  {"2026-11-23 to 2026-12-22", "2026-10-24 to 2026-11-22"},
		"2024-03":       {"2024-03-01 to 2024-03-31", "2024-02-01 to 2024-02-29"},
		"November 2026": {"2026-11-01 to 2026-11-30", "2026-10-01 to 2026-10-31"},
		"2026-Q1":       {"2026-01-01 to 2026-03-31", "2025-10-01 to 2025-12-31"},
		"2026 w01":      {"2025-12-29 to 2026-01-04", "2025-12-22 to 2025-12-28"},
		"2020-W53":      {"2020-12-28 to 2021-01-03", "2020-12-21 to 2020-12-27"},
		"Dec 1, 2026":   {"2026-12-01", "2026-11-30"},
	} {
		p, err := period.Resolve(word, "", "", today)
		require.NoError(t, err, word)
		assert.Equal(t, want, [2]string{p.String(), p.Previous.String()}, word)
		assert.Empty(t, p.Note, word)
	}
}

func TestPreviousPeriodAtTheEdgesOfTheCalendar(t *testing.T) {
	for _, c := range []struct{ today, word, previous string }{
		{"2026-03-30", "this_month", "2026-02-01 to 2026-02-28"},
		{"2026-02-28", "this_month", "2026-01-01 to 2026-01-28"},
		{"2026-12-01", "last_30_days", "2026-10-02 to 2026-10-31"}, // all of November, but not asked as a month
		{"2026-12-20", "last_week", "2026-11-30 to 2026-12-06"},
		{"2026-12-21", "this_week", "2026-12-14"},
	} {
		p, err := period.Resolve(c.word, "", "", day(t, c.today))
		require.NoError(t, err)
		assert.Equal(t, c.previous, p.Previous.String(), "%s on %s", c.word, c.today)
	}
}

func TestDatesFillInWhatIsLeftOut(t *testing.T) {
	for _, c := range []struct{ start, end, days, previous, note string }{
		{"2026-12-20", "", "2026-12-20 to 2026-12-23", "2026-12-16 to 2026-12-19", ""},
		{"", "2026-12-10", "2026-12-04 to 2026-12-10", "2026-11-27 to 2026-12-03", ""},
		{"Yesterday", " today ", "2026-12-22 to 2026-12-23", "2026-12-20 to 2026-12-21", ""},
		{"2026-11-01", "2026-11-30", "2026-11-01 to 2026-11-30", "2026-10-01 to 2026-10-31", ""},
		{"2026-12-01", "2026-12-31", "2026-12-01 to 2026-12-23", "2026-11-01 to 2026-11-23",
			"The period was cut to end today, since 2026-12-31 is in the future."},
	} {
		p, err := period.Resolve("", c.start, c.end, today)
		require.NoError(t, err)
		assert.Equal(t, []string{c.days, c.previous, c.note}, []string{p.String(), p.Previous.String(), p.Note})
	}
}

func TestABadPeriodIsRefusedWithTheReason(t *testing.T) {
	for _, c := range []struct{ word, start, end, want string }{
		{"fortnight", "", "", `"fortnight" is not a period; use today,`},
		{"2026-Q5", "", "", "not a period"},
		{"2025-W53", "", "", "not a period"},
		{"2026-W00", "", "", "not a period"},
		{"2026-13", "", "", "not a period"},
		{"last_0_days", "", "", "from 1 to 731"},
		{"last_732_days", "", "", "from 1 to 731"},
		{"last_99999999999999999999_days", "", "", "from 1 to 731"},
		{"01/02/2026", "", "", "could mean"},
		{"2027-01", "", "", "2027-01-01 is in the future; today is 2026-12-23"},
		{"today", "2026-12-01", "", "give one or the other"},
		{"", "2026-12-24", "", "in the future"},
		{"", "2026-12-02", "2026-12-01", "swap them"},
		{"", "2024-12-22", "", "732 days, over the limit"},
		{"", "2026-12-01", "soon", `end_date: "soon" is not a date`},
	} {
		_, err := period.Resolve(c.word, c.start, c.end, today)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestEveryWordEndsByTodayAndFollowsItsPreviousPeriod(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		now := anyDay().Draw(t, "today")
		for _, word := range period.Words {
			p, err := period.Resolve(word, "", "", now)
			require.NoError(t, err)
			require.True(t, p.Len() > 0 && p.End <= now, "%s is %s", word, p)
			require.True(t, p.Previous.Len() > 0 && p.Previous.End < p.Start, "%s follows %s", p, p.Previous)
			require.InDelta(t, p.Len(), p.Previous.Len(), 3, word)
		}
	})
}

func TestADaysISOWeekNamesItsWeek(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := anyDay().Draw(t, "day")
		year, week := d.Start().ISOWeek()
		p, err := period.Resolve(fmt.Sprintf("%d-W%02d", year, week), "", "", d+7)
		require.NoError(t, err)
		assert.Equal(t, d.Week(), p.Range)
	})
}
