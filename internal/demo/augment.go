package demo

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

const (
	augmentToken   = "demo-augment-token"
	augmentMaxDays = 90
	augmentBlock   = 10 * time.Second
	// augmentDelay is how long after a day ends its activity is published.
	augmentDelay = 2 * time.Hour
)

func newAugment(*Simulator) vendor {
	general := &bucket{tokens: rate.NewLimiter(1, 20), block: augmentBlock}
	credits := &bucket{tokens: rate.NewLimiter(0.5, 10), block: augmentBlock}
	return vendor{
		name:   "augment",
		prefix: "/analytics/v0/",
		env: map[string]string{
			"AUGMENT_API_TOKEN":      augmentToken,
			"AUGMENT_BASE_URL":       "https://augment.example.com",
			"AUGMENT_USD_PER_CREDIT": "0.001",
		},
		tokens: []string{augmentToken},
		endpoints: map[string]endpoint{
			"GET dau-count":     augmentDAUCount,
			"GET dau":           augmentDAU,
			"GET daily-usage":   augmentDailyUsage,
			"GET user-activity": augmentUserActivity,
			"GET daily-user-activity-by-editor-language": augmentEditorLanguage,
			"GET credit-usage-by-user":                   augmentCredits,
			"POST get-user-budget-overrides":             augmentGetOverrides,
			"POST set-user-budget-overrides":             augmentSetOverrides,
		},
		generate: generateAugment,
		admit: func(c *call) *refusal {
			limit := general
			if c.Path == "credit-usage-by-user" {
				limit = credits
			}
			if !limit.take(c.now) {
				// Augment promises no Retry-After, so there is none.
				return refuse(http.StatusTooManyRequests, "too many requests")
			}
			return nil
		},
		laterPage: func(query url.Values) bool { return query.Get("cursor") != "" },
		complain: func(r refusal) Reply {
			code := map[int]string{400: "InvalidArgument", 401: "Unauthenticated", 404: "NotFound", 429: "ResourceExhausted"}[r.status]
			return jsonReply(r.status, object{"error": object{"code": cmp.Or(code, "Internal"), "message": r.message}})
		},
	}
}

// augmentDays reads a range that may end no later than last. A missing end or start makes it a week.
func augmentDays(c *call, last period.Day) period.Range {
	week := period.Ending(c.day("end_date", c.today()-1), 7)
	if c.Query.Has("start_date") {
		week.End = min(c.day("start_date", last)+6, last)
	}
	days := c.days("start_date", "end_date", week)
	if days.End > last {
		c.reject("end_date", "must be %s (UTC) or earlier", last)
	}
	c.atMost(augmentMaxDays, days)
	return days
}

func activityDays(c *call) period.Range {
	days := augmentDays(c, c.today()-1)
	checkLookback(c, "start_date", days.Start)
	return days
}

func activityDay(c *call) period.Day {
	day := c.day("date", c.today()-1)
	if day >= c.today() {
		c.reject("date", "must be %s (UTC) or earlier", c.today()-1)
	}
	checkLookback(c, "date", day)
	return day
}

func checkLookback(c *call, name string, day period.Day) {
	if day < period.DayOf(c.now.AddDate(-2, 0, 0)) {
		c.reject(name, "must be within the last 2 years")
	}
}

func publishedActivity(c *call, day period.Day) []ActivityUse {
	if c.now.Before(day.End().Add(augmentDelay)) {
		return nil
	}
	return c.usage(day).Activity
}

func activeUsers(c *call, day period.Day) []identity {
	var users tally[string, identity]
	for _, a := range publishedActivity(c, day) {
		users.at(a.User, identify(a.User))
	}
	return users.rows
}

func rangeMetadata(c *call, days period.Range, countName string, count int) object {
	return object{"effective_start_date": days.Start, "effective_end_date": days.End, "generated_at": c.now, countName: count}
}

func dayMetadata(c *call, day period.Day, countName string, count int) object {
	return object{"effective_date": day, "generated_at": c.now, countName: count}
}

func augmentPagination(next string) object {
	return object{"next_cursor": next, "has_more": next != ""}
}

func augmentDAUCount(c *call) (Reply, *refusal) {
	days := activityDays(c)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	var counts []object
	for day := range days.Days() {
		counts = append(counts, object{"date": day, "user_count": len(activeUsers(c, day))})
	}
	return success(object{"daily_active_user_counts": counts, "metadata": rangeMetadata(c, days, "total_days", days.Len())})
}

