package period_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

func TestADateIsReadInAnySpellingThatMeansOneDay(t *testing.T) {
	for _, text := range []string{
		"2026-12-13", " 2026-12-13\n", "2026/12/13", "2026.12.13", "20261213", "2026\u201112\u201113", "13/12/2026", "12/13/2026",
		"13.12.2026", "13-Dec-2026", "Dec 13, 2026", "DECEMBER 13TH 2026", "13th\u00a0december 2026",
		"2026-12-13T23:59:59Z", "2026-12-13 08:00", "2026-12-13t08:00:00.5+02:00",
	} {
		d, err := period.ParseDay(text)
		require.NoError(t, err, text)
		assert.Equal(t, "2026-12-13", d.String(), text)
	}
}

func TestADateThatMeansTwoDaysOrNoneIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"01/02/2026":                "could mean 2026-02-01 or 2026-01-02",
		"2026-12-13T23:00:00-05:00": "could mean 2026-12-13 or 2026-12-14",
		"2026-02-29":                `"2026-02-29" is not a date`,
		"2026-13-01":                "not a date",
		"13/12/26":                  "not a date",
		"1765584000":                "not a date",
		"Dec 13":                    "not a date",
		"":                          "not a date",
		strings.Repeat("9", 10_000): "not a date",
	} {
		_, err := period.ParseDay(text)
		require.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "YYYY-MM-DD")
		assert.Less(t, len(err.Error()), 120)
	}
}

func TestNoSpellingIsEverReadAsAnotherDay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := anyDay().Draw(t, "day")
		_, month, dayOfMonth := d.Start().Date()
		swappable := dayOfMonth <= 12 && dayOfMonth != int(month)
		for layout, ambiguous := range map[string]bool{
			time.DateOnly: false, time.RFC3339: false, "20060102": false, "2006/1/2": false, "Jan 2, 2006": false,
			"2 January 2006": false, "02/01/2006": swappable, "1/2/2006": swappable,
		} {
			read, err := period.ParseDay(d.Start().Format(layout))
			if ambiguous {
				require.ErrorContains(t, err, "could mean", layout)
				continue
			}
			require.NoError(t, err, layout)
			require.Equal(t, d, read, layout)
		}
	})
}
