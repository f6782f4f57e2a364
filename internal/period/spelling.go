package period

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
)

var (
	yearFirstLayouts = []string{"2006 1 2", "20060102", "2006 Jan 2", "2006 January 2"}
	yearLastLayouts  = []string{"2 1 2006", "1 2 2006", "2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006"}
	instantLayouts   = []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04"}

	ordinal = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)(\d)(st|nd|rd|th)\b`) })
)

// ParseDay reads a date in any common spelling that can mean only one day, such as 2026-12-01, 13/12/2026 or
// "Dec 1, 2026". It refuses one that can mean two, such as 01/02/2026.
func ParseDay(text string) (Day, error) {
	text = strings.TrimSpace(text)
	if t, err := time.Parse(time.DateOnly, text); err == nil {
		return DayOf(t), nil
	}
	readings := readings(text)
	if len(readings) == 0 {
		return 0, fmt.Errorf("%.40q is not a date; write it as YYYY-MM-DD", text)
	}
	for _, other := range readings[1:] {
		if other != readings[0] {
			return 0, fmt.Errorf("%q could mean %s or %s; write it as YYYY-MM-DD", text, readings[0], other)
		}
	}
	return readings[0], nil
}

// ParseInstant reads an ISO 8601 date and time. Without an offset, the time is UTC.
func ParseInstant(text string) (time.Time, bool) {
	text = strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1)
	for _, layout := range instantLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

// readings returns every day that text could mean.
func readings(text string) []Day {
	if t, ok := ParseInstant(text); ok {
		return []Day{Date(t.Date()), DayOf(t)}
	}
	fields := strings.FieldsFunc(ordinal().ReplaceAllString(text, "$1"), func(r rune) bool {
		return strings.ContainsRune(" -/.,_\u00a0\u2010\u2011\u2013", r)
	})
	var days []Day
	for _, layouts := range [][]string{yearFirstLayouts, yearLastLayouts} {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, strings.Join(fields, " ")); err == nil {
				days = append(days, DayOf(t))
			}
		}
	}
	return days
}
