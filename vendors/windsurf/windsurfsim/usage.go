package windsurfsim

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is what the company used of Windsurf in a day.
type Day struct {
	Uses []Use
	// Autocompleted lists the addresses of those who used autocomplete, which version 2 does not show.
	Autocompleted []string
}

// Of returns Windsurf's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Use is what one user consumed with one model in one IDE in a day. Options.Strategy decides whether its
// credits or its ACUs are sent.
type Use struct {
	// UserID may be left out of a planted row, and then follows from the email.
	UserID string
	// Email is as Windsurf spells it, which is not always in lower case.
	Email         string
	Model         string
	IDE           string
	PromptCredits int64
	FlexCredits   int64
	// ACUs are in millionths.
	ACUs     int64
	Messages int64
}

const (
	dailyCredits = 70
	dearModel    = "claude-opus-4-5-thinking"
)

var (
	seats      = sim.Product{Name: "windsurf", Seats: 0.6, GivenUp: 2, SpikeDay: time.Thursday, SpikeWeeks: 2}
	modelNames = []string{"claude-sonnet-4-5", "swe-1.5", "gpt-5.1-codex", "gemini-3-pro", dearModel}
	ideNames   = []string{"windsurf", "jetbrains", "devin-cli"}
)

// Generate implements sim.Generator.
func (u *Day) Generate(d sim.Workday) {
	if !d.Day.Weekend() {
		u.Uses = make([]Use, 0, len(d.Members)*3/4)
	}
	for s := range d.Stints(seats) {
		models := s.Habit.Favourites(len(modelNames))
		ides := s.Habit.Favourites(len(ideNames))
		flex := max(0, s.Habit.Between(-0.3, 0.3))
		id := userID(s.Email)
		email := s.Email
		if s.Index%7 == 0 {
			email = sim.Capitalized(email)
		}
		add := func(model, ide string, effort float64) {
			if effort == 0 {
				return
			}
			credits := effort * dailyCredits
			u.Uses = append(u.Uses, Use{
				UserID: id, Email: email, Model: model, IDE: ide,
				PromptCredits: sim.Whole(credits * (1 - flex)),
				FlexCredits:   int64(credits * flex),
				ACUs:          sim.Whole(credits*20) * 1000,
				Messages:      sim.Whole(credits * s.Luck.Between(0.3, 0.5)),
			})
		}
		spike := s.Spike
		for i, part := range s.Luck.Split(0.45) {
			model := modelNames[models[i]]
			ide := ideNames[ides[0]]
			effort := s.Effort * part
			if s.Luck.Chance(0.1) {
				ide = ideNames[ides[1]]
			}
			if model == dearModel {
				effort += spike
				spike = 0
			}
			add(model, ide, effort)
		}
		add(dearModel, ideNames[ides[0]], spike)
	}
}

func (o Options) truth(u *sim.Usage) (facts []sim.Fact) {
	for _, use := range Of(u).Uses {
		credits := (use.PromptCredits + use.FlexCredits) * 1e6
		if o.Strategy == "ACU" {
			credits = use.ACUs
		}
		facts = append(facts, sim.Fact{
			Labels: sim.Labels{fact.User: cmp.Or(use.Email, use.UserID), fact.Model: use.Model, fact.Editor: use.IDE},
			Values: sim.Values{fact.Credits: credits, fact.Messages: use.Messages},
		})
	}
	return facts
}

func userID(email string) string {
	return "user_" + strconv.FormatUint(uint64(sim.Roll(0, strings.ToLower(email))), 36)
}

// groupID is a team's group, such as group_support_tools.
func groupID(team string) string {
	return "group_" + strings.ReplaceAll(strings.ToLower(team), " ", "_")
}
