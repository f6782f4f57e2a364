package copilotsim

import (
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is what the company used of Copilot in a day.
type Day struct {
	Uses []Use
	// PoolSpent means that the credits that come with the seats have run out, so that the day's are billed.
	PoolSpent bool
}

// Of returns Copilot's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Use is one person's day. It has no Work if their editor sends no telemetry.
type Use struct {
	*sim.Member
	Work  []Work
	Calls []Calls
	// AgentsWindow counts their messages in VS Code's Agents window, which are in no Work.
	AgentsWindow int64
	// Reviewed means that Copilot reviewed a pull request of theirs unasked.
	Reviewed bool
	// FormerLogin, if set, is their login on that day.
	FormerLogin string
}

func (u Use) onlyReviewed() bool {
	return u.Reviewed && u.Work == nil && u.Calls == nil && u.AgentsWindow == 0
}

// Work is what someone did with one feature. The command line has no IDE and no Language, and completions have no Model.
type Work struct {
	Feature, IDE, Language, Model string
	Counts
}

// Counts are the figures of a line, and of each entry in its breakdowns.
type Counts struct {
	Prompts   int64 `json:"user_initiated_interaction_count"`
	Generated int64 `json:"code_generation_activity_count"`
	Accepted  int64 `json:"code_acceptance_activity_count"`
	Added     int64 `json:"loc_added_sum"`
}

func (c *Counts) add(other Counts) {
	*c = Counts{c.Prompts + other.Prompts, c.Generated + other.Generated, c.Accepted + other.Accepted, c.Added + other.Added}
}

// Calls is what one client asked of one model, in one way of choosing it.
type Calls struct {
	Client, Model, Mode     string
	Requests, Input, Output int64
	// Credits are in millionths.
	Credits int64
}

const (
	completions = "code_completion"
	commandLine = "copilot_cli"

	dailyCredits = 160
	// The seats' pool lasts until this day of each month.
	poolLasts = 21
)

var (
	product = sim.Product{Name: "copilot", Band: [2]float64{0, 0.45}, SpikeDay: time.Monday, SpikeWeeks: 5}
	ides    = []string{"vscode", "intellij", "visualstudio", "neovim"}
	models  = []string{"claude-sonnet-4.5", "gpt-5.4", "claude-haiku-4.5", "gpt-5.3-codex", "claude-opus-4.6"}
	// Billing spells the models differently from the reports.
	billedAs = map[string]string{
		"claude-sonnet-4.5": "Claude Sonnet 4.5", "gpt-5.4": "GPT-5.4", "claude-haiku-4.5": "Auto: Claude Haiku 4.5",
		"gpt-5.3-codex": "GPT-5.3-Codex", "claude-opus-4.6": "Claude Opus 4.6",
	}
)

func neverUses(m *sim.Member) bool        { return m.Index%16 == 2 }
func sendsNoTelemetry(m *sim.Member) bool { return m.Index%40 == 15 }
func onlyCommandLine(m *sim.Member) bool  { return m.Index%30 == 13 }
func hasAddress(m *sim.Member) bool       { return m.Index%200 != 7 }

// Login returns someone's name on GitHub.
func Login(m *sim.Member) string {
	mailbox, _, _ := strings.Cut(m.Email, "@")
	return strings.ToUpper(mailbox[:1]) + strings.ReplaceAll(mailbox[1:], ".", "-")
}

// userOf returns the name that reports should show.
func userOf(m *sim.Member) string {
	if hasAddress(m) {
		return m.Email
	}
	return Login(m)
}

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	u.PoolSpent = d.Day.Start().Day() > poolLasts
	for s := range d.Stints(product) {
		if !neverUses(s.Member) {
			u.Uses = append(u.Uses, useOf(s))
		} else if s.Luck.Chance(0.2) {
			u.Uses = append(u.Uses, Use{Member: s.Member, Reviewed: true})
		}
	}
}

