package demo

import (
	"strconv"
	"strings"
)

// WindsurfUse is what one user consumed with one model in one IDE in a day. Options.Strategy decides whether its
// credits or its ACUs are sent.
type WindsurfUse struct {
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
	windsurfDailyCredits = 70
	windsurfDearModel    = "claude-opus-4-5-thinking"
)

var (
	windsurfSeats  = product{"windsurf", 0.6}
	windsurfModels = []string{"claude-sonnet-4-5", "swe-1.5", "gpt-5.1-codex", "gemini-3-pro", windsurfDearModel}
	windsurfIDEs   = []string{"windsurf", "jetbrains", "devin-cli"}
)

func generateWindsurf(d workday, u *Usage) {
	if !d.day.Weekend() {
		u.Windsurf = make([]WindsurfUse, 0, len(d.members)*3/4)
	}
	for s := range d.stints(windsurfSeats) {
		models, ides := s.habit.favourites(len(windsurfModels)), s.habit.favourites(len(windsurfIDEs))
		flex := max(0, s.habit.between(-0.3, 0.3))
		id, email := windsurfUserID(s.Email), s.Email
		if s.index%7 == 0 {
			email = strings.ToUpper(email[:1]) + email[1:]
		}
		add := func(model, ide string, effort float64) {
			if effort == 0 {
				return
			}
			credits := effort * windsurfDailyCredits
			u.Windsurf = append(u.Windsurf, WindsurfUse{
				UserID: id, Email: email, Model: model, IDE: ide,
				PromptCredits: whole(credits * (1 - flex)),
				FlexCredits:   int64(credits * flex),
				ACUs:          whole(credits*20) * 1000,
				Messages:      whole(credits * s.luck.between(0.3, 0.5)),
			})
		}
		spike := s.spike
		for i, part := range s.luck.split(0.45) {
			model, ide, effort := windsurfModels[models[i]], windsurfIDEs[ides[0]], s.effort*part
			if s.luck.chance(0.1) {
				ide = windsurfIDEs[ides[1]]
			}
			if model == windsurfDearModel {
				effort, spike = effort+spike, 0
			}
			add(model, ide, effort)
		}
		add(windsurfDearModel, windsurfIDEs[ides[0]], spike)
	}
}

func windsurfUserID(email string) string {
	return "user_" + strconv.FormatUint(uint64(roll(0, strings.ToLower(email))), 36)
}

// windsurfGroupID is a team's group, such as group_support_tools.
func windsurfGroupID(team string) string {
	return "group_" + strings.ReplaceAll(strings.ToLower(team), " ", "_")
}
