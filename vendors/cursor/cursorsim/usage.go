package cursorsim

import (
	"cmp"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// The kinds of event.
const (
	OnDemand = "Usage-based"
	Included = "Included in Business"
	Errored  = "Errored, Not Charged"
)

// Day is what the company used of Cursor in a day.
type Day struct {
	Events []Event
	// Active need not have everyone with an event, and may have people with none.
	Active []Activity
}

// Of returns Cursor's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Event is one request to a model.
type Event struct {
	// At is the time since midnight.
	At time.Duration
	// Email is as Cursor spells it. It is empty for a member who was removed.
	Email, ServiceAccount string
	Model, Kind           string
	// Charge is the whole price, in millionths of a dollar.
	Charge int64
	// Tokens is 0 for a request that is priced by the unit.
	Tokens int64
}

// Activity is one person's active day.
type Activity struct {
	Email                          string
	Lines, TabsShown, TabsAccepted int64
}

const (
	// A median person's day is so many runs of the agent, each for about so many millionths of a dollar.
	dailyEvents, eventCharge = 4, 0.4e6
	// unitCharge is the price of one request unit.
	unitCharge = 40_000
	lastMoment = 24*time.Hour - time.Millisecond
)

var (
	product    = sim.Product{Name: "cursor", Band: [2]float64{0.45, 0.70}}
	modelNames = []string{"claude-4.5-sonnet", "composer-1", "default", "gpt-5.1-codex", "claude-4.5-opus-high-thinking"}
)

// neverUses picks the few who hold a seat and have never opened it.
func neverUses(m *sim.Member) bool { return m.Index%11 == 9 }

func address(m *sim.Member) string {
	if m.Index%4 == 1 {
		return sim.Capitalized(m.Email)
	}
	return m.Email
}

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	// Today's events all lie in the hours that are over.
	span := float64(lastMoment)
	if d.Elapsed < 1 {
		span = max(0, d.Elapsed*25-1) * float64(time.Hour)
	}
	at := func(luck *sim.Dice) time.Duration {
		return time.Duration(luck.Between(0, min(span, float64(lastMoment)))).Truncate(time.Millisecond)
	}
	for s := range d.Stints(product) {
		if neverUses(s.Member) {
			continue
		}
		email := address(s.Member)
		models := s.Habit.Favourites(len(modelNames))
		onDemand := min(0.7, s.Appetite/4)
		onlyTab := s.Luck.Chance(0.06)
		unseen := s.Luck.Chance(0.04)
		if onlyTab || !unseen {
			shown := sim.Whole(s.Effort * s.Luck.Between(60, 140))
			u.Active = append(u.Active, Activity{email, int64(s.Effort * s.Luck.Between(0, 300)), shown, shown * 3 / 10})
		}
		n := sim.Whole(s.Effort * dailyEvents)
		for i := int64(0); i < n && !onlyTab; i++ {
			e := Event{At: at(&s.Luck), Email: email, Model: modelNames[models[i%3/2]], Kind: Included}
			e.Charge = sim.Whole(eventCharge * s.Luck.Between(0.3, 1.7))
			e.Tokens = sim.Whole(float64(e.Charge) * s.Luck.Between(0.4, 0.8))
			switch {
			case s.Luck.Chance(0.03):
				e.Kind = Errored
				e.Charge = 0
				e.Tokens = 0
			case s.Luck.Chance(onDemand):
				e.Kind = OnDemand
			case s.Luck.Chance(0.1):
				e.Charge = unitCharge
				e.Tokens = 0
			}
			u.Events = append(u.Events, e)
		}
	}

	// An agent starts twice at midnight, and someone who has since been removed worked up to the next.
	luck := d.Luck("cursor")
	nightly := Event{ServiceAccount: "nightly-review", Model: modelNames[0], Kind: OnDemand, Tokens: 420_000}
	nightly.Charge = sim.Whole(luck.Between(3e5, 6e5))
	u.Events = append(u.Events, nightly, nightly)
	if d.Elapsed >= 1 && !d.Day.Weekend() {
		u.Events = append(u.Events, Event{At: lastMoment, Model: modelNames[2], Kind: Included, Charge: 212_345, Tokens: 190_000})
	}
}

func (e Event) billed() int64 {
	if e.Kind == OnDemand {
		return e.Charge
	}
	return 0
}

func truth(u *sim.Usage) (facts []sim.Fact) {
	for _, e := range Of(u).Events {
		facts = append(facts, sim.Fact{
			Labels: sim.Labels{fact.User: cmp.Or(e.Email, e.ServiceAccount), fact.Model: e.Model},
			Values: sim.Values{fact.CostUSD: e.Charge, fact.BilledUSD: e.billed(), fact.Tokens: e.Tokens, fact.Requests: 1},
		})
	}
	for _, a := range Of(u).Active {
		facts = append(facts, sim.Fact{
			Labels: sim.Labels{fact.User: a.Email},
			Values: sim.Values{fact.LinesOfCode: a.Lines, fact.Completions: a.TabsShown, fact.CompletionsAccepted: a.TabsAccepted},
		})
	}
	return facts
}