func useOf(s sim.Stint) Use {
	use := Use{Member: s.Member}
	ide := ides[s.Habit.Favourites(len(ides))[0]]
	favourites := s.Habit.Favourites(len(models))
	ask := func(feature, ide, language, model string, effort float64) {
		if effort == 0 {
			return
		}
		prompts := sim.Whole(effort * s.Luck.Between(8, 16))
		client := ide
		if feature == commandLine {
			client = commandLine
		}
		use.Work = append(use.Work, Work{feature, ide, language, model, Counts{prompts, 2 * prompts, prompts / 2, sim.Whole(effort * 140)}})
		// Some people choose a model by hand and also let Copilot choose the same one.
		for i, part := range s.Luck.Split(0.15) {
			if spent := effort * part; spent > 0 {
				use.Calls = append(use.Calls, Calls{
					Client: client, Model: model, Mode: [...]string{"manual", "auto"}[i], Requests: sim.Whole(spent * 55),
					Input: sim.Whole(spent * 1.1e6), Output: sim.Whole(spent * 24e3), Credits: sim.Whole(spent*dailyCredits*100) * 1e4,
				})
			}
		}
	}

	parts := s.Luck.Split(0.3)
	if onlyCommandLine(s.Member) {
		parts = [2]float64{0, 1}
	} else {
		shown := sim.Whole(s.Effort * s.Luck.Between(60, 120))
		language := strings.ToLower(s.Languages[1])
		if s.Luck.Chance(0.05) {
			language = "unknown"
		}
		taken := int64(float64(shown) * s.Habit.Between(0.2, 0.38))
		use.Work = append(use.Work, Work{completions, ide, language, "", Counts{0, shown, taken, taken * 3 / 2}})
	}
	ask("chat_panel_agent_mode", ide, strings.ToLower(s.Languages[0]), models[favourites[0]], s.Effort*parts[0])
	ask(commandLine, "", "", models[favourites[1]], s.Effort*parts[1])
	ask(commandLine, "", "", models[len(models)-1], s.Spike)
	if sendsNoTelemetry(s.Member) {
		use.Work = nil
	} else if ide == "vscode" && s.Index%3 == 0 {
		use.AgentsWindow = sim.Whole(s.Effort * 6)
	}
	return use
}

func (u Use) credits() (sum int64) {
	for _, c := range u.Calls {
		sum += c.Credits
	}
	return sum
}

func truth(u *sim.Usage) (facts []sim.Fact) {
	for _, use := range Of(u).Uses {
		if use.onlyReviewed() {
			continue
		}
		user := userOf(use.Member)
		work := use.Work
		if work == nil {
			work = []Work{{}}
		}
		if use.AgentsWindow > 0 {
			work = append(slices.Clip(work), Work{IDE: "vscode", Counts: Counts{Prompts: use.AgentsWindow}})
		}
		for i, w := range work {
			values := sim.Values{fact.Messages: w.Prompts, fact.LinesOfCode: w.Added}
			if w.Feature == completions {
				values[fact.Completions] = w.Generated
				values[fact.CompletionsAccepted] = w.Accepted
			}
			if i == 0 {
				values[fact.Credits] = use.credits()
				values[fact.CostUSD] = use.credits() / 100
			}
			labels := sim.Labels{fact.User: user, fact.Editor: w.IDE, fact.Language: w.Language}
			facts = append(facts, sim.Fact{Dataset: "reports", Labels: labels, Values: values})
		}
		for _, c := range use.Calls {
			bill := sim.Values{fact.Credits: c.Credits, fact.CostUSD: c.Credits / 100, fact.BilledUSD: 0}
			if Of(u).PoolSpent {
				bill[fact.BilledUSD] = bill[fact.CostUSD]
			}
			facts = append(facts, sim.Fact{Dataset: "billing", Labels: sim.Labels{fact.Model: billedAs[c.Model]}, Values: bill}, sim.Fact{
				Dataset: "reports", Labels: sim.Labels{fact.User: user, fact.Editor: c.Client, fact.Model: c.Model},
				Values: sim.Values{fact.Tokens: c.Input + c.Output, fact.Requests: c.Requests}, Uncounted: true,
			})
		}
	}
	return facts
}
