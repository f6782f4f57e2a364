package alert

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/anomaly"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
)

// topic orders a message's lines, so that many people's limits hold up neither a team's nor a spike.
type topic int

const (
	sharedLimits topic = iota
	spikes
	lastingGaps
	ownLimits
)

// maxName is the length of the longest address.
const maxName = 320

// alert is one line of a message. It is new while any of its marks is not in the record.
type alert struct {
	topic topic
	text  string
	marks []mark
}

// The thresholds of a limit. They are part of its entries' names, so they never change.
const near, headingOver, usedUp = "near", "heading", "used-up"

// entryName has the vendor and the user as parts of their own, which is how forgetting a person finds the entry.
func entryName(vendor, name string, rest ...string) string {
	return entryPrefix + strings.Join(append([]string{cmp.Or(vendor, "budgets"), plain.Line(strings.ToLower(name), maxName)}, rest...), "/")
}

func limitMarks(limit limits.Limit, thresholds ...string) (marks []mark) {
	for _, threshold := range thresholds {
		marks = append(marks, mark{entryName(limit.Vendor, limit.Name, string(limit.Kind), limit.Unit, limit.Ends.String(), threshold), limit.Limit.String()})
	}
	return marks
}

// passed returns every threshold that a limit has passed, so that a lesser one is never told after a graver.
// Once its month is over, it is too late for a warning.
func passed(limit limits.Limit, today period.Day) (thresholds []string) {
	if limit.Status == budget.UsedUp {
		return []string{near, headingOver, usedUp}
	}
	if limit.Ends < today {
		return nil
	}
	if limit.Percent() >= budget.NearPercent {
		thresholds = append(thresholds, near)
	}
	if limit.ExceedsOn != 0 {
		thresholds = append(thresholds, headingOver)
	}
	return thresholds
}

// limitAlert has no marks, and so is never new, if the limit is in no trouble.
func limitAlert(limit limits.Limit, today period.Day) alert {
	alert := alert{topic: sharedLimits, marks: limitMarks(limit, passed(limit, today)...)}
	if limit.Kind == limits.Person || limit.Kind == limits.Cap {
		alert.topic = ownLimits
	}

	name := plain.Line(limit.Name, maxName)
	subject := map[limits.Kind]string{
		limits.Company: "The company's budget", limits.Team: "The budget of team " + name, limits.Person: "The budget of " + name,
		limits.Cap: "The " + limit.Vendor + " cap of " + name, limits.Plan: "The " + name,
	}[limit.Kind]
	figures := figure(limit.Used, limit.Unit) + " of " + amount(limit.Limit, limit.Unit)
	if limit.Limit.Float() > 0 {
		figures += fmt.Sprintf(" (%d%%)", int64(limit.Percent()))
	}
	if limit.Partial {
		figures = "at least " + figures
	}
	switch {
	case limit.Ends < today:
		alert.text = fmt.Sprintf("%s is used up for %s: %s.", subject, limit.Ends.Start().Format("January 2006"), figures)
	case limit.Status == budget.UsedUp:
		alert.text = fmt.Sprintf("%s is used up: %s.", subject, figures)
	case limit.Status == budget.HeadingOver:
		alert.text = fmt.Sprintf("%s is heading over on %s: %s so far, and about %s by %s.",
			subject, limit.ExceedsOn, figures, figure(limit.Projected, limit.Unit), limit.Ends)
	default:
		alert.text = fmt.Sprintf("%s has reached %d%%: %s, and it runs until %s.", subject, budget.NearPercent, figures, limit.Ends)
	}
	return alert
}

func spikeAlert(spike anomaly.Anomaly) alert {
	text := fmt.Sprintf("Spike at %s: %s used %s on %s, against a usual %s",
		spike.Vendor, plain.Line(spike.User, maxName), amount(spike.Value, spike.Unit), spike.Day, figure(spike.Expected, spike.Unit))
	if spike.Model != "" {
		text += ", mostly on " + plain.Line(spike.Model, maxName)
	}
	return alert{spikes, text + ".", []mark{{name: entryName(spike.Vendor, spike.User, "spike", spike.Day.String())}}}
}

// gapAlert keeps a silent channel from passing for good news.
func gapAlert(gap coverage.Coverage, since time.Time, today period.Day) alert {
	return alert{
		lastingGaps, fmt.Sprintf("Alerts have not seen everything since %s (%s).", period.DayOf(since), gap.Source),
		[]mark{{name: entryPrefix + "gap/" + gap.Source + "/" + today.Month().End.String()}},
	}
}

// figure is an amount whose unit has just been said.
func figure(n fact.Number, unit string) string {
	if unit == fact.USD {
		return "$" + plain.Grouped(fmt.Sprintf("%.2f", n.Float()))
	}
	return plain.Grouped(fact.Rounded(n.Float(), 2).String())
}

func amount(n fact.Number, unit string) string {
	if unit == fact.USD {
		return figure(n, unit)
	}
	return figure(n, unit) + " " + unit
}

// Message is everything that is new at one check.
type Message struct {
	Today period.Day
	Demo  bool
	Gaps  coverage.List

	alerts []alert
}

// String has every alert, one to a line.
func (m Message) String() string { return m.heading() + "\n" + strings.Join(m.lines(), "\n") }

// heading holds no name.
func (m Message) heading() string {
	heading := fmt.Sprintf("AI-tool usage, %s (UTC): %s.", m.Today, plain.Count(len(m.alerts), "new alert"))
	if m.Demo {
		heading += " Demo data: the company is invented."
	}
	return heading
}

// lines has one for each alert, in their order, and then the gaps.
func (m Message) lines() (lines []string) {
	for _, a := range m.alerts {
		lines = append(lines, plain.Line("- "+a.text, maxLine))
	}
	return append(lines, Unseen(m.Gaps)...)
}

// Unseen words some gaps, a line for each.
func Unseen(gaps coverage.List) (lines []string) {
	for _, gap := range gaps {
		lines = append(lines, plain.Line("Not everything could be seen. "+gap.Detail, maxLine))
	}
	return lines
}
