package cursor

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var activityMetrics = []fact.Metric{fact.LinesOfCode, fact.Completions, fact.CompletionsAccepted}

// Who is active has a feed of its own: it is Cursor's word, which does not follow from the figures.
var activity = &vendors.Dataset{
	Name: "activity", Schedule: hourly, FetchAll: fetchActivity,
	Feeds: []*vendors.Feed{activityFeed("user_day", false, activityMetrics...), activityFeed("active_day", true, "active_days")},
}

func activityFeed(name string, people bool, metrics ...fact.Metric) *vendors.Feed {
	return &vendors.Feed{
		Name: name, Endpoint: dailyUsage, People: people,
		RowsEach: 1 / float64(upToAMonth.MaxDays), // all of a person's days take one place on a page
		Shape:    fact.Shape{Dimensions: []fact.Dimension{fact.User, fact.UserID}, Metrics: metrics, Daily: true},
	}
}

// userID is sent as a number or as a string.
type userID string

func (id *userID) UnmarshalJSON(data []byte) error {
	if text := strings.Trim(string(data), `"`); text != "null" && text != "0" {
		*id = userID(text)
	}
	return nil
}

type memberDay struct {
	Day      period.Day  `json:"day"`
	Date     millis      `json:"date"`
	ID       userID      `json:"userId"`
	Email    string      `json:"email"`
	Active   *bool       `json:"isActive"`
	Lines    fact.Number `json:"acceptedLinesAdded"`
	Shown    fact.Number `json:"totalTabsShown"`
	Accepted fact.Number `json:"totalTabsAccepted"`
}

func fetchActivity(ctx context.Context, s vendors.Session, days period.Range, out []*fact.Builder) error {
	figures := out[0]
	active := out[1]
	first := days.End + 1
	err := wire.EachRow(ctx, s, dailyUsage.Request(struct{}{}, days), func(row memberDay) error {
		day := cmp.Or(row.Day, row.Date.day())
		user := []string{row.Email, string(row.ID)}
		switch {
		case day == 0 || row.Active == nil:
			return errors.New(`a row has no "day" or no "isActive"`)
		case day == days.Start-1 || day == days.End+1: // Cursor does not say how it rounds the ends
			return nil
		case !days.Has(day):
			return errors.New("a row is dated " + day.String() + ", outside " + days.String())
		case *row.Active:
			first = min(first, day)
			if err := active.Add(day, user, fact.Whole(1)); err != nil {
				return err
			}
		}
		values := []fact.Number{row.Lines, row.Shown, row.Accepted}
		for i, value := range values {
			values[i] = value.Or(zero)
			if value.IsZero() && *row.Active {
				figures.Unknown(day.Only(), activityMetrics[i])
			}
		}
		if !slices.ContainsFunc(values, func(n fact.Number) bool { return n != zero }) {
			return nil
		}
		return figures.Add(day, user, values...)
	})
	noteIfLost(figures, days.Start, first)
	noteIfLost(active, days.Start, first)
	return err
}

var seats = vendors.NewSeatList(vendors.Seats{Endpoint: members, Fetch: fetchSeats})

func fetchSeats(ctx context.Context, s vendors.Session, add func(vendors.Seat)) error {
	type member struct {
		ID                userID
		Name, Email, Role string
		IsRemoved         bool
	}
	return wire.EachRow(ctx, s, members.Request(struct{}{}, period.Range{}), func(m member) error {
		if m.IsRemoved || vendors.SameWord(m.Role, "free-owner") {
			return nil
		}
		if m.Role == "" {
			return errors.New(`a member has no "role"`)
		}
		add(vendors.Seat{User: cmp.Or(m.Email, m.Name), ID: string(m.ID)})
		return nil
	})
}
