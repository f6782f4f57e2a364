package copilot

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// settlingDays is how long after its end a day's figures may still appear or change.
const settlingDays = 3

var (
	billingSchedule = period.Schedule{Cadence: time.Hour, Lookback: 730, RestatedFor: settlingDays}
	// Before this day GitHub billed premium requests.
	firstCreditDay = period.Date(2026, time.June, 1)
	creditUnits    = []string{"credits", "ai-credits", "ai-units"}
)

var creditUsage = &wire.Endpoint{
	Name: "credit_usage", Title: "Copilot credit usage",
	Description: "GitHub's bill for AI credits in a month or a day, by model: gross, covered by the seats' pool (discount) and net.",
	Path:        billingPath + "ai_credit/usage", Args: creditArgs{}, Dates: wire.DateRule{Lookback: billingSchedule.Lookback},
	SendDays: sendPeriod, Answered: billedPeriod, RateLimit: apiLimit, Schedule: billingSchedule, List: "usageItems",
	Caveat: wire.IfEmpty("No credits match. Billing runs a day behind, and user is a GitHub login."),
}

var billingSummary = &wire.Endpoint{
	Name: "billing_summary", Title: "GitHub billing summary",
	Description: "GitHub's bill for a month or a day by SKU, with seat fees and products other than Copilot.",
	Path:        billingPath + "usage/summary", Args: summaryArgs{}, Dates: wire.DateRule{Lookback: billingSchedule.Lookback},
	SendDays: sendPeriod, Answered: billedPeriod, RateLimit: apiLimit, Schedule: billingSchedule, List: "usageItems",
}

// monthOrDay is the argument of billing, which takes no ranges.
type monthOrDay struct {
	Date string `json:"date,omitempty" jsonschema_description:"YYYY-MM or YYYY-MM-DD (UTC). Default: this month."`
}

// Resolve implements wire.Resolver.
func (m *monthOrDay) Resolve(rule wire.DateRule, today period.Day) (period.Range, error) {
	const monthLayout = "2006-01"
	if m.Date == "" {
		m.Date = today.Start().Format(monthLayout)
	}
	if first, err := time.Parse(monthLayout, m.Date); err == nil {
		month := period.DayOf(first).Month()
		return month, rule.Check(month, today)
	}
	day, err := period.Argument("date", m.Date, today, today)
	if err != nil {
		return period.Range{}, fmt.Errorf("%w; a month is YYYY-MM", err)
	}
	m.Date = day.String()
	return day.Only(), rule.Check(day.Only(), today)
}

type creditArgs struct {
	monthOrDay
	User string `json:"user,omitempty" jsonschema_description:"Only this GitHub login."`
}

type summaryArgs struct {
	monthOrDay
	Product string `json:"product,omitempty" jsonschema_description:"Only this product, such as copilot."`
}

func sendPeriod(days period.Range, _ time.Time) map[string]any {
	year, month, day := days.Start.Start().Date()
	parameters := map[string]any{"year": year, "month": int(month)}
	if days.Len() == 1 {
		parameters["day"] = day
	}
	return parameters
}

func billedPeriod(p wire.Page) (period.Range, bool) {
	said, err := wire.Field[struct{ Year, Month, Day int }](p.Body, "timePeriod")
	if said.Day == 0 {
		return period.Date(said.Year, time.Month(said.Month), 1).Month(), err == nil
	}
	return period.Date(said.Year, time.Month(said.Month), said.Day).Only(), err == nil
}

var billing = &vendors.Dataset{
	Name: "billing", Schedule: billingSchedule,
	Feeds: []*vendors.Feed{{
		Name: "model_day", Endpoint: dayOfCredits, Fetch: fetchBilling,
		Shape: fact.Shape{
			Dimensions: []fact.Dimension{fact.Model}, Metrics: []fact.Metric{fact.Credits, fact.CostUSD, fact.BilledUSD}, Daily: true,
		},
	}},
}

// Billing's items have no date, so facts are fetched a day at a time.
var dayOfCredits = func() *wire.Endpoint {
	e := *creditUsage
	e.Dates.MaxDays = 1
	return &e
}()

type billedItem struct {
	Model   string      `json:"model"`
	Unit    string      `json:"unitType"`
	Credits fact.Number `json:"grossQuantity"`
	Gross   fact.Number `json:"grossAmount"`
	Net     fact.Number `json:"netAmount"`
}

func fetchBilling(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	day := days.Start
	today := period.DayOf(time.Now())
	if day == today {
		out.Pending(days)
		return nil
	}
	empty := true
	err := wire.EachRow(ctx, s, dayOfCredits.Request(nil, days), func(item billedItem) error {
		empty = false
		if !slices.Contains(creditUnits, strings.ToLower(item.Unit)) {
			return fmt.Errorf("it bills %.40q where credits were expected", item.Unit)
		}
		return out.Add(day, []string{item.Model}, item.Credits, item.Gross, item.Net)
	})
	switch {
	case empty && day == today-1:
		out.Pending(days)
	case empty && day < firstCreditDay:
		out.Unknown(days)
	}
	return err
}
