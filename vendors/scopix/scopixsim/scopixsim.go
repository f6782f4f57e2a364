// Package scopixsim simulates Scopix's usage API.
package scopixsim

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	apiKey = "scopix_demo_key"
	// MonthlyLimit is the plan's monthly limit, in credits and in requests alike.
	MonthlyLimit = 100_000
	planName     = "Professional"
)

// Options vary the plan.
type Options struct {
	// Starter counts check in the 30 a minute.
	Starter bool
	// ResetDay is the day of the month, up to 28, on which breakdown's billing period starts. 0 means the first.
	ResetDay int
	// OldTokens has tokens/monthly answer for this month whatever is asked, and repeat no range.
	OldTokens bool
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	o := sim.OptionsOf[Options](s)
	general := &sim.Window{Limit: 30, Span: time.Minute, Headers: true}
	checks := &sim.Window{Limit: 60, Span: time.Minute, Headers: true}
	return sim.API{
		Name: "scopix",
		Env: map[string]string{
			"SCOPIX_API_KEY":        apiKey,
			"SCOPIX_BASE_URL":       "https://scopix.example.com",
			"SCOPIX_USD_PER_CREDIT": "0.005", "SCOPIX_USD_PER_MONTH": "99",
		},
		Sites: []sim.Site{{
			Host: "scopix.example.com", Prefix: "/api/v2/usage/", Authenticate: sim.Bearer(apiKey),
			Endpoints: map[string]sim.Endpoint{
				"GET summary":              summary,
				"GET details":              details,
				"GET by-period":            byPeriod,
				"GET top-endpoints":        topEndpoints,
				"GET dashboard-analytics":  dashboard,
				"POST check":               check,
				"GET breakdown":            o.breakdown,
				"GET plan":                 plan,
				"GET tokens/monthly":       o.monthlyTokens,
				"GET tokens/files":         files,
				"GET tokens/conversations": conversations,
			},
			Admit: func(c *sim.Call) *sim.Refusal {
				if c.Path == "check" && !o.Starter {
					return checks.Admit(c)
				}
				return general.Admit(c)
			},
		}},
		LaterPage: func(r sim.Request) bool { return cmp.Or(r.Query.Get("offset"), "0") != "0" },
		Complain:  complaint,
		Truth:     truth,
	}
}

func complaint(r sim.Refusal) sim.Reply {
	if r.Field != "" {
		place := []string{"query", r.Field}
		if r.Field == "body" {
			place = place[1:]
		}
		return sim.JSON(http.StatusUnprocessableEntity, sim.Object{"detail": []sim.Object{{"loc": place, "msg": r.Message, "type": "value_error"}}})
	}
	code := map[int]string{401: "AUTHENTICATION_ERROR", 404: "NOT_FOUND", 429: "RATE_LIMIT_EXCEEDED"}[r.Status]
	return sim.JSON(r.Status, sim.Object{"error": sim.Object{"code": code, "message": r.Message, "details": sim.Object{}}, "request_id": "req_demo"})
}

// readSpan reads two date-times. A plain date is refused, since as an end it would silently lose its day.
func readSpan(c *sim.Call, fallback period.Range) span {
	const want = "a date and time such as 2026-01-31T23:59:59Z"
	s := spanOf(fallback)
	s.end = sim.Parsed(c, "end_date", s.end, want, period.ParseInstant).UTC()
	if c.Query.Has("end_date") {
		s.start = period.Ending(period.DayOf(s.end), fallback.Len()).Start.Start()
	}
	s.start = sim.Parsed(c, "start_date", s.start, want, period.ParseInstant).UTC()
	if s.start.After(s.end) {
		c.Reject("start_date", "must not be after end_date")
	}
	return s
}

// rounded returns part/whole to two decimals, and 0 if whole is.
func rounded(part, whole int64) float64 { return math.Round(float64(sim.Ratio(part, whole))/1e4) / 100 }

func percent(part, whole int64) float64 { return rounded(100*part, whole) }

func thisMonth(c *sim.Call) traffic { return trafficIn(c, spanOf(c.Today().Month()), "") }

func summary(c *sim.Call) (sim.Reply, *sim.Refusal) {
	today := c.Today()
	named := map[string]period.Range{"day": today.Only(), "week": today.Week(), "month": today.Month()}
	s := readSpan(c, named[c.Choice("period", "month", "day", "week", "month")])
	keyID := c.Text("api_key_id")
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	t := trafficIn(c, s, keyID)
	used := thisMonth(c).requests
	left := max(0, MonthlyLimit-used)
	share := percent(used, MonthlyLimit)
	return sim.OK(sim.Object{
		"period": sim.Object{"start": s.start, "end": s.end},
		"usage": sim.Object{
			"verify_count":        t.byOperation[verify].requests,
			"describe_count":      t.byOperation[describe].requests,
			"total_requests":      t.requests,
			"successful_requests": t.requests - t.failed,
			"failed_requests":     t.failed,
		},
		"performance": sim.Object{"avg_response_time_ms": rounded(t.milliseconds, t.requests)},
		"limits":      sim.Object{"monthly_limit": MonthlyLimit, "used_this_month": used, "remaining": left, "percentage_used": share},
		"plan": sim.Object{
			"name":               planName,
			"requests_limit":     MonthlyLimit,
			"requests_used":      used,
			"requests_remaining": left,
			"usage_percentage":   share,
			"renewal_date":       spanOf(today.Month()).end,
		},
		"total_credits": t.credits,
	})
}

