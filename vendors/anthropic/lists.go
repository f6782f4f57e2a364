package anthropic

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var seats = vendors.NewSeatList(vendors.Seats{Endpoint: users, Fetch: eachSeat, Terms: vendors.SeatTerms{PaidUntilRenewal: true}})

func eachSeat(ctx context.Context, s vendors.Session, add func(vendors.Seat)) error {
	type member struct {
		ID    string    `json:"id"`
		Email string    `json:"email"`
		Added time.Time `json:"added_at"`
	}
	return wire.EachRow(ctx, s, users.Request(struct{}{}, period.Range{}), func(m member) error {
		seat := vendors.Seat{User: cmp.Or(m.Email, m.ID), ID: m.ID, Since: period.DayOf(m.Added)}
		if seat.User == "" {
			return errors.New("a member has neither an email nor an id")
		}
		add(seat)
		return nil
	})
}

// keyNames makes a key one row: the reports know it by its id, and the Claude Code report by its name.
var keyNames = vendors.NewMemberList(vendors.Members{
	Endpoint:  apiKeys,
	IfRefused: "Anthropic would not list its API keys, so they appear by id. To name them, add the ids as aliases in the people file.",
	Fetch: func(ctx context.Context, s vendors.Session, add func(id, user string)) error {
		return wire.EachRow(ctx, s, apiKeys.Request(struct{}{}, period.Range{}), func(key struct{ ID, Name string }) error {
			add(key.ID, key.Name)
			return nil
		})
	},
})
