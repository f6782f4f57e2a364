package tools

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// paragraphs joins blocks of lines with an empty line, leaving out those that are empty.
func paragraphs(blocks ...string) string {
	return strings.Join(slices.DeleteFunc(blocks, func(block string) bool { return block == "" }), "\n")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func dayText(d period.Day) string { return when(d != 0, d.String()) }

// amount is exact, except that dollars are rounded to cents unless that would make them vanish.
func amount(n fact.Number, unit string) string {
	if f := n.Float(); unit == fact.USD && !n.IsZero() && (f == 0 || math.Abs(f) >= 0.01) {
		return plain.Grouped(strconv.FormatFloat(f, 'f', 2, 64))
	}
	return plain.Grouped(n.String())
}

func percent(part, whole fact.Number) string {
	if part.IsZero() || whole.Float() <= 0 {
		return ""
	}
	return strconv.FormatFloat(100*part.Float()/whole.Float(), 'f', 1, 64) + "%"
}

func signed(number string) string {
	return when(strings.Trim(number, "0.%") != "" && number[0] != '-', "+") + number
}
