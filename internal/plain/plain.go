// Package plain owns how values become text for a model or a terminal: untrusted names, numbers, waits and tables.
package plain

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Line makes untrusted text safe to show: one line, with no control or direction-changing characters,
// of at most limit characters.
func Line(text string, limit int) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			return ' '
		}
		return r
	}, text)
	return Clip(text, limit)
}

// Clip shortens text to at most limit characters, ending in an ellipsis if any were dropped.
func Clip(text string, limit int) string {
	if len(text) <= limit || utf8.RuneCountInString(text) <= limit {
		return text
	}
	return string([]rune(text)[:limit-1]) + "…"
}

// Grouped puts thousands separators into a decimal number such as "-1234.5".
func Grouped(number string) string {
	end := strings.IndexByte(number, '.')
	if end < 0 {
		end = len(number)
	}
	for i := end - 3; i > 0 && number[i-1] != '-'; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	return number
}

// Seconds rounds a wait up to whole seconds, so that whoever waits that long has waited enough.
func Seconds(d time.Duration) int { return int((d + time.Second - 1) / time.Second) }

// Wait says how long d is, rounded up.
func Wait(d time.Duration) string {
	switch seconds := max(1, Seconds(d)); {
	case seconds < 120:
		return fmt.Sprintf("%d s", seconds)
	case seconds < 2*60*60:
		return fmt.Sprintf("%d min", (seconds+59)/60)
	default:
		return fmt.Sprintf("%.1f h", math.Ceil(d.Hours()*10)/10)
	}
}

// Count returns "1 day" or "3 days".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Grouped(fmt.Sprint(n)) + " " + noun
}

// List joins values with commas, naming at most limit of them and counting the rest.
func List[S ~string](values []S, limit int) string {
	parts := make([]string, 0, min(len(values), limit+1))
	for _, value := range values[:min(len(values), limit)] {
		parts = append(parts, Line(string(value), 80))
	}
	if len(values) > limit {
		parts = append(parts, fmt.Sprintf("and %d more", len(values)-limit))
	}
	return strings.Join(parts, ", ")
}

// And joins our own words as a sentence does: "a, b and c".
func And(items []string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}
