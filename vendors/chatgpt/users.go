package chatgpt

import (
	"cmp"
	"context"
	"errors"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/crosscheck"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var seats = vendors.NewSeatList(vendors.Seats{
	Endpoint: users,
	// A Codex seat is billed by use alone.
	Terms: vendors.SeatTerms{Tiers: []vendors.Tier{{Name: "codex", Free: true}, {Name: "chatgpt"}}},
	Fetch: func(ctx context.Context, s vendors.Session, add func(vendors.Seat)) error {
		return eachUser(ctx, s, func(u user) { add(vendors.Seat{User: cmp.Or(u.Email, u.ID), ID: u.ID, Tier: u.SeatType}) })
	},
})

// Most rows of usage have an address of their own. The list is for those that do not.
var members = vendors.NewMemberList(vendors.Members{
	Endpoint: users,
	Fetch: func(ctx context.Context, s vendors.Session, add func(id, email string)) error {
		return eachUser(ctx, s, func(u user) { add(u.ID, u.Email) })
	},
	IfRefused: "The key in CHATGPT_ADMIN_KEY may not list ChatGPT's users, so some are shown by id. " +
		"Give it " + usersScope + " and run `analytics-mcp sync --refresh`, or add the ids as aliases in the people file.",
})

type user struct {
	ID       string `json:"id"`
	Email    string `json:"email"`
	SeatType string `json:"seat_type"`
}

func eachUser(ctx context.Context, s vendors.Session, visit func(user)) error {
	return wire.EachRow(ctx, s, users.Request(nil, period.Range{}), func(u user) error {
		if u.ID == "" {
			return errors.New(`a user has no "id"`)
		}
		visit(u)
		return nil
	})
}

var checks = []*vendors.Check{{
	Name: "seats", Datasets: []*vendors.Dataset{seats.Dataset}, Run: checkSeats,
	Assumption: "those who use ChatGPT are in its list of users", Fix: "Count seats in ChatGPT's dashboard, as the list lacks some",
}}

func checkSeats(ctx context.Context, t vendors.Trial) (vendors.Finding, error) {
	const leavers = 0.2
	active, err := crosscheck.Labels(ctx, t, used, fact.User)
	if err != nil {
		return vendors.Finding{}, err
	}
	listed := crosscheck.Set{}
	err = eachUser(ctx, t, func(u user) {
		listed.Add(u.ID)
		listed.Add(u.Email)
	})
	return crosscheck.Among(active, "users in usage", listed, "with a seat", leavers), err
}
