// Package augmentsim simulates Augment Code's Analytics API.
package augmentsim

import (
	"bytes"
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	token   = "demo-augment-token"
	maxDays = 90
	block   = 10 * time.Second
	// delay is how long after a day ends its activity is published.
	delay = 2 * time.Hour
)

// Options vary the contract.
type Options struct {
	// Dollars bills it in US dollars. Credit usage then has no rows, and cost-analytics has them.
	Dollars bool
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	o := sim.OptionsOf[Options](s)
	general := sim.NewBucket(1, 20, block)
	own := map[string]*sim.Bucket{"credit-usage-by-user": sim.NewBucket(0.5, 10, block), "cost-analytics": sim.NewBucket(0.5, 10, block)}
	env := map[string]string{"AUGMENT_API_TOKEN": token, "AUGMENT_BASE_URL": "https://augment.example.com", "AUGMENT_USD_PER_CREDIT": "0.001"}
	if o.Dollars {
		env["AUGMENT_BILLING"] = "usd"
	}
	return sim.API{
		Name: "augment", Env: env,
		Sites: []sim.Site{{
			Host: "augment.example.com", Prefix: "/analytics/v0/", Authenticate: sim.Bearer(token),
			Endpoints: map[string]sim.Endpoint{
				"GET dau-count":     dauCount,
				"GET dau":           dau,
				"GET daily-usage":   dailyUsage,
				"GET user-activity": userActivity,
				"GET daily-user-activity-by-editor-language": editorLanguage,
				"GET credit-usage-by-user":                   o.creditUsage,
				"POST cost-analytics":                        o.costAnalytics,
				"POST get-user-budget-overrides":             o.getOverrides,
				"POST set-user-budget-overrides":             o.setOverrides,
			},
			Admit: func(c *sim.Call) *sim.Refusal {
				if !cmp.Or(own[c.Path], general).Take(c.Now) {
					// Augment promises no Retry-After, so there is none.
					return sim.Refuse(http.StatusTooManyRequests, "too many requests")
				}
				return nil
			},
		}},
		LaterPage: func(r sim.Request) bool {
			return r.Query.Get("cursor") != "" || bytes.Contains(r.Body, []byte(`"cursor"`))
		},
		Complain: func(r sim.Refusal) sim.Reply {
			code := map[int]string{400: "InvalidArgument", 401: "Unauthenticated", 404: "NotFound", 429: "ResourceExhausted"}[r.Status]
			return sim.JSON(r.Status, sim.Object{"error": sim.Object{"code": cmp.Or(code, "Internal"), "message": r.Message}})
		},
		Budgets:  &sim.Book{File: "budgets.json", Initial: func() map[string]string { return initialBudgets(s.Company()) }},
		Truth:    o.truth,
		Variants: []any{Options{Dollars: true}},
	}
}

// readDays reads a range that may end no later than last. A missing end or start makes it a week.
func readDays(c *sim.Call, last period.Day) period.Range {
	week := period.Ending(c.Day("end_date", c.Today()-1), 7)
	if c.Query.Has("start_date") {
		week.End = min(c.Day("start_date", last)+6, last)
	}
	days := c.Days("start_date", "end_date", week)
	if days.End > last {
		c.Reject("end_date", "must be %s (UTC) or earlier", last)
	}
	c.AtMost(maxDays, days)
	return days
}

func activityDays(c *sim.Call) period.Range {
	days := readDays(c, c.Today()-1)
	checkLookback(c, "start_date", days.Start)
	return days
}

func activityDay(c *sim.Call) period.Day {
	day := c.Day("date", c.Today()-1)
	if day >= c.Today() {
		c.Reject("date", "must be %s (UTC) or earlier", c.Today()-1)
	}
	checkLookback(c, "date", day)
	return day
}

func checkLookback(c *sim.Call, name string, day period.Day) {
	if day < period.DayOf(c.Now.AddDate(-2, 0, 0)) {
		c.Reject(name, "must be within the last 2 years")
	}
}

func publishedActivity(c *sim.Call, day period.Day) []ActivityUse {
	if c.Now.Before(day.End().Add(delay)) {
		return nil
	}
	return Of(c.Usage(day)).Activity
}

func activeUsers(c *sim.Call, day period.Day) []identity {
	var users sim.Tally[string, identity]
	for _, a := range publishedActivity(c, day) {
		users.At(a.User, identify(a.User))
	}
	return users.Rows
}

func rangeMetadata(c *sim.Call, days period.Range, countName string, count int) sim.Object {
	return sim.Object{"effective_start_date": days.Start, "effective_end_date": days.End, "generated_at": c.Now, countName: count}
}

func dayMetadata(c *sim.Call, day period.Day, countName string, count int) sim.Object {
	return sim.Object{"effective_date": day, "generated_at": c.Now, countName: count}
}

func pagination(next string) sim.Object {
	return sim.Object{"next_cursor": next, "has_more": next != ""}
}

