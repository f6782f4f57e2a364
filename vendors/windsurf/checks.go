package windsurf

import (
	"context"
	"maps"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
)

// Each check holds version 2 against version 1, and so costs no query beyond the one for the trial's days.
var checks = []*vendors.Check{
	{
		Name: "unit", Datasets: []*vendors.Dataset{consumed}, Run: checkUnit,
		Assumption: "credits are in the unit that " + unitSetting + " gives, or else whole", Fix: "Set " + unitSetting + "=" + hundredths,
	},
	{
		Name: "team", Datasets: []*vendors.Dataset{consumed}, Run: checkTeam,
		Assumption: "the key sees the whole team's consumption", Fix: "Put a key that is not scoped to a group in WINDSURF_SERVICE_KEY",
	},
	{
		Name: "seats", Datasets: []*vendors.Dataset{seats.Dataset}, Run: checkSeats,
		Assumption: "those who use Windsurf are in its list of seats", Fix: "Count seats in Windsurf's dashboard, as the list lacks some",
	},
}

// The versions may draw a day's edge differently, and people leave.
const tolerance = 0.2

// checkUnit compares credits for each message, which holds even if the versions see different parts of the team.
func checkUnit(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	blocks, err := t.Blocks(ctx, consumed, consumed.Finest(), t.Days())
	if err != nil {
		return vendors.Finding{}, err
	}
	sent := vendors.Total(fact.Credits, blocks...)
	messages := vendors.Total(fact.Messages, blocks...)
	if blocks[0].Unit != creditUnit || sent.Float() == 0 || messages.Float() == 0 {
		return crosscheck.Untested("no credits were spent on these days"), nil
	}
	setting := t.Account().Setting(unitSetting)
	rate := sent.Float() / messages.Float()
	v1Credits, v1Messages, err := cascadeUse(ctx, t, t.Days())
	if err != nil || v1Credits == 0 || v1Messages == 0 {
		if setting == "" && rate > maxCreditsPerMessage {
			return vendors.Finding{
				Verdict: vendors.Contradicted, Figures: [2]vendors.Figure{{From: "credits", Value: sent}, {From: "messages", Value: messages}},
				Fix: "That is too many for whole credits. Look at your dashboard, and set " + unitSetting + " to " + hundredths + " or " + whole,
			}, nil
		}
		return crosscheck.Untested("version 1 shows no credits on these days"), err
	}

	read := sent.Float()
	if setting == hundredths {
		read /= 100
	}
	finding := vendors.Finding{Verdict: vendors.Confirmed, Figures: [2]vendors.Figure{
		{From: "credits as we read version 2", Value: fact.Rounded(read, 2)}, {From: "credits in version 1", Value: fact.Rounded(v1Credits, 2)},
	}}
	// 10 is as far from 1 as from 100.
	if inHundredths := rate > 10*v1Credits/v1Messages; inHundredths != (setting == hundredths) {
		finding.Verdict = vendors.Contradicted
		if !inHundredths {
			finding.Fix = "Set " + unitSetting + "=" + whole
		}
	}
	return finding, nil
}

// checkTeam looks for use that version 2 lacks: in version 1's messages, or else among those whose last chat was on these days.
func checkTeam(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	blocks, err := t.Blocks(ctx, consumed, consumed.Finest(), t.Days())
	if err != nil {
		return vendors.Finding{}, err
	}
	ours := vendors.Total(fact.Messages, blocks...)
	if _, theirs, err := cascadeUse(ctx, t, t.Days()); err == nil && theirs > 0 {
		return crosscheck.AtLeast(vendors.Figure{From: "messages in version 2", Value: ours},
			vendors.Figure{From: "messages in version 1", Value: fact.Rounded(theirs, 0)}, tolerance), nil
	}
	users, err := crosscheck.Labels(ctx, t, consumed, fact.User)
	if err != nil {
		return vendors.Finding{}, err
	}
	chatted := crosscheck.Set{}
	err = eachMember(ctx, t, func(m member) {
		if t.Days().Has(period.DayOf(m.Chat)) {
			chatted.Add(m.user())
		}
	})
	return crosscheck.Among(chatted, "seats that last chatted on these days", users, "in consumption", tolerance), err
}

func checkSeats(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	users, err := crosscheck.Labels(ctx, t, consumed, fact.User)
	if err != nil {
		return vendors.Finding{}, err
	}
	maps.DeleteFunc(users, func(user string, _ bool) bool { return !strings.Contains(user, "@") }) // version 1 has no ids
	listed := crosscheck.Set{}
	err = eachMember(ctx, t, func(m member) { listed.Add(m.user()) })
	return crosscheck.Among(users, "users in consumption", listed, "with a seat", tolerance), err
}
