package demo

import "strings"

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
	augmentDailyCredits = 4000
	augmentDearModel    = "claude-opus-4-5"
	augmentCLI          = "CLI"
)

var (
	augmentSeats   = product{"augment", 0.75}
	augmentModels  = []string{"claude-sonnet-4-5", "gpt-5.1", augmentDearModel, "claude-haiku-4-5", "gemini-3-pro"}
	augmentEditors = []string{"VSCode", "JetBrains", augmentCLI, "Vim"}

	serviceAccounts = []struct {
		name, model string
		appetite    float64
	}{
		{"ci-bot", "claude-haiku-4-5", 1.6},
		{"review-bot", "claude-sonnet-4-5", 0.9},
	}
)

func generateAugment(d workday, u *Usage) {
	for s := range d.stints(augmentSeats) {
		models, editors := s.habit.favourites(len(augmentModels)), s.habit.favourites(len(augmentEditors))
		acceptance, spike := s.habit.between(0.2, 0.45), s.spike
		for i, part := range s.luck.split(0.45) {
			model, effort := augmentModels[models[i]], s.effort*part
			if model == augmentDearModel {
				effort, spike = effort+spike, 0
			}
			u.spend(s.Email, model, effort)
		}
		u.spend(s.Email, augmentDearModel, spike)

		for i, part := range s.luck.split(0.35) {
			editor := augmentEditors[editors[0]]
			if i > 0 && s.luck.chance(0.4) {
				editor = augmentEditors[editors[1]]
			}
			if part > 0 {
				row := ActivityUse{User: s.Email, Editor: editor, Language: s.languages[i]}
				u.Activity = append(u.Activity, row.after((s.effort+s.spike/3)*part, acceptance, &s.luck))
			}
		}
	}
	for _, account := range serviceAccounts {
		luck := roll(d.seed, account.name, int(d.day))
		effort := account.appetite * d.growth * d.elapsed * luck.between(0.7, 1.3)
		if d.day.Weekend() {
			effort /= 4
		}
		u.spend(account.name, account.model, effort)
		row := ActivityUse{User: account.name, Editor: augmentCLI, Language: "Unknown"}
		u.Activity = append(u.Activity, row.after(effort, 0, &luck))
	}
}

func (u *Usage) spend(user, model string, effort float64) {
	if effort > 0 {
		u.Credits = append(u.Credits, CreditUse{user, model, whole(effort * augmentDailyCredits)})
	}
}

// after returns the row with the counts that so much effort brings.
func (a ActivityUse) after(effort, acceptance float64, luck *dice) ActivityUse {
	a.Messages = whole(effort * luck.between(14, 22))
	a.ToolCalls = whole(effort * luck.between(50, 90))
	a.LinesOfCode = whole(effort * luck.between(120, 380))
	if a.Editor != augmentCLI {
		a.Completions = whole(effort * luck.between(60, 160))
		a.CompletionsAccepted = int64(float64(a.Completions) * acceptance)
	}
	return a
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

type augmentMetrics struct {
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
func (m *augmentMetrics) add(a ActivityUse) {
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
	case a.Editor == augmentCLI:
		m.CLIMessages += a.Messages
		m.CLILines += a.LinesOfCode - completed
	default:
		m.ChatMessages += a.Messages / 4
		m.IDEMessages += a.Messages - a.Messages/4
		m.IDELines += a.LinesOfCode - completed
	}
}
