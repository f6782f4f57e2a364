package cursor

import (
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var (
	upToAMonth = wire.DateRule{MaxDays: 30, Latest: wire.Today}
	inMillis   = wire.UnixMillis("startDate", "endDate")
)

type eventArgs struct {
	wire.Dates
	Email string `json:"email,omitempty" jsonschema_description:"Only this person."`
}

var usageEvents = &wire.Endpoint{
	Name: "usage_events", Title: "Cursor usage events",
	Description: "The newest 2,000 Cursor requests in up to 30 days. chargedCents is the whole price.",
	Path:        "filtered-usage-events", Post: true, Args: eventArgs{}, Dates: upToAMonth, SendDays: inMillis,
	RateLimit: perMinute("events", 60), Schedule: hourly, List: "usageEvents", Ordered: true, MostRows: 2000, Answered: answered,
	Paging: eventPaging(), PageSize: 1000,
}

// Its page size counts people, each of whom has a row a day.
var dailyUsage = &wire.Endpoint{
	Name: "daily_usage", Title: "Cursor daily usage",
	Description: "Cursor lines, Tab completions and requests by member and day, up to 30 days.",
	Path:        "daily-usage-data", Post: true, Args: wire.Dates{}, Dates: upToAMonth, SendDays: inMillis,
	RateLimit: perMinute("daily", 20), Schedule: hourly, List: "data", Answered: answered,
	Paging: wire.ByNumber("page", "pageSize", hasNextPage), PageSize: 500,
}

type spendArgs struct {
	SortBy string `json:"sort_by,omitempty" jsonschema:"enum=amount,enum=user,enum=date" jsonschema_description:"Default date."`
}

var spend = &wire.Endpoint{
	Name: "spend", Title: "Cursor spend",
	Description: "Each Cursor member's spend and limit this billing cycle. spendCents is on demand only.",
	Path:        "spend", Post: true, Args: spendArgs{},
	RateLimit: perMinute("spend", 20), Schedule: hourly, List: "teamMemberSpend", Ordered: true,
	Paging: wire.ByNumber("page", "pageSize", beforeTotalPages), PageSize: 100,
}

var members = &wire.Endpoint{
	Name: "members", Title: "Cursor members",
	Description: "The Cursor team's members and roles.",
	Path:        "members",
	RateLimit:   perMinute("members", 20), Schedule: hourly, List: "teamMembers",
}

// Events have no id, and two that are alike are both real. Only their count shows that pages have shifted.
func eventPaging() *wire.Paging {
	paging := wire.ByNumber("page", "pageSize", hasNextPage)
	paging.EqualRows = true
	paging.Count = "totalUsageEventsCount"
	return paging
}

func hasNextPage(p wire.Page) (bool, error) {
	at, err := wire.Field[struct {
		CurrentPage, Page int
		HasNextPage       *bool
	}](p.Body, "pagination")
	switch number := max(at.CurrentPage, at.Page); {
	case err != nil:
		return false, err
	case at.HasNextPage == nil:
		return false, errors.New(`it has no "hasNextPage"`)
	case number != 0 && number != p.Number:
		return false, fmt.Errorf("it is page %d, not page %d as asked", number, p.Number)
	}
	return *at.HasNextPage, nil
}

func beforeTotalPages(p wire.Page) (bool, error) {
	pages, err := wire.Field[fact.Number](p.Body, "totalPages")
	return float64(p.Number) < pages.Float(), err
}

// answered shows a start that Cursor has moved forward. The end that it repeats may be the present, and says nothing.
func answered(p wire.Page) (period.Range, bool) {
	echo, err := wire.Field[struct{ StartDate millis }](p.Body, "period")
	return period.Range{Start: max(p.Days.Start, echo.StartDate.day()), End: p.Days.End}, err == nil
}

// millis is a time in milliseconds since 1970, sent as a number or a string.
type millis struct{ fact.Number }

// day is zero for no time.
func (m millis) day() period.Day {
	if m.IsZero() {
		return 0
	}
	return period.DayOf(time.UnixMilli(int64(m.Float())))
}
