package anthropic

import (
	"context"
	"errors"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Only lines are taken from these endpoints: their cost and tokens repeat the reports'.

var consoleCode = codeDataset(claudeCode, fetchClaudeCode, func(*vendors.Account, vendors.Summary) string {
	return "Anthropic's lines of code leave out people who use Claude Code on a subscription."
})

var enterpriseCode = codeDataset(activity, fetchActivity, func(_ *vendors.Account, s vendors.Summary) string {
	if s.Sums[fact.LinesOfCode] > 0 {
		return ""
	}
	return "Anthropic shows no lines of code for these days. With customer-managed encryption keys it may show none whatever was written."
})

func codeDataset(
	e *wire.Endpoint,
	fetch func(context.Context, vendors.Session, period.Range, *fact.Builder) error,
	caveat func(*vendors.Account, vendors.Summary) string,
) *vendors.Dataset {
	shape := fact.Shape{Dimensions: []fact.Dimension{fact.User, fact.UserID}, Metrics: []fact.Metric{fact.LinesOfCode}, Daily: true}
	return &vendors.Dataset{
		Name: "code", Schedule: e.Schedule, Caveat: caveat,
		Feeds: []*vendors.Feed{{Name: "user_day", Shape: shape, Endpoint: e, RowsEach: 1, Fetch: fetch}},
	}
}

// fetchClaudeCode keeps every row, as a person has one for each terminal that they used.
func fetchClaudeCode(ctx context.Context, s vendors.Session, day period.Range, out *fact.Builder) error {
	type row struct {
		Date  time.Time `json:"date"`
		Actor actor     `json:"actor"`
		Core  struct {
			Lines struct {
				Added fact.Number `json:"added"`
			} `json:"lines_of_code"`
		} `json:"core_metrics"`
	}
	return wire.EachRow(ctx, s, claudeCode.Request(struct{}{}, day), func(r row) error {
		return out.Add(period.DayOf(r.Date), []string{r.Actor.user(), r.Actor.UserID}, r.Core.Lines.Added)
	})
}

func fetchActivity(ctx context.Context, s vendors.Session, day period.Range, out *fact.Builder) error {
	type row struct {
		User activeUser `json:"user"`
		Code struct {
			Core struct {
				Lines struct {
					Added fact.Number `json:"added_count"`
				} `json:"lines_of_code"`
			} `json:"core_metrics"`
		} `json:"claude_code_metrics"`
	}
	err := wire.EachRow(ctx, s, activity.Request(struct{}{}, day), func(r row) error {
		return out.Add(day.Start, r.User.labels(), r.Code.Core.Lines.Added)
	})
	if errors.Is(err, wire.ErrNoReport) {
		out.Pending(day)
		return nil
	}
	return err
}