func dauCount(c *sim.Call) (sim.Reply, *sim.Refusal) {
	days := activityDays(c)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	var counts []sim.Object
	for day := range days.Days() {
		counts = append(counts, sim.Object{"date": day, "user_count": len(activeUsers(c, day))})
	}
	return sim.OK(sim.Object{"daily_active_user_counts": counts, "metadata": rangeMetadata(c, days, "total_days", days.Len())})
}

func dau(c *sim.Call) (sim.Reply, *sim.Refusal) {
	day := activityDay(c)
	at := c.Cursor("cursor")
	size := c.Number("page_size", 100, 1, 250)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	users, next := sim.Page(c, at, size, func() []identity { return activeUsers(c, day) })
	return sim.OK(sim.Object{
		"users":      users,
		"pagination": pagination(next),
		"metadata":   dayMetadata(c, day, "returned_user_count", len(users)),
	})
}

func dailyUsage(c *sim.Call) (sim.Reply, *sim.Refusal) {
	days := activityDays(c)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	rows := []sim.Object{}
	for day := range days.Days() {
		var total metrics
		activity := publishedActivity(c, day)
		for _, a := range activity {
			total.add(a)
		}
		if len(activity) > 0 {
			rows = append(rows, sim.Object{"date": day, "metrics": total})
		}
	}
	return sim.OK(sim.Object{"daily_usage": rows, "metadata": rangeMetadata(c, days, "total_days", len(rows))})
}

func userActivity(c *sim.Call) (sim.Reply, *sim.Refusal) {
	days := activityDays(c)
	at := c.Cursor("cursor")
	size := c.Number("page_size", 50, 1, 100)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	type row struct {
		identity
		ActiveDays int     `json:"active_days"`
		Metrics    metrics `json:"metrics"`
		lastActive period.Day
	}
	users, next := sim.Page(c, at, size, func() []row {
		var users sim.Tally[string, row]
		for day := range days.Days() {
			for _, a := range publishedActivity(c, day) {
				user := users.At(a.User, row{identity: identify(a.User), ActiveDays: 1, lastActive: day})
				if user.lastActive != day {
					user.ActiveDays++
					user.lastActive = day
				}
				user.Metrics.add(a)
			}
		}
		return users.Rows
	})
	metadata := rangeMetadata(c, days, "returned_user_count", len(users))
	metadata["total_days"] = days.Len()
	return sim.OK(sim.Object{"users": users, "pagination": pagination(next), "metadata": metadata})
}

func editorLanguage(c *sim.Call) (sim.Reply, *sim.Refusal) {
	day := activityDay(c)
	at := c.Cursor("cursor")
	size := c.Number("page_size", 50, 1, 100)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	type row struct {
		identity
		Language string  `json:"language"`
		Editor   string  `json:"editor"`
		Metrics  metrics `json:"metrics"`
	}
	records, next := sim.Page(c, at, size, func() []row {
		var records sim.Tally[[3]string, row]
		for _, a := range publishedActivity(c, day) {
			fresh := row{identity: identify(a.User), Language: a.Language, Editor: a.Editor}
			records.At([3]string{a.User, a.Language, a.Editor}, fresh).Metrics.add(a)
		}
		return records.Rows
	})
	return sim.OK(sim.Object{
		"records":    records,
		"pagination": pagination(next),
		"metadata":   dayMetadata(c, day, "returned_record_count", len(records)),
	})
}

type creditRecord struct {
	identity
	Credits int64  `json:"credits_consumed"`
	Date    string `json:"date,omitempty"`
	Model   string `json:"model_name,omitempty"`
}

func (o Options) creditUsage(c *sim.Call) (sim.Reply, *sim.Refusal) {
	days := readDays(c, c.Today())
	at := c.Cursor("cursor")
	size := c.Number("page_size", 100, 1, 500)
	byDate := c.Flag("by_date", false)
	byModel := c.Flag("by_model", false)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	records, next := sim.Page(c, at, size, func() []creditRecord {
		if o.Dollars {
			return nil
		}
		return creditRecords(c, days, byDate, byModel)
	})
	paging := pagination(next)
	if next == "" {
		delete(paging, "next_cursor")
	}
	return sim.OK(sim.Object{
		"records":    records,
		"pagination": paging,
		"metadata":   rangeMetadata(c, days, "returned_record_count", len(records)),
	})
}

// creditRecords is ordered by user and then by date, so no day is whole before the last page.
func creditRecords(c *sim.Call, days period.Range, byDate, byModel bool) []creditRecord {
	var users sim.Tally[string, []creditRecord]
	for day := range days.Days() {
		date := ""
		if byDate {
			date = day.String()
		}
		for _, use := range Of(c.Usage(day)).Credits {
			record := creditRecord{identity: identify(use.User), Credits: use.Credits, Date: date}
			if byModel {
				record.Model = use.Model
			}
			records := users.At(use.User, nil)
			*records = withRecord(*records, record)
		}
	}
	return slices.Concat(users.Rows...)
}

// withRecord adds to one user's records, which are in order of date.
func withRecord(records []creditRecord, r creditRecord) []creditRecord {
	for i := len(records) - 1; i >= 0 && records[i].Date == r.Date; i-- {
		if records[i].Model == r.Model {
			records[i].Credits += r.Credits
			return records
		}
	}
	return append(records, r)
}
