package copilot

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

const (
	completionFeature = "code_completion"
	// The Agents window is a part of this editor.
	agentsWindowEditor = "vscode"
	creditsPerUSD      = 100
)

// line is one user's day. Its lists are views of the same activity, so no two are ever added.
type line struct {
	totals
	surfaces
	Day       period.Day `json:"day"`
	Editors   []view     `json:"totals_by_ide"`
	Features  []view     `json:"totals_by_feature"`
	Languages []view     `json:"totals_by_language_feature"`
	Clients   []client   `json:"totals_by_client"`
	CLICalls  calls      `json:"totals_by_cli"`
	AppCalls  calls      `json:"totals_by_copilot_app"`
}

// totals is enough of a line to know it when it comes again.
type totals struct {
	activity
	Login   string      `json:"user_login"`
	ID      count       `json:"user_id"`
	Credits fact.Number `json:"ai_credits_used"`
	// AgentsWindow is counted apart from the line's other figures.
	AgentsWindow struct {
		Sessions count `json:"session_count"`
		Messages count `json:"total_user_messages"`
	} `json:"totals_by_vscode_agent"`
}

type activity struct {
	Prompts   count `json:"user_initiated_interaction_count"`
	Generated count `json:"code_generation_activity_count"`
	Accepted  count `json:"code_acceptance_activity_count"`
	Added     count `json:"loc_added_sum"`
}

type view struct {
	activity
	Editor   string `json:"ide"`
	Feature  string `json:"feature"`
	Language string `json:"language"`
}

type client struct {
	calls
	Name   string `json:"client"`
	Models []struct {
		calls
		Name string `json:"model"`
	} `json:"totals_by_model"`
}

type calls struct {
	Requests count `json:"request_count"`
	Tokens   struct {
		Prompt count `json:"prompt_tokens_sum"`
		Output count `json:"output_tokens_sum"`
	} `json:"token_usage"`
}

// count is a whole number, small enough that all those of a line can be added.
type count struct {
	n    int64
	sent bool
}

func (c *count) UnmarshalJSON(data []byte) error {
	const bits = 46
	var number fact.Number
	err := number.UnmarshalJSON(data)
	c.sent = !number.IsZero()
	if c.sent {
		c.n, err = strconv.ParseInt(number.String(), 10, bits)
	}
	if err != nil {
		return fmt.Errorf("a report has %.40s in place of a count", data)
	}
	return nil
}

// asID returns a count that is a user's id as its label, or "" if there is none.
func (c count) asID() string {
	if c.n <= 0 {
		return ""
	}
	return strconv.FormatInt(c.n, 10)
}

// figures are the values of one row, in the order of its feed's metrics.
type figures [3]int64

func (f *figures) add(other figures, sign int64) {
	for i := range f {
		f[i] += sign * other[i]
	}
}

func (c calls) figures() figures { return figures{c.Tokens.Prompt.n + c.Tokens.Output.n, c.Requests.n} }

// completions leaves out what chat and agents generate.
func (v view) completions() figures {
	if v.Feature != completionFeature {
		return figures{}
	}
	return figures{0, v.Generated.n, v.Accepted.n}
}

// breakdown splits a total among labels, which may repeat.
type breakdown struct {
	rest   figures
	labels []string
	rows   []figures
}

func (b *breakdown) take(label string, part figures) {
	b.rest.add(part, -1)
	if i := slices.Index(b.labels, label); i >= 0 {
		b.rows[i].add(part, 1)
	} else {
		b.labels = append(b.labels, label)
		b.rows = append(b.rows, part)
	}
}

// complete puts what no label took under N/D, so that the rows add up to the total.
func (b *breakdown) complete() {
	if b.rest != (figures{}) || b.rows == nil {
		b.take(fact.Unknown, b.rest)
	}
}

