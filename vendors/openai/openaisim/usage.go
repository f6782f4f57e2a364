package openaisim

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is what the company used of the API Platform in a day.
type Day struct{ Uses []Use }

// Of returns the API Platform's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Use is what one key did with one model in a day.
type Use struct {
	// Email is that of an owner who is listed. UserID is for any other; with neither, the key has no owner.
	Email, UserID string
	// Model is "" for images, which are billed under no model.
	Model string
	// Requests is 0 for what is no completion. Cached is part of Input.
	Requests, Input, Cached, Output int64
	// InputCost and OutputCost are in millionths of a dollar.
	InputCost, OutputCost int64
}

// A model's prices are in dollars for a million tokens.
type model struct {
	name          string
	input, output float64
}

var (
	keys   = sim.Product{Name: "openai", Band: [2]float64{0.38, 0.46}, SpikeDay: time.Monday, SpikeWeeks: 5}
	models = []model{{"gpt-5.4", 2.5, 15}, {"gpt-5-mini-2025-08-07", 0.25, 2}, {"gpt-4.1-2025-04-14", 2, 8}, {"o3-2025-04-16", 2, 8}}
)

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	for s := range d.Stints(keys) {
		favourites := s.Habit.Favourites(len(models))
		for i, part := range s.Luck.Split(0.4) {
			u.complete(Use{Email: s.Email}, models[favourites[i]], s.Effort*part, &s.Luck)
		}
		u.complete(Use{Email: s.Email}, models[0], s.Spike, &s.Luck)
	}
	luck := d.Luck(keys.Name)
	effort := func(usual float64) float64 { return usual * d.Growth * d.Elapsed * luck.Between(0.8, 1.2) }
	u.complete(Use{UserID: "svc_acct_support_bot"}, models[1], effort(20), &luck)
	u.complete(Use{UserID: "svc_acct_code_review"}, models[0], effort(3), &luck)
	u.complete(Use{}, models[2], effort(0.3), &luck)
	u.Uses = append(u.Uses,
		Use{UserID: "svc_acct_search_index", Model: "text-embedding-3-large", InputCost: sim.Whole(effort(1.5e6))},
		Use{UserID: "svc_acct_support_bot", Model: "omni-moderation-latest"},
		Use{UserID: "svc_acct_support_bot", InputCost: sim.Whole(effort(0.8e6))})
}

func (u *Day) complete(use Use, m model, effort float64, luck *sim.Dice) {
	if effort == 0 {
		return
	}
	use.Model = m.name
	use.Requests = sim.Whole(effort * 120)
	use.Input = sim.Whole(effort * 2e6)
	use.Output = sim.Whole(effort * luck.Between(0.6e5, 1.4e5))
	use.Cached = int64(float64(use.Input) * luck.Between(0.3, 0.7))
	use.InputCost = sim.Whole(m.input * (float64(use.Input) - 0.9*float64(use.Cached)))
	use.OutputCost = sim.Whole(m.output * float64(use.Output))
	u.Uses = append(u.Uses, use)
}

func (u Use) owner() string {
	if u.Email == "" {
		return u.UserID
	}
	return UserID(u.Email)
}

// project keeps services apart from people.
func (u Use) project() string {
	if u.Email == "" {
		return "proj_production"
	}
	return "proj_development"
}

// UserID returns the id of the person with an address.
func UserID(email string) string {
	return "user-" + strconv.FormatUint(uint64(sim.Roll(1, strings.ToLower(email))), 36)
}

func (o Options) truth(u *sim.Usage) (facts []sim.Fact) {
	for _, use := range Of(u).Uses {
		labels := sim.Labels{fact.User: cmp.Or(use.Email, use.UserID), fact.Model: use.Model}
		if use.Requests > 0 {
			facts = append(facts, sim.Fact{Labels: labels, Values: sim.Values{fact.Tokens: use.Input + use.Output, fact.Requests: use.Requests}})
		}
		if o.NoCostsByUser {
			labels = sim.Labels{fact.Model: use.Model}
		}
		cost := use.InputCost + use.OutputCost
		facts = append(facts, sim.Fact{Labels: labels, Values: sim.Values{fact.CostUSD: cost}, Uncounted: cost == 0})
	}
	return facts
}
