package anthropicsim

import (
	"cmp"
	"iter"
	"slices"
	"strconv"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is what the company used of Anthropic in a day.
type Day struct {
	Uses []Use
	// WithinSeat is the chat that seats include, which is in neither the cost nor the usage report.
	WithinSeat []Chat
}

// Chat is one user's messages in a day.
type Chat struct {
	Actor
	Messages int64
}

// Of returns Anthropic's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Actor is a user, a key, a service account or a federated identity. With none of their ids, Anthropic cannot name it.
type Actor struct {
	// Email is as Anthropic spells it, which is not always in lower case. A deleted account has none.
	UserID, Email, Name string
	Deleted             bool

	KeyID, ServiceAccountID, Subject string
}

// Use is what one actor did with one model in one product in a day.
type Use struct {
	Actor
	// Model and Product are empty for code execution.
	Model, Product string
	// Cost is in millionths of a dollar.
	Cost, Requests int64
	Tokens
	// Lines are those that Claude Code added, in Terminal.
	Lines    int64
	Terminal string
	// Subscribed use is not in Console's Claude Code report.
	Subscribed bool
}

// Tokens are of five kinds, which do not overlap.
type Tokens struct{ Input, CacheWrite5m, CacheWrite1h, CacheRead, Output int64 }

func (t Tokens) total() int64 {
	return t.Input + t.CacheWrite5m + t.CacheWrite1h + t.CacheRead + t.Output
}

const (
	dailyDollars = 7
	workspace    = "wrkspc_01Example"
	claudeCode   = "claude_code"
	messagesAPI  = "messages_api"

	sonnet, opus, haiku = "claude-sonnet-4-5-20250929", "claude-opus-4-5-20251101", "claude-haiku-4-5-20251001"
)

var (
	seats = sim.Product{Name: "anthropic", Band: [2]float64{0.62, 0.92}}

	models     = []string{sonnet, opus, haiku}
	terminals  = []string{"vscode", "iTerm.app"}
	tokensAUSD = map[string]float64{sonnet: 1.2e6, opus: 0.7e6, haiku: 3.6e6}

	batchKey = Actor{KeyID: "apikey_01Batch", Name: "nightly-batch"}
	// programs exist only in a Console organization.
	programs = []Actor{batchKey, {ServiceAccountID: "svac_01Deploy"}, {Subject: "repo:example/website"}}
	gone     = Actor{UserID: "user_01Gone", Name: "Deleted User", Deleted: true}
)

// neverUses and wasRemoved pick a few people out of any company. Whoever was removed keeps their usage and their address.
func neverUses(m *sim.Member) bool  { return m.Index%13 == 11 }
func wasRemoved(m *sim.Member) bool { return m.Index%100 == 19 }

// staysWithinSeat picks some of those who never run up any usage.
func staysWithinSeat(m *sim.Member) bool { return m.Index%26 == 24 }

// members returns those who hold a seat.
func members(c *sim.Company) []*sim.Member { return slices.DeleteFunc(c.Holders(seats), wasRemoved) }

func actorOf(m *sim.Member) Actor {
	a := Actor{UserID: "user_01M" + strconv.Itoa(m.Index), Email: m.Email, Name: m.Name, Deleted: wasRemoved(m)}
	if m.Index%3 == 0 {
		a.Email = sim.Capitalized(a.Email)
	}
	return a
}

func spend(a Actor, product, model string, dollars float64) Use {
	tokens := func(share float64) int64 { return int64(dollars * tokensAUSD[model] * share) }
	return Use{
		Actor: a, Model: model, Product: product, Cost: sim.Whole(dollars * 1e6), Requests: sim.Whole(dollars * 18),
		Tokens: Tokens{tokens(0.01), tokens(0.06), tokens(0.01), tokens(0.9), tokens(0.02)},
	}
}

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	for s := range d.Stints(seats) {
		if staysWithinSeat(s.Member) {
			u.WithinSeat = append(u.WithinSeat, Chat{actorOf(s.Member), 1 + sim.Whole(s.Effort*12)})
		}
		if neverUses(s.Member) {
			continue
		}
		a := actorOf(s.Member)
		favourites := s.Habit.Favourites(len(models))
		dollars := s.Effort * dailyDollars
		for i, part := range s.Luck.Split(0.45) {
			if part > 0 {
				use := spend(a, claudeCode, models[favourites[i]], dollars*part)
				use.Lines = sim.Whole(dollars * part * s.Luck.Between(15, 45))
				use.Terminal = terminals[i]
				use.Subscribed = s.Index%7 == 6
				u.Uses = append(u.Uses, use)
			}
		}
		if s.Luck.Chance(0.3) {
			u.Uses = append(u.Uses, spend(a, "chat", sonnet, dollars/8))
		}
		if s.Luck.Chance(0.04) {
			u.Uses = append(u.Uses, spend(a, "", "", 0.05))
		}
	}

	luck := d.Luck(seats.Name)
	for _, a := range programs {
		u.Uses = append(u.Uses, spend(a, messagesAPI, haiku, luck.Between(4, 6)*d.Elapsed))
	}
	review := spend(batchKey, claudeCode, sonnet, luck.Between(2, 3)*d.Elapsed)
	review.Lines = review.Requests
	review.Terminal = "non-interactive"
	u.Uses = append(u.Uses, review)
	if !d.Day.Weekend() {
		// Two identities that cannot be named, whose rows are equal.
		unnamed := spend(Actor{}, "other", sonnet, luck.Between(0.1, 0.2)*d.Elapsed)
		u.Uses = append(u.Uses, spend(gone, "chat", sonnet, luck.Between(0.2, 0.4)*d.Elapsed), unnamed, unnamed)
	}
}

// uses yields what this kind of organization has of a day.
func (o Options) uses(u *sim.Usage) iter.Seq[Use] {
	return func(yield func(Use) bool) {
		for _, use := range Of(u).Uses {
			switch {
			case !o.Console && cmp.Or(use.KeyID, use.ServiceAccountID, use.Subject) != "":
				continue
			case o.Console && use.Product == "chat":
				use.Product = messagesAPI
			case o.Console && use.Subscribed:
				use.Lines = 0
			}
			if !yield(use) {
				return
			}
		}
	}
}

func (o Options) truth(u *sim.Usage) (facts []sim.Fact) {
	for use := range o.uses(u) {
		user := cmp.Or(use.Email, use.UserID, use.Name, use.KeyID, use.ServiceAccountID, use.Subject)
		facts = append(facts, sim.Fact{
			Labels: sim.Labels{fact.User: user, fact.Model: use.Model, fact.Editor: use.Product},
			Values: sim.Values{fact.CostUSD: use.Cost, fact.Tokens: use.total(), fact.Requests: use.Requests, fact.LinesOfCode: use.Lines},
		})
		if use.Email != "" && !o.Console {
			facts = append(facts, present(use.Actor))
		}
	}
	for _, chat := range Of(u).WithinSeat {
		if !o.Console {
			facts = append(facts, present(chat.Actor))
		}
	}
	return facts
}

func present(a Actor) sim.Fact {
	return sim.Fact{Dataset: "activity", Labels: sim.Labels{fact.User: a.Email}, Values: sim.Values{}}
}