// addTo writes a row for each label, which follows the given ones.
func (b *breakdown) addTo(out *fact.Builder, day period.Day, labels ...string) error {
	labels = append(labels, "")
	for i, row := range b.rows {
		labels[len(labels)-1] = b.labels[i]
		if err := out.Add(day, labels, fact.Whole(row[0]), fact.Whole(row[1]), fact.Whole(row[2])); err != nil {
			return err
		}
	}
	return nil
}

// lineReader turns a day's lines into the rows of every feed as they stream by.
type lineReader struct {
	out  []*fact.Builder
	seen map[totals]bool
	// sent says of each metric whether any line had its field.
	sent map[fact.Metric]bool
}

func newLineReader(out []*fact.Builder) *lineReader {
	return &lineReader{out: out, seen: map[totals]bool{}, sent: map[fact.Metric]bool{}}
}

func (r *lineReader) add(l line) error {
	if l.Login == "" && !l.ID.sent {
		return errors.New(`a line of a report has no "user_login"`)
	}
	if r.seen[l.totals] {
		return nil
	}
	r.seen[l.totals] = true
	r.markSent(!l.Credits.IsZero(), fact.Credits, fact.CostUSD)
	r.markSent(l.Clients != nil, fact.Tokens, fact.Requests)
	r.markSent(l.Features != nil, fact.Completions, fact.CompletionsAccepted)
	r.markSent(l.Prompts.sent || l.AgentsWindow.Messages.sent, fact.Messages)
	r.markSent(l.Added.sent, fact.LinesOfCode)

	id := l.ID.asID()
	user := cmp.Or(l.Login, id)
	dollars := fact.Rounded(l.Credits.Float()/creditsPerUSD, 6)
	if err := r.out[creditsFeed].Add(l.Day, []string{user, id}, l.Credits.Or(fact.Whole(0)), dollars); err != nil {
		return err
	}
	if err := l.addCalls(r.out[callsFeed], user, id); err != nil {
		return err
	}
	if err := l.byLanguage().addTo(r.out[languagesFeed], l.Day, user, id); err != nil {
		return err
	}
	return l.byEditor().addTo(r.out[editorsFeed], l.Day, user, id)
}

func (r *lineReader) markSent(sent bool, metrics ...fact.Metric) {
	for _, m := range metrics {
		r.sent[m] = r.sent[m] || sent
	}
}

// markUnknown keeps a day from before a field existed from passing for zero.
func (r *lineReader) markUnknown(days period.Range) {
	for m, sent := range r.sent {
		for _, feed := range r.out {
			if !sent {
				feed.Unknown(days, m)
			}
		}
	}
}

func (l *line) addCalls(out *fact.Builder, user, id string) error {
	for _, c := range l.Clients {
		models := breakdown{rest: c.figures()}
		for _, m := range c.Models {
			models.take(m.Name, m.figures())
		}
		models.complete()
		if err := models.addTo(out, l.Day, user, id, c.Name); err != nil {
			return err
		}
	}
	return nil
}

func (l *line) byLanguage() *breakdown {
	b := &breakdown{rest: figures{l.Added.n}}
	for _, v := range l.Features {
		b.rest.add(v.completions(), 1)
	}
	for _, v := range l.Languages {
		part := v.completions()
		part[0] = v.Added.n
		b.take(v.Language, part)
	}
	b.complete()
	return b
}

func (l *line) byEditor() *breakdown {
	b := &breakdown{rest: figures{l.Prompts.n, l.Added.n}}
	for _, v := range l.Editors {
		b.take(v.Editor, figures{v.Prompts.n, v.Added.n})
	}
	if messages := l.AgentsWindow.Messages.n; messages != 0 {
		b.rest.add(figures{messages}, 1)
		b.take(agentsWindowEditor, figures{messages})
	}
	b.complete()
	if l.onlyReviewed() {
		return b
	}
	for i := range b.rows {
		b.rows[i][2] = 1 // present
	}
	return b
}
