package augment

import (
	"cmp"
	"context"
	"errors"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var credits = &vendors.Dataset{
	Name: "credits", Schedule: creditSchedule,
	Feeds: []*vendors.Feed{
		creditFeed("user", 1, creditArgs{}),
		creditFeed("user_model", 2.5, creditArgs{ByModel: true}),
		creditFeed("user_day", 0.65, creditArgs{ByDate: true}),
		creditFeed("user_model_day", 0.9, creditArgs{ByDate: true, ByModel: true}),
	},
	Caveat: ifNone(noCredits),
}

func creditFeed(name string, rowsEach float64, grain creditArgs) *vendors.Feed {
	shape := fact.Shape{Dimensions: []fact.Dimension{fact.User}, Metrics: []fact.Metric{fact.Credits}, Daily: grain.ByDate}
	if grain.ByModel {
		shape.Dimensions = append(shape.Dimensions, fact.Model)
	}
	return &vendors.Feed{
		Name: name, Shape: shape, Endpoint: creditUsage, People: true, RowsEach: rowsEach,
		Fetch: func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
			args := grain
			args.Dates = wire.DatesOf(days)
			return eachRow(ctx, s, creditUsage.Request(args, days), func(r row) (bool, error) {
				return !r.Credits.IsZero(), out.Add(r.Date, []string{r.user(), r.Model}, r.Credits.Or(fact.Whole(0)))
			})
		},
	}
}

var activityMetrics = []fact.Metric{fact.Messages, fact.LinesOfCode, fact.ToolCalls, fact.Completions, fact.CompletionsAccepted}

var activity = &vendors.Dataset{
	Name: "activity", Schedule: nightly,
	Feeds: []*vendors.Feed{
		{Name: "day", Endpoint: dailyUsage, Fetch: fetchActivity(dailyUsage), Shape: fact.Shape{Metrics: activityMetrics, Daily: true}},
		{
			Name: "present", Endpoint: dau, Fetch: fetchPresent, People: true, RowsEach: 0.8,
			Shape: fact.Shape{Dimensions: []fact.Dimension{fact.User}},
		},
		{
			Name: "user", Endpoint: userActivity, Fetch: fetchActivity(userActivity), People: true, RowsEach: 1,
			Shape: fact.Shape{Dimensions: []fact.Dimension{fact.User}, Metrics: activityMetrics},
		},
		{
			Name: "user_editor_language", Endpoint: editorLanguage, Fetch: fetchActivity(editorLanguage), People: true, RowsEach: 1.2,
			Shape: fact.Shape{Dimensions: []fact.Dimension{fact.User, fact.Editor, fact.Language}, Metrics: activityMetrics},
		},
	},
}

// row has the fields of every list that facts are made from.
type row struct {
	vendors.Holder
	Date     period.Day  `json:"date"`
	Model    string      `json:"model_name"`
	Editor   string      `json:"editor"`
	Language string      `json:"language"`
	Credits  fact.Number `json:"credits_consumed"`
	Metrics  metrics     `json:"metrics"`
}

type metrics struct {
	Messages    fact.Number `json:"total_messages"`
	Lines       fact.Number `json:"total_modified_lines_of_code"`
	ToolCalls   fact.Number `json:"total_tool_calls"`
	Completions fact.Number `json:"completions_count"`
	Accepted    fact.Number `json:"completions_accepted"`
}

func (r row) user() string { return cmp.Or(r.UserEmail, r.ServiceAccountName) }

// eachRow reads rows in which a zero may be left out. A fetch in which no row has a figure is taken for a change
// of format, not for a company that used nothing.
func eachRow(ctx context.Context, s vendors.Session, r wire.Request, add func(row) (hasFigure bool, err error)) error {
	var anyRow, anyFigure bool
	err := wire.EachRow(ctx, s, r, func(r row) error {
		hasFigure, err := add(r)
		anyRow = true
		anyFigure = anyFigure || hasFigure
		return err
	})
	if err == nil && anyRow && !anyFigure {
		return s.Account().Client.Garbled(errors.New("none of its rows has the expected fields"))
	}
	return err
}

func activityRequest(e *wire.Endpoint, days period.Range) wire.Request {
	if e.Dates.MaxDays == 1 {
		return e.Request(wire.Date{Date: days.Start.String()}, days)
	}
	return e.Request(wire.DatesOf(days), days)
}

func fetchActivity(e *wire.Endpoint) func(context.Context, vendors.Session, period.Range, *fact.Builder) error {
	return func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
		return eachRow(ctx, s, activityRequest(e, days), func(r row) (bool, error) {
			m := r.Metrics
			zero := fact.Whole(0)
			return m != metrics{}, out.Add(r.Date, []string{r.user(), r.Editor, r.Language},
				m.Messages.Or(zero), m.Lines.Or(zero), m.ToolCalls.Or(zero), m.Completions.Or(zero), m.Accepted.Or(zero))
		})
	}
}

func fetchPresent(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	return eachRow(ctx, s, activityRequest(dau, days), func(r row) (bool, error) {
		return r.user() != "", out.Add(0, []string{r.user()})
	})
}