func augmentDAU(c *call) (Reply, *refusal) {
	day, at, size := activityDay(c), c.cursor("cursor"), c.number("page_size", 100, 1, 250)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	users, next := page(c, at, size, func() []identity { return activeUsers(c, day) })
	return success(object{
		"users":      users,
		"pagination": augmentPagination(next),
		"metadata":   dayMetadata(c, day, "returned_user_count", len(users)),
	})
}

func augmentDailyUsage(c *call) (Reply, *refusal) {
	days := activityDays(c)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	rows := []object{}
	for day := range days.Days() {
		var metrics augmentMetrics
		activity := publishedActivity(c, day)
		for _, a := range activity {
			metrics.add(a)
		}
		if len(activity) > 0 {
			rows = append(rows, object{"date": day, "metrics": metrics})
		}
	}
	return success(object{"daily_usage": rows, "metadata": rangeMetadata(c, days, "total_days", len(rows))})
}

func augmentUserActivity(c *call) (Reply, *refusal) {
	days, at, size := activityDays(c), c.cursor("cursor"), c.number("page_size", 50, 1, 100)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	type row struct {
		identity
		ActiveDays int            `json:"active_days"`
		Metrics    augmentMetrics `json:"metrics"`
		lastActive period.Day
	}
	users, next := page(c, at, size, func() []row {
		var users tally[string, row]
		for day := range days.Days() {
			for _, a := range publishedActivity(c, day) {
				user := users.at(a.User, row{identity: identify(a.User), ActiveDays: 1, lastActive: day})
				if user.lastActive != day {
					user.ActiveDays, user.lastActive = user.ActiveDays+1, day
				}
				user.Metrics.add(a)
			}
		}
		return users.rows
	})
	metadata := rangeMetadata(c, days, "returned_user_count", len(users))
	metadata["total_days"] = days.Len()
	return success(object{"users": users, "pagination": augmentPagination(next), "metadata": metadata})
}

func augmentEditorLanguage(c *call) (Reply, *refusal) {
	day, at, size := activityDay(c), c.cursor("cursor"), c.number("page_size", 50, 1, 100)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	type row struct {
		identity
		Language string         `json:"language"`
		Editor   string         `json:"editor"`
		Metrics  augmentMetrics `json:"metrics"`
	}
	records, next := page(c, at, size, func() []row {
		var records tally[[3]string, row]
		for _, a := range publishedActivity(c, day) {
			fresh := row{identity: identify(a.User), Language: a.Language, Editor: a.Editor}
			records.at([3]string{a.User, a.Language, a.Editor}, fresh).Metrics.add(a)
		}
		return records.rows
	})
	return success(object{
		"records":    records,
		"pagination": augmentPagination(next),
		"metadata":   dayMetadata(c, day, "returned_record_count", len(records)),
	})
}

type creditRecord struct {
	identity
	Credits int64  `json:"credits_consumed"`
	Date    string `json:"date,omitempty"`
	Model   string `json:"model_name,omitempty"`
}

func augmentCredits(c *call) (Reply, *refusal) {
	days, at, size := augmentDays(c, c.today()), c.cursor("cursor"), c.number("page_size", 100, 1, 500)
	byDate, byModel := c.flag("by_date", false), c.flag("by_model", false)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	records, next := page(c, at, size, func() []creditRecord { return creditRecords(c, days, byDate, byModel) })
	pagination := augmentPagination(next)
	if next == "" {
		delete(pagination, "next_cursor")
	}
	return success(object{
		"records":    records,
		"pagination": pagination,
		"metadata":   rangeMetadata(c, days, "returned_record_count", len(records)),
	})
}

// creditRecords is ordered by user and then by date, so no day is whole before the last page.
func creditRecords(c *call, days period.Range, byDate, byModel bool) []creditRecord {
	var users tally[string, []creditRecord]
	for day := range days.Days() {
		date := ""
		if byDate {
			date = day.String()
		}
		for _, use := range c.usage(day).Credits {
			record := creditRecord{identity: identify(use.User), Credits: use.Credits, Date: date}
			if byModel {
				record.Model = use.Model
			}
			records := users.at(use.User, nil)
			*records = withRecord(*records, record)
		}
	}
	return slices.Concat(users.rows...)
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
