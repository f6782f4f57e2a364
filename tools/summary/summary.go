// Package summary owns the sentence or two that open each answer: its figure or verdict, and what it leaves out.
package summary

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Writer words summaries. It knows what people call each vendor and its credits.
type Writer struct {
	titles map[string]string
	// credits has the plural name of each unit of credits, such as "Windsurf ACUs".
	credits map[string]string
}

// NewWriter returns a writer for answers from those vendors.
func NewWriter(all []*vendors.Vendor) *Writer {
	w := &Writer{titles: map[string]string{}, credits: map[string]string{}}
	for _, v := range all {
		w.titles[v.Name] = v.Title
		for _, c := range v.Currencies {
			w.credits[c.Unit] = v.Title + " " + c.Noun + "s"
		}
	}
	return w
}

// sentences joins those that are not empty.
func sentences(all ...string) string {
	var kept []string
	for _, sentence := range all {
		if sentence != "" {
			kept = append(kept, sentence)
		}
	}
	return strings.Join(kept, " ")
}

// names lists vendors by their titles.
func (w *Writer) names(vendors ...string) string {
	titles := make([]string, len(vendors))
	for i, vendor := range vendors {
		titles[i] = cmp.Or(w.titles[vendor], vendor)
	}
	return plain.And(titles)
}

// omissions names the vendors that a figure lacks, wholly or in part. The sources themselves say why.
func (w *Writer) omissions(sources coverage.List) string { return thisAnswer(w.omitted(sources)) }

// omitted returns a clause for each way in which a figure lacks vendors.
func (w *Writer) omitted(sources coverage.List) (clauses []string) {
	var unsupported, failed, partial, stale []string
	for _, s := range sources {
		switch {
		case s.IsUnsupported():
			unsupported = append(unsupported, s.Source)
		case !s.HasData():
			failed = append(failed, s.Source)
		case s.IsLacking():
			partial = append(partial, s.Source)
		case s.Has(coverage.Stale):
			stale = append(stale, s.Source)
		}
	}
	add := func(format string, vendors []string) {
		if len(vendors) > 0 {
			clauses = append(clauses, fmt.Sprintf(format, w.names(vendors...)))
		}
	}
	add("has nothing yet from %s", failed)
	add("is incomplete for %s", partial)
	add("uses older figures from %s", stale)
	add("leaves out %s", unsupported)
	return clauses
}

// thisAnswer makes a sentence of clauses about the answer, if there are any.
func thisAnswer(clauses []string) string {
	if len(clauses) == 0 {
		return ""
	}
	last := len(clauses) - 1
	if last > 0 {
		clauses[last] = "and " + clauses[last]
	}
	return "This " + strings.Join(clauses, ", ") + "."
}

// quantity gives an exact figure with its unit, as in "$12.50" or "4,200 Augment credits".
func (w *Writer) quantity(n fact.Number, unit string) string {
	if unit == fact.USD {
		return dollars(n.Float(), 2)
	}
	return w.counted(n.String(), unit)
}

// about gives an estimate to three digits, with its unit.
func (w *Writer) about(value float64, unit string) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64) // it was just formatted
	switch {
	case unit != fact.USD:
		return w.counted(strconv.FormatFloat(rounded, 'f', -1, 64), unit)
	case math.Abs(rounded) < 100:
		return dollars(rounded, 2)
	}
	return dollars(rounded, 0)
}

// evenDollars gives an amount such as a budget, without cents if it has none.
func (w *Writer) evenDollars(n fact.Number) string {
	return strings.TrimSuffix(w.quantity(n, fact.USD), ".00")
}

func (w *Writer) counted(number, unit string) string {
	noun := w.plural(unit)
	if number == "1" {
		noun = strings.Replace(strings.TrimSuffix(noun, "s"), "lines of", "line of", 1)
	}
	return plain.Grouped(number) + " " + noun
}

// plural returns what people call several of a unit.
func (w *Writer) plural(unit string) string {
	switch unit {
	case string(fact.CompletionsAccepted):
		return "accepted completions"
	case "users":
		return "active users"
	}
	return cmp.Or(w.credits[unit], strings.ReplaceAll(unit, "_", " "))
}

// figure is quantity for where the unit has been said already.
func figure(n fact.Number, unit string) string {
	if unit == fact.USD {
		return dollars(n.Float(), 2)
	}
	return plain.Grouped(n.String())
}

func dollars(amount float64, places int) string {
	switch {
	case amount < 0:
		return "-" + dollars(-amount, places)
	case amount > 0 && amount < 0.005:
		return "under $0.01"
	}
	return "$" + plain.Grouped(strconv.FormatFloat(amount, 'f', places, 64))
}

// during says when, as a person would: "last week", "in November 2026".
func during(days period.Range, today period.Day) string {
	switch days {
	case today.Only():
		return "so far today"
	case (today - 1).Only():
		return "yesterday"
	case days.Start.Only():
		return "on " + days.Start.String()
	case (today - 7).Week():
		return "last week"
	case period.Range{Start: today.Month().Start, End: today}:
		return "so far this month"
	case period.Range{Start: today.Week().Start, End: today}:
		return "so far this week"
	case days.Start.Month():
		return "in " + days.Start.Start().Format("January 2006")
	case days.Start.Quarter():
		return fmt.Sprintf("in Q%d %d", (days.Start.Start().Month()+2)/3, days.Start.Start().Year())
	case period.Range{Start: today.Year().Start, End: today}:
		return "so far this year"
	case period.Ending(today-1, days.Len()):
		return fmt.Sprintf("in the last %d days", days.Len())
	}
	return "from " + days.String()
}

// capital starts a sentence with our own words.
func capital(words string) string { return strings.ToUpper(words[:1]) + words[1:] }

// some names the first few of a list of names, and counts the rest.
func some(names []string) string {
	const named = 3
	var shown []string
	for _, name := range names[:min(named, len(names))] {
		shown = append(shown, plain.Label(name))
	}
	if len(names) > named {
		shown = append(shown, fmt.Sprintf("%d more", len(names)-named))
	}
	return plain.And(shown)
}

// agree returns the form of a verb that goes with a count.
func agree(count int, one, several string) string {
	if count == 1 {
		return one
	}
	return several
}