// byPeriod counts requests, with a point for every hour, day or month that has begun.
func byPeriod(c *sim.Call) (sim.Reply, *sim.Refusal) {
	unit := c.Choice("period_type", "day", "hour", "day", "month")
	s := readSpan(c, period.Ending(c.Today(), 30))
	keyID := c.Text("api_key_id")
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	type point struct {
		Timestamp time.Time `json:"timestamp"`
		Value     int64     `json:"value"`
		Label     string    `json:"label"`
	}
	layout := map[string]string{"hour": "2006-01-02 15:00", "day": time.DateOnly, "month": "2006-01"}[unit]
	var points sim.Tally[time.Time, point]
	for d := range timelines(c, s.days()) {
		var hours [24]int64
		for e := range d.events(s, keyID) {
			hours[((e.i+1)*d.seconds-1)/d.Requests/3600]++
		}
		for hour, requests := range slices.Backward(hours[:]) {
			at := d.day.Start().Add(time.Duration(hour) * time.Hour)
			if at.After(s.end) || at.After(c.Now) || at.Before(s.start.Truncate(time.Hour)) {
				continue
			}
			switch unit {
			case "day":
				at = d.day.Start()
			case "month":
				at = d.day.Month().Start.Start()
			}
			points.At(at, point{Timestamp: at, Label: at.Format(layout)}).Value += requests
		}
	}
	slices.Reverse(points.Rows)
	return sim.OK(sim.Object{"period_type": unit, "start_date": s.start, "end_date": s.end, "data": sim.List(points.Rows)})
}

func topEndpoints(c *sim.Call) (sim.Reply, *sim.Refusal) {
	limit := c.Number("limit", 10, 1, 50)
	s := readSpan(c, period.Ending(c.Today(), 30))
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	type row struct {
		Endpoint  string  `json:"endpoint"`
		Operation string  `json:"operation_type"`
		Requests  int64   `json:"request_count"`
		Average   float64 `json:"avg_response_time_ms"`
	}
	rows := []row{}
	for i, sum := range trafficIn(c, s, "").byOperation {
		if sum.requests > 0 {
			rows = append(rows, row{operations[i].endpoint, operations[i].name, sum.requests, rounded(sum.milliseconds, sum.requests)})
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(b.Requests, a.Requests) })
	return sim.OK(sim.Object{"endpoints": rows[:min(limit, len(rows))]})
}

func dashboard(c *sim.Call) (sim.Reply, *sim.Refusal) {
	name := c.Choice("period", "month", "week", "month", "year")
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	today := c.Today()
	days := period.Range{Start: map[string]period.Day{"week": today - 6, "month": today.Month().Start, "year": today - 364}[name], End: today}
	var t traffic
	var sessions, fileTokens, chatTokens, monthChatTokens int64
	var daily []sim.Object
	for d := range timelines(c, days) {
		t.add(d, spanOf(days), "")
		sessions += d.conversations()
		fileTokens += d.fileTokens().Tokens()
		chatTokens += d.chatTokens().Tokens()
		daily = append(daily, sim.Object{"date": d.day, "files_uploaded": d.count(upload), "chat_messages": d.count(chat)})
	}
	slices.Reverse(daily)
	for d := range timelines(c, today.Month()) {
		monthChatTokens += d.chatTokens().Tokens()
	}
	body := sim.Object{
		"period":                    name,
		"start_date":                days.Start,
		"end_date":                  days.End,
		"daily_activity":            daily,
		"total_chat_messages":       t.byOperation[chat].requests,
		"total_files_uploaded":      t.byOperation[upload].requests,
		"total_chat_sessions":       sessions,
		"avg_processing_time_ms":    nil,
		"success_rate":              nil,
		"processing_tokens":         fileTokens,
		"chat_tokens":               chatTokens,
		"total_tokens":              fileTokens + chatTokens,
		"current_month_chat_tokens": monthChatTokens,
		"max_monthly_chat_tokens":   25_000_000,
	}
	if t.requests > 0 {
		body["avg_processing_time_ms"] = rounded(t.milliseconds, t.requests)
		body["success_rate"] = percent(t.requests-t.failed, t.requests)
	}
	return sim.OK(body)
}

func (o Options) monthlyTokens(c *sim.Call) (sim.Reply, *sim.Refusal) {
	end := c.Day("end_date", c.Today())
	days := c.Days("start_date", "end_date", period.Range{Start: end.Month().Start, End: end})
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	if o.OldTokens {
		days = c.Today().Month()
	}
	var total Day
	for d := range timelines(c, days) {
		total.addTokens(d.Day)
	}
	body := sim.Object{
		"total_input_tokens":    total.InputTokens,
		"total_output_tokens":   total.OutputTokens,
		"total_thinking_tokens": total.ThinkingTokens,
		"total_tokens":          total.Tokens(),
	}
	if !o.OldTokens {
		body["start_date"] = days.Start
		body["end_date"] = days.End
	}
	return sim.OK(body)
}

func (u *Day) addTokens(other Day) {
	u.InputTokens += other.InputTokens
	u.OutputTokens += other.OutputTokens
	u.ThinkingTokens += other.ThinkingTokens
}
