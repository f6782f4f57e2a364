package chatgpt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// The column of credits holds what was charged, in the unit of its day: credits or dollars.
var used = &vendors.Dataset{
	Name: "usage", Schedule: hourly, ByID: true, FetchAll: fetch,
	Feeds: []*vendors.Feed{
		feed("user_day", []fact.Dimension{fact.User, fact.UserID}, fact.Credits, fact.Messages, fact.Tokens),
		feed("user_client_day", []fact.Dimension{fact.User, fact.UserID, fact.Editor}, fact.Credits, fact.Messages),
	},
}

func feed(name string, by []fact.Dimension, metrics ...fact.Metric) *vendors.Feed {
	return &vendors.Feed{Name: name, Endpoint: usage, People: true, RowsEach: 0.7, Shape: fact.Shape{Dimensions: by, Metrics: metrics, Daily: true}}
}

// dayOfUse is what a day's rows show between them.
type dayOfUse struct {
	users map[string]bool
	// unit is that of any charge, and mixed means that another charge was in the other.
	unit  string
	mixed bool
	// has is the figures that any row had.
	has map[fact.Metric]bool
}

func (d *dayOfUse) add(r row) error {
	if id := r.id(); id != "" && d.users[id] {
		return fmt.Errorf("it has two rows for one user on %s", r.day())
	}
	d.users[r.id()] = true
	unit := r.Totals.unit()
	d.unit = cmp.Or(d.unit, unit)
	inOtherUnit := unit != "" && unit != d.unit
	inBothUnits := r.Totals.Credits.Float() != 0 && r.Totals.Dollars.Float() != 0
	d.mixed = d.mixed || inOtherUnit || inBothUnits
	for m, figure := range map[fact.Metric]fact.Number{fact.Credits: r.Totals.charge(), fact.Messages: r.Totals.Messages, fact.Tokens: r.Totals.tokens()} {
		d.has[m] = d.has[m] || !figure.IsZero()
	}
	return nil
}

// markGaps marks the figures that no row had, and charges that cannot be added up.
func (d *dayOfUse) markGaps(day period.Day, out *fact.Builder) {
	for m, has := range d.has {
		if !has || m == fact.Credits && d.mixed {
			out.Unknown(day.Only(), m)
		}
	}
}

func fetch(ctx context.Context, s vendors.Session, days period.Range, out []*fact.Builder) error {
	byUser := out[0]
	byClient := out[1]
	seen := map[period.Day]*dayOfUse{}
	emails := map[string]string{}
	err := wire.EachRow(ctx, s, usage.Request(nil, days), func(r row) error {
		day := r.day()
		switch {
		case r.Totals == nil:
			return errors.New(`a row has no "totals"`)
		case r.Start != day.Start().Unix() || r.End > day.End().Unix():
			return fmt.Errorf("a row from %d to %d is not of one UTC day", r.Start, r.End)
		case seen[day] == nil:
			seen[day] = &dayOfUse{users: map[string]bool{}, has: map[fact.Metric]bool{}}
		}
		emails[r.id()] = cmp.Or(r.Actor.Email, emails[r.id()])
		if err := seen[day].add(r); err != nil {
			return err
		}
		if err := r.addTotals(byUser); err != nil {
			return err
		}
		return r.addClients(byClient)
	})
	if err != nil {
		return err
	}
	// One row's address serves for the same user's others, even if they are not in the list of users.
	for _, b := range out {
		b.Relabel(fact.User, func(user string) string { return cmp.Or(emails[user], user) })
	}
	return describeDays(ctx, s, days, seen, out)
}

// describeDays gives each day its unit and its gaps. A day without a charge has the unit of the one before, or else of the first with any.
func describeDays(ctx context.Context, s vendors.Session, days period.Range, seen map[period.Day]*dayOfUse, out []*fact.Builder) (err error) {
	var unit string
	for day := range days.Days() {
		if d := seen[day]; d != nil {
			unit = cmp.Or(unit, d.unit)
		}
	}
	if unit == "" {
		if unit, err = unitAround(ctx, s, days); err != nil {
			return err
		}
	}
	for day := range days.Days() {
		for _, b := range out {
			if d := seen[day]; d != nil {
				unit = cmp.Or(d.unit, unit)
				d.markGaps(day, b)
			}
			b.BilledIn(day, unit)
		}
	}
	return nil
}

// sample asks for the first few rows of usage, and for no more.
var sample = &wire.Endpoint{Name: usage.Name, Path: usage.Path, SendDays: usage.SendDays, RateLimit: limit, List: usage.List}

// unitAround learns the unit of days that show none from the weeks around them, or else from the last year.
// Without it, an idle day of a workspace in dollars would read as zero credits.
func unitAround(ctx context.Context, s vendors.Session, days period.Range) (unit string, err error) {
	const margin = 14
	today := period.DayOf(time.Now())
	few := struct {
		Limit int `json:"limit"`
	}{20}
	for _, around := range []period.Range{{Start: days.End - margin, End: min(today, days.End+margin)}, period.Ending(today, usage.Dates.MaxDays)} {
		err = wire.EachRow(ctx, s, sample.Request(few, around), func(r row) error {
			if r.Totals != nil {
				unit = cmp.Or(unit, r.Totals.unit())
			}
			return nil
		})
		if err != nil || unit != "" {
			break
		}
	}
	return unit, err
}
