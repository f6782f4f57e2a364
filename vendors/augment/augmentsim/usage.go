package augmentsim

import (
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is what the company used of Augment in a day.
type Day struct {
	Credits  []CreditUse
	Activity []ActivityUse
}

// Of returns Augment's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// CreditUse is the Augment credits that one user spent on one model in a day.
type CreditUse struct {
	// User is an email, or a service account's name, which has no @.
	User    string
	Model   string
	Credits int64
}

// ActivityUse is what one user did with Augment in one editor and language in a day.
type ActivityUse struct {
	// User is an email, or a service account's name, which has no @.
	User                string
	Editor              string
	Language            string
	Messages            int64
	LinesOfCode         int64
	ToolCalls           int64
	Completions         int64
	CompletionsAccepted int64
}

const (
	dailyCredits = 4000
	dearModel    = "claude-opus-4-5"
	cli          = "CLI"
)

var (
	seats       = sim.Product{Name: "augment", Seats: 0.75, GivenUp: 1, SpikeDay: time.Tuesday, SpikeWeeks: 1}
	modelNames  = []string{"claude-sonnet-4-5", "gpt-5.1", dearModel, "claude-haiku-4-5", "gemini-3-pro"}
	editorNames = []string{"VSCode", "JetBrains", cli, "Vim"}

	serviceAccounts = []struct {
		name, model string
		appetite    float64
	}{
		{"ci-bot", "claude-haiku-4-5", 1.6},
		{"review-bot", "claude-sonnet-4-5", 0.9},
	}
)

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	for s := range d.Stints(seats) {
		models := s.Habit.Favourites(len(modelNames))
		editors := s.Habit.Favourites(len(editorNames))
		acceptance := s.Habit.Between(0.2, 0.45)
		spike := s.Spike
		for i, part := range s.Luck.Split(0.45) {
			model := modelNames[models[i]]
			effort := s.Effort * part
			if model == dearModel {
				effort += spike
				spike = 0
			}
			u.spend(s.Email, model, effort)
		}
		u.spend(s.Email, dearModel, spike)

		for i, part := range s.Luck.Split(0.35) {
			editor := editorNames[editors[0]]
			if i > 0 && s.Luck.Chance(0.4) {
				editor = editorNames[editors[1]]
			}
			if part > 0 {
				row := ActivityUse{User: s.Email, Editor: editor, Language: s.Languages[i]}
				u.Activity = append(u.Activity, row.after((s.Effort+s.Spike/3)*part, acceptance, &s.Luck))
			}
		}
	}
	for _, account := range serviceAccounts {
		luck := d.Luck(account.name)
		effort := account.appetite * d.Growth * d.Elapsed * luck.Between(0.7, 1.3)
		if d.Day.Weekend() {
			effort /= 4
		}
		u.spend(account.name, account.model, effort)
		row := ActivityUse{User: account.name, Editor: cli, Language: "Unknown"}
		u.Activity = append(u.Activity, row.after(effort, 0, &luck))
	}
}

func (u *Day) spend(user, model string, effort float64) {
	if effort > 0 {
		u.Credits = append(u.Credits, CreditUse{user, model, sim.Whole(effort * dailyCredits)})
	}
}

// after returns the row with the counts that so much effort brings.
func (a ActivityUse) after(effort, acceptance float64, luck *sim.Dice) ActivityUse {
	a.Messages = sim.Whole(effort * luck.Between(14, 22))
	a.ToolCalls = sim.Whole(effort * luck.Between(50, 90))
	a.LinesOfCode = sim.Whole(effort * luck.Between(120, 380))
	if a.Editor != cli {
		a.Completions = sim.Whole(effort * luck.Between(60, 160))
		a.CompletionsAccepted = int64(float64(a.Completions) * acceptance)
	}
	return a
}

func (o Options) truth(u *sim.Usage) (facts []sim.Fact) {
	for _, c := range Of(u).Credits {
		values := sim.Values{fact.Credits: c.Credits * 1e6}
		if o.Dollars {
			values = sim.Values{fact.CostUSD: c.Credits * MillionthsPerCredit, fact.Tokens: c.Credits * TokensPerCredit}
		}
		facts = append(facts, sim.Fact{Labels: sim.Labels{fact.User: c.User, fact.Model: c.Model}, Values: values})
	}
	for _, a := range Of(u).Activity {
		facts = append(facts, sim.Fact{
			Labels: sim.Labels{fact.User: a.User, fact.Editor: a.Editor, fact.Language: a.Language},
			Values: sim.Values{
				fact.Messages: a.Messages, fact.LinesOfCode: a.LinesOfCode, fact.ToolCalls: a.ToolCalls,
				fact.Completions: a.Completions, fact.CompletionsAccepted: a.CompletionsAccepted,
			},
		})
	}
	return facts
}

// identity names a person or a service account, never both.
type identity struct {
	Email   string `json:"user_email,omitempty"`
	Account string `json:"service_account_name,omitempty"`
}

func identify(user string) identity {
	if strings.Contains(user, "@") {
		return identity{Email: user}
	}
	return identity{Account: user}
}

func (id identity) String() string { return id.Email + id.Account }

type metrics struct {
	Lines               int64 `json:"total_modified_lines_of_code"`
	Messages            int64 `json:"total_messages"`
	ToolCalls           int64 `json:"total_tool_calls"`
	Completions         int64 `json:"completions_count"`
	CompletionsAccepted int64 `json:"completions_accepted"`
	CompletionLines     int64 `json:"completions_lines_of_code"`
	SuggestedLines      int64 `json:"completions_suggested_lines_of_code,omitempty"`
	ChatMessages        int64 `json:"chat_messages"`
	RemoteMessages      int64 `json:"remote_agent_messages"`
	RemoteLines         int64 `json:"remote_agent_lines_of_code"`
	IDEMessages         int64 `json:"ide_agent_messages"`
	IDELines            int64 `json:"ide_agent_lines_of_code"`
	CLIMessages         int64 `json:"cli_agent_interactive_messages"`
	CLILines            int64 `json:"cli_agent_interactive_lines_of_code"`
	ScriptedMessages    int64 `json:"cli_agent_non_interactive_messages"`
	ScriptedLines       int64 `json:"cli_agent_non_interactive_lines_of_code"`
}

// add shares a row's totals out among the finer counts, so that those add up.
func (m *metrics) add(a ActivityUse) {
	m.Lines += a.LinesOfCode
	m.Messages += a.Messages
	m.ToolCalls += a.ToolCalls
	m.Completions += a.Completions
	m.CompletionsAccepted += a.CompletionsAccepted
	m.SuggestedLines += 2 * a.Completions
	completed := min(a.LinesOfCode, 2*a.CompletionsAccepted)
	m.CompletionLines += completed
	switch {
	case identify(a.User).Account != "":
		m.ScriptedMessages += a.Messages
		m.ScriptedLines += a.LinesOfCode - completed
	case a.Editor == cli:
		m.CLIMessages += a.Messages
		m.CLILines += a.LinesOfCode - completed
	default:
		m.ChatMessages += a.Messages / 4
		m.IDEMessages += a.Messages - a.Messages/4
		m.IDELines += a.LinesOfCode - completed
	}
}
