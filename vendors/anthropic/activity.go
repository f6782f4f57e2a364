package anthropic

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// present is 1 for whoever did anything in any product.
const present fact.Metric = "present"

// seatUse shows who used their seat. On a seat-based plan the reports have only those who went beyond it.
var seatUse = &vendors.Dataset{
	Name: "activity", Schedule: nextDay,
	Feeds: []*vendors.Feed{{
		Name: "user", Endpoint: summedActivity, People: true, RowsEach: 1, Fetch: fetchSeatUse,
		Shape: fact.Shape{Dimensions: []fact.Dimension{fact.User, fact.UserID}, Metrics: []fact.Metric{present}},
	}},
}

// summedActivity has one row for each person over a range of days.
var summedActivity = func() *wire.Endpoint {
	e := *activity
	e.Dates.MaxDays = 366
	e.SendDays = wire.Exclusive(time.DateOnly, "starting_date", "ending_date")
	return &e
}()

// activeUser is whom a row of activity is about.
type activeUser struct {
	ID    string `json:"id"`
	Email string `json:"email_address"`
}

func (u activeUser) labels() []string {
	return []string{actor{Email: u.Email, UserID: u.ID}.user(), u.ID}
}

func fetchSeatUse(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	err := wire.EachRow(ctx, s, summedActivity.Request(struct{}{}, days), func(row map[string]json.RawMessage) error {
		var user activeUser
		if json.Unmarshal(row["user"], &user) != nil || user == (activeUser{}) {
			return errors.New(`a row of activity has no "user"`)
		}
		for key, figures := range row {
			if key != "user" && key != "distinct_user_count" && hasPositive(figures) {
				return out.Add(0, user.labels(), fact.Whole(1))
			}
		}
		return nil
	})
	if errors.Is(err, wire.ErrNoReport) {
		out.Pending(days)
		return nil
	}
	return err
}

// hasPositive reports whether any number in some JSON is over 0, so that use of a product that we do not know counts too.
func hasPositive(figures json.RawMessage) bool {
	decoder := json.NewDecoder(bytes.NewReader(figures))
	for {
		token, err := decoder.Token()
		if err != nil {
			return false
		}
		switch value := token.(type) {
		case float64:
			if value > 0 {
				return true
			}
		case string:
			if number, err := fact.ParseNumber(value); err == nil && number.Float() > 0 {
				return true
			}
		}
	}
}
