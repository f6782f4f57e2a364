package windsurf

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Version 1 of the API has what version 2 lacks: the seats, and credits in a stated unit. It has no tools.
var (
	userPage = &wire.Endpoint{
		Name: "user_page_analytics", Path: "/api/v1/UserPageAnalytics", Post: true, SecretField: "service_key",
		RateLimit: v1Limit, List: "userTableStats",
	}
	cascade = &wire.Endpoint{
		Name: "cascade_analytics", Path: "/api/v1/CascadeAnalytics", Post: true, SecretField: "service_key",
		RateLimit: v1Limit, List: "queryResults",
	}
)

var seats = vendors.NewSeatList(vendors.Seats{
	Endpoint: userPage, Terms: vendors.SeatTerms{Unseen: "autocomplete"},
	Fetch: func(ctx context.Context, s vendors.Session, add func(vendors.Seat)) error {
		return eachUser(ctx, s, func(m member) {
			seated, known := statuses.Read(m.Status)
			if !known {
				add(vendors.Seat{Unsure: statuses.Describe(m.Status)})
			}
			if !seated {
				return
			}
			last := slices.MaxFunc([]time.Time{m.Update, m.Autocomplete, m.Chat, m.Command}, time.Time.Compare)
			add(vendors.Seat{User: m.user(), LastActive: period.DayOf(last)})
		})
	},
})

// member is a row of the user table. Each time is that of their last use of that kind.
type member struct {
	Name         string    `json:"name"`
	Email        string    `json:"email"`
	Status       string    `json:"teamStatus"`
	Update       time.Time `json:"lastUpdateTime"`
	Autocomplete time.Time `json:"lastAutocompleteUsageTime"`
	Chat         time.Time `json:"lastChatUsageTime"`
	Command      time.Time `json:"lastCommandUsageTime"`
}

func (m member) user() string { return cmp.Or(m.Email, m.Name) }

// statuses says who holds a seat: the approved, even where their access is turned off.
var statuses = vendors.Vocabulary[bool]{
	Of: "users with the status", Prefix: "USER_TEAM_STATUS_",
	Words: map[string]bool{"Approved": true, "Pending": false, "Rejected": false},
}

// eachMember visits those who are known to hold a seat.
func eachMember(ctx context.Context, s vendors.Session, visit func(member)) error {
	return eachUser(ctx, s, func(m member) {
		if seated, _ := statuses.Read(m.Status); seated {
			visit(m)
		}
	})
}

func eachUser(ctx context.Context, s vendors.Session, visit func(member)) error {
	var anyRow, anyUsable bool
	err := wire.EachRow(ctx, s, userPage.Request(struct{}{}, period.Range{}), func(m member) error {
		anyRow = true
		anyUsable = anyUsable || m.Status != "" && m.user() != ""
		visit(m)
		return nil
	})
	if err == nil && anyRow && !anyUsable {
		return s.Account().Client.Garbled(errors.New("none of its users has a name and a teamStatus"))
	}
	return err
}

// cascadeUse returns the whole credits and the messages that version 1 counts on those days.
func cascadeUse(ctx context.Context, s vendors.Session, days period.Range) (credits, messages float64, err error) {
	type query struct {
		Runs struct{} `json:"cascade_runs"`
	}
	args := struct {
		Start   time.Time `json:"start_timestamp"`
		End     time.Time `json:"end_timestamp"`
		Queries []query   `json:"query_requests"`
	}{days.Start.Start(), days.End.End().Add(-time.Second), []query{{}}}
	type result struct {
		CascadeRuns struct {
			CascadeRuns []struct{ MessagesSent, PromptsUsed fact.Number }
		}
	}
	err = wire.EachRow(ctx, s, cascade.Request(args, days), func(r result) error {
		for _, run := range r.CascadeRuns.CascadeRuns {
			credits += run.PromptsUsed.Float() / 100
			messages += run.MessagesSent.Float()
		}
		return nil
	})
	return credits, messages, err
}
