package anthropic

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var (
	actorsCheck = &vendors.Check{
		Name: "actors", Datasets: []*vendors.Dataset{usage}, Run: checkActors,
		Assumption: "everyone with a cost is in the usage report too", Fix: "Count active users from cost_usd by user as well",
	}
	todayCheck = &vendors.Check{
		Name: "today", Datasets: []*vendors.Dataset{usage, cost}, Run: checkToday,
		Assumption: "a range may end at the coming midnight", Fix: "Ask about periods that end yesterday",
	}
	planCheck = &vendors.Check{
		Name: "plan", Datasets: []*vendors.Dataset{usage, cost}, Run: checkPlan,
		Assumption: "the reports show everyone who was active, which on a seat-based plan they do not",
		Fix:        "Take active users from Anthropic's own dashboard; tokens and cost are only of usage credits",
	}
	seatsCheck = &vendors.Check{
		Name: "seats", Datasets: []*vendors.Dataset{seats.Dataset}, Run: checkSeats,
		Assumption: "each user of the organization holds a seat", Fix: "Look up who holds one in claude.ai's organization settings",
	}
)

func checkActors(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	day := crosscheck.Day(t)
	used, err := t.Blocks(ctx, usage, usage.Finest(), day)
	if err != nil {
		return vendors.Finding{}, err
	}
	charged, err := t.Blocks(ctx, cost, cost.Finest(), day)
	return vendors.Compare(
		vendors.Figure{From: "actors in usage", Value: vendors.Total(fact.ActiveUsers, used...)},
		vendors.Figure{From: "actors in usage or cost", Value: vendors.Total(fact.ActiveUsers, append(charged, used...)...)}), err
}

func checkToday(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	today := period.DayOf(time.Now()).Only()
	answered := 1
	err := wire.EachPage(ctx, t, costReport.Request(reportArgs{Width: "1d"}, today), func(wire.Page) error { return nil })
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Fault == wire.Refused && failure.Status == http.StatusBadRequest {
		// The refusal is about the date only if earlier days are answered.
		answered = 0
		_, err = t.Blocks(ctx, cost, cost.Feeds[0], t.Days())
	}
	return vendors.Compare(crosscheck.Count("such ranges asked for", 1), crosscheck.Count("answered", answered)), err
}

type summary struct {
	Active   fact.Number `json:"daily_active_user_count"`
	Assigned fact.Number `json:"assigned_seat_count"`
}

func summaryOf(ctx context.Context, s vendors.Session, day period.Range) (found summary, err error) {
	err = wire.EachRow(ctx, s, summaries.Request(nil, day), func(row summary) error {
		found = row
		return nil
	})
	return found, err
}

// checkPlan looks only for people whom the report lacks, as the summary has its own idea of being active.
func checkPlan(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	const tolerance = 0.2
	used, err := t.Blocks(ctx, usage, usage.Finest(), crosscheck.Day(t))
	if err != nil {
		return vendors.Finding{}, err
	}
	stated, err := summaryOf(ctx, t, crosscheck.Day(t))
	actors := vendors.Total(fact.ActiveUsers, used...)
	return crosscheck.AtLeast(
		vendors.Figure{From: "actors in usage", Value: actors}, vendors.Figure{From: "active users in the summary", Value: stated.Active}, tolerance), err
}

// checkSeats allows for those who have joined or left since the summary's day.
func checkSeats(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	const turnover = 0.1
	latest, err := summaryOf(ctx, t, (nextDay.Published(time.Now()).End - 1).Only())
	if err != nil {
		return vendors.Finding{}, err
	}
	if latest.Assigned.IsZero() {
		return crosscheck.Untested("Anthropic's summary has no count of seats"), nil
	}
	listed := 0
	err = eachSeat(ctx, t, func(vendors.Seat) { listed++ })
	return vendors.Roughly(crosscheck.Count("users listed", listed), vendors.Figure{From: "seats assigned", Value: latest.Assigned}, turnover), err
}
