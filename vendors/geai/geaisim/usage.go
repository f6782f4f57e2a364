package geaisim

import (
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is what the company used of GEAI in a day.
type Day struct{ Uses []Use }

// Of returns GEAI's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Use is what one user asked of one agent and model in a day.
type Use struct {
	// User and Agent are "N/D" where GEAI does not know them.
	User         string
	Agent        string
	Project      string
	Model        string
	APIToken     string
	Requests     int64
	Errors       int64
	InputTokens  int64
	OutputTokens int64
	// Cost is in millionths of a dollar.
	Cost int64
	// Milliseconds is the time that all the requests took.
	Milliseconds int64
}

const unknown = "N/D"

type agent struct {
	name, project, model, token string
	// input and output are prices in dollars per million tokens.
	input, output float64
}

var (
	seats     = sim.Product{Name: "geai", Seats: 0.25}
	catalogue = []agent{
		{"Code Reviewer", Project, "anthropic/claude-sonnet-4-5", "engineering-default", 3, 15},
		{"Docs Search", "Knowledge", "openai/gpt-5-mini", "knowledge-default", 0.25, 2},
		{"Ticket Triage", "Support", "openai/gpt-5.1", "support-default", 1.25, 10},
		{"SQL Analyst", "Knowledge", "vertex_ai/gemini-2.5-pro", "knowledge-default", 1.25, 10},
		{unknown, Project, "openai/gpt-5.1", "engineering-default", 1.25, 10},
	}
	// jobs run with no user.
	jobs = []agent{
		{"Ticket Triage", "Support", "openai/gpt-5.1", "helpdesk-webhook", 1.25, 10},
		{unknown, "Knowledge", "openai/gpt-5-mini", "nightly-index", 0.25, 2},
	}
)

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	for s := range d.Stints(seats) {
		agents := s.Habit.Favourites(len(catalogue))
		for i, part := range s.Luck.Split(0.3) {
			if part > 0 {
				u.Uses = append(u.Uses, catalogue[agents[i]].use(s.Email, s.Effort*part, &s.Luck))
			}
		}
	}
	for _, job := range jobs {
		luck := d.Luck(job.token)
		effort := d.Growth * d.Elapsed * luck.Between(3, 5)
		if d.Day.Weekend() {
			effort /= 3
		}
		u.Uses = append(u.Uses, job.use(unknown, effort, &luck))
	}
}

func (a agent) use(user string, effort float64, luck *sim.Dice) Use {
	requests := effort * 45
	input := sim.Whole(requests * luck.Between(7000, 11000))
	output := sim.Whole(requests * luck.Between(600, 1100))
	return Use{
		User: user, Agent: a.name, Project: a.project, Model: a.model, APIToken: a.token,
		Requests:     sim.Whole(requests),
		Errors:       int64(requests * luck.Between(0, 0.05)),
		InputTokens:  input,
		OutputTokens: output,
		Cost:         sim.Whole(float64(input)*a.input + float64(output)*a.output),
		Milliseconds: sim.Whole(requests * luck.Between(2000, 6000)),
	}
}

func (u *Use) add(other Use) {
	u.Requests += other.Requests
	u.Errors += other.Errors
	u.InputTokens += other.InputTokens
	u.OutputTokens += other.OutputTokens
	u.Cost += other.Cost
	u.Milliseconds += other.Milliseconds
}

func truth(u *sim.Usage) (facts []sim.Fact) {
	for _, use := range Of(u).Uses {
		facts = append(facts, sim.Fact{
			Labels: sim.Labels{fact.User: use.User, fact.Model: use.Model, fact.Project: use.Project, fact.Agent: use.Agent},
			Values: sim.Values{fact.CostUSD: use.Cost, fact.Tokens: use.InputTokens + use.OutputTokens, fact.Requests: use.Requests},
		})
	}
	return facts
}
