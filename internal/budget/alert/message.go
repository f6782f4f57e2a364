package alert

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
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

func limitMarks(l usage.Limit, thresholds ...string) (marks []mark) {
	for _, threshold := range thresholds {
		marks = append(marks, mark{entryName(l.Vendor, l.Name, string(l.Kind), l.Unit, l.Ends.String(), threshold), l.Limit.String()})
	}
	return marks
}

// passed returns every threshold that a limit has passed, so that a lesser one is never told after a graver.
// Once its month is over, it is too late for a warning.
func passed(l usage.Limit, today period.Day) (thresholds []string) {
	if l.Status == usage.UsedUp {
		return []string{near, headingOver, usedUp}
	}
	if l.Ends < today {
		return nil
	}
	if l.Percent() >= usage.NearPercent {
		thresholds = append(thresholds, near)
	}
	if l.ExceedsOn != 0 {
		thresholds = append(thresholds, headingOver)
	}
	return thresholds
}

// limitAlert has no marks, and so is never new, if the limit is in no trouble.
func limitAlert(l usage.Limit, today period.Day) alert {
	a := alert{topic: sharedLimits, marks: limitMarks(l, passed(l, today)...)}
	if l.Kind == usage.PersonBudget || l.Kind == usage.VendorCap {
		a.topic = ownLimits
	}

	name := plain.Line(l.Name, maxName)
	subject := map[usage.LimitKind]string{
		usage.CompanyBudget: "The company's budget", usage.TeamBudget: "The budget of team " + name, usage.PersonBudget: "The budget of " + name,
		usage.VendorCap: "The " + l.Vendor + " cap of " + name, usage.VendorPlan: "The " + name,
	}[l.Kind]
	figures := figure(l.Used, l.Unit) + " of " + amount(l.Limit, l.Unit)
	if l.Limit.Float() > 0 {
		figures += fmt.Sprintf(" (%d%%)", int64(l.Percent()))
	}
	if l.Partial {
		figures = "at least " + figures
	}
	switch {
	case l.Ends < today:
		a.text = fmt.Sprintf("%s is used up for %s: %s.", subject, l.Ends.Start().Format("January 2006"), figures)
	case l.Status == usage.UsedUp:
		a.text = fmt.Sprintf("%s is used up: %s.", subject, figures)
	case l.Status == usage.HeadingOver:
		a.text = fmt.Sprintf("%s is heading over on %s: %s so far, and about %s by %s.", subject, l.ExceedsOn, figures, figure(l.Projected, l.Unit), l.Ends)
	default:
		a.text = fmt.Sprintf("%s has reached %d%%: %s, and it runs until %s.", subject, usage.NearPercent, figures, l.Ends)
	}
	return a
}

func spikeAlert(s usage.Anomaly) alert {
	text := fmt.Sprintf("Spike at %s: %s used %s on %s, against a usual %s", s.Vendor, plain.Line(s.User, maxName), amount(s.Value, s.Unit), s.Day, figure(s.Expected, s.Unit))
	if s.Model != "" {
		text += ", mostly on " + plain.Line(s.Model, maxName)
	}
	return alert{spikes, text + ".", []mark{{name: entryName(s.Vendor, s.User, "spike", s.Day.String())}}}
}

// gapAlert keeps a silent channel from passing for good news.
func gapAlert(gap usage.Gap, since time.Time, today period.Day) alert {
	return alert{
		lastingGaps, fmt.Sprintf("Alerts have not seen everything since %s (%s).", period.DayOf(since), gap.Subject),
		[]mark{{name: entryPrefix + "gap/" + gap.Subject + "/" + today.Month().End.String()}},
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
	Gaps  []usage.Gap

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
func Unseen(gaps []usage.Gap) (lines []string) {
	for _, gap := range gaps {
		lines = append(lines, plain.Line("Not everything could be seen. "+gap.Detail, maxLine))
	}
	return lines
}
