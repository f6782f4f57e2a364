package chatgptsim

import (
	"cmp"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is what the company used of ChatGPT in a day.
type Day struct {
	Uses []Use
	// Dollars bills this day in dollars, as Options.Dollars does every day.
	Dollars bool
}

// Of returns ChatGPT's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Use is what one person did with one client in a day.
type Use struct {
	// Email is that of someone who is listed. UserID is for anyone else.
	Email, UserID string
	// Client is "" for what is in the person's totals alone.
	Client string
	// Credits are in millionths. A workspace in dollars pays a twentieth of a dollar for each.
	Credits, Messages, Tokens int64
}

const creditsPerDollar = 20

var (
	seats   = sim.Product{Name: "chatgpt", Band: [2]float64{0.85, 1}, SpikeDay: time.Friday, SpikeWeeks: 6}
	clients = []string{"CODEX_CLI", "CODEX_IDE_VSCODE", "CODEX_WEB"}
)

// neverUses picks a few of those who hold a seat.
func neverUses(m *sim.Member) bool { return m.Index%11 == 10 }

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	for s := range d.Stints(seats) {
		if neverUses(s.Member) {
			continue
		}
		add := func(client string, effort float64) {
			if effort > 0 {
				u.Uses = append(u.Uses, Use{
					Email: s.Email, Client: client, Credits: sim.Whole(effort*9000) * 10_000,
					Messages: sim.Whole(effort * s.Luck.Between(12, 24)), Tokens: sim.Whole(effort * 1.1e6),
				})
			}
		}
		favourites := s.Habit.Favourites(len(clients))
		parts := s.Luck.Split(0.3)
		add(clients[favourites[0]], s.Effort*parts[0]+s.Spike)
		add(clients[favourites[1]], s.Effort*parts[1])
		add("", s.Effort*s.Luck.Between(-0.2, 0.3))
	}
}

func (o Options) truth(u *sim.Usage) (facts []sim.Fact) {
	for _, use := range Of(u).Uses {
		values := sim.Values{fact.Messages: use.Messages, fact.Tokens: use.Tokens}
		if o.Dollars || Of(u).Dollars {
			values[fact.CostUSD] = use.Credits / creditsPerDollar
		} else {
			values[fact.Credits] = use.Credits
		}
		facts = append(facts, sim.Fact{Labels: sim.Labels{fact.User: cmp.Or(use.Email, use.UserID), fact.Editor: use.Client}, Values: values})
	}
	return facts
}
