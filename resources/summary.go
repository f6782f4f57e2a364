package resources

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
)

// summary is a few reports on one period, asked side by side so that together they take one call's time.
func (s Set) summary(ctx context.Context, word string) (string, error) {
	today := period.DayOf(time.Now())
	days, err := period.Resolve(word, "", "", today)
	if err != nil {
		return "", err
	}
	type section struct {
		title   string
		metric  fact.Metric
		groupBy fact.Dimension
		limit   int
		text    string
		notes   []string
	}
	const top, all = 5, answer.MaxLimit
	sections := []*section{
		{title: "What is paid", metric: fact.SpendUSD, groupBy: "vendor", limit: all},
		{title: "Seats, usage and plans", metric: fact.SpendUSD, groupBy: "charge", limit: all},
		{title: "Credits", metric: fact.Credits},
		{title: "Top users by credits", metric: fact.Credits, groupBy: "user", limit: top},
		{title: "Top models by credits", metric: fact.Credits, groupBy: "model", limit: top},
		{title: "Cost", metric: fact.CostUSD, groupBy: "vendor", limit: all},
		{title: "Top users by cost", metric: fact.CostUSD, groupBy: "user", limit: top},
		{title: "Top models by cost", metric: fact.CostUSD, groupBy: "model_family", limit: top},
	}
	var asking sync.WaitGroup
	for _, section := range sections {
		asking.Go(func() {
			question := report.Question{Metric: section.metric, PeriodArgs: usage.PeriodArgs{Period: word}, Limit: section.limit}
			if section.groupBy != "" {
				question.GroupBy = []fact.Dimension{section.groupBy}
			}
			section.text, section.notes = s.ask(ctx, "usage_report", question)
		})
	}
	// Limits are only ever this month's, and not everybody may see them.
	if days.End >= today.Month().Start && s.Tools.Find(ctx, "usage_budgets") != nil {
		text, notes := s.ask(ctx, "usage_budgets", answer.Window{Limit: top})
		sections = append(sections, &section{title: "This month's fullest limits", text: text, notes: notes})
	}
	asking.Wait()

	lines := []string{fmt.Sprintf("# AI-tool usage, %s (UTC)", days.Range)}
	said := map[string]bool{}
	for _, section := range sections {
		lines = append(lines, "", "## "+section.title, "")
		// A note is said once. A resource takes no offset, so the advice on passing one is dropped.
		lines = append(lines, slices.DeleteFunc(strings.Split(section.text, "\n"), func(line string) bool {
			return said[strings.TrimPrefix(line, "- ")] || strings.HasPrefix(line, "- This shows ")
		})...)
		for _, note := range section.notes {
			said[note] = true
		}
	}
	return strings.Join(slices.Compact(lines), "\n") + "\n", nil
}

// ask returns a tool's text and the notes in it, or why it has none.
func (s Set) ask(ctx context.Context, tool string, question any) (text string, notes []string) {
	arguments, _ := json.Marshal(question) // strings and numbers always marshal
	result, err := s.Tools.Call(ctx, tool, arguments)
	var envelope answer.Envelope
	if err == nil {
		err = json.Unmarshal(result.Structured, &envelope)
	}
	if err != nil {
		return "Not available: " + err.Error(), nil
	}
	return result.Text, envelope.Notes
}
