package demo

import (
	"cmp"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

const (
	scopixKey = "scopix_demo_key"
	// scopixLimit is the plan's monthly limit, in credits and in requests alike.
	scopixLimit    = 100_000
	scopixPlanName = "Professional"
)

func newScopix(*Simulator) vendor {
	general, checks := &window{limit: 30, span: time.Minute}, &window{limit: 60, span: time.Minute}
	return vendor{
		name:   "scopix",
		prefix: "/api/v2/usage/",
		env: map[string]string{
			"SCOPIX_API_KEY":        scopixKey,
			"SCOPIX_BASE_URL":       "https://scopix.example.com",
			"SCOPIX_USD_PER_CREDIT": "0.005",
		},
		tokens: []string{scopixKey},
		endpoints: map[string]endpoint{
			"GET summary":              scopixSummary,
			"GET details":              scopixDetails,
			"GET by-period":            scopixByPeriod,
			"GET top-endpoints":        scopixTopEndpoints,
			"GET dashboard-analytics":  scopixDashboard,
			"POST check":               scopixCheck,
			"GET breakdown":            scopixBreakdown,
			"GET plan":                 scopixPlan,
			"GET tokens/monthly":       scopixTokens,
			"GET tokens/files":         scopixFiles,
			"GET tokens/conversations": scopixConversations,
		},
		generate: generateScopix,
		admit: func(c *call) *refusal {
			limit := general
			if c.Path == "check" {
				limit = checks
			}
			ok, left, reset := limit.take(c.now)
			c.replyHeader.Set("X-RateLimit-Limit", strconv.Itoa(limit.limit))
			c.replyHeader.Set("X-RateLimit-Remaining", strconv.Itoa(left))
			c.replyHeader.Set("X-RateLimit-Reset", strconv.FormatInt(reset.Add(time.Second-1).Unix(), 10))
			if !ok {
				c.retryAt(reset)
				return refuse(http.StatusTooManyRequests, "more than %d requests in a minute", limit.limit)
			}
			return nil
		},
		laterPage: func(query url.Values) bool { return cmp.Or(query.Get("offset"), "0") != "0" },
		complain:  scopixComplaint,
	}
}

func scopixComplaint(r refusal) Reply {
	if r.field != "" {
		place := []string{"query", r.field}
		if r.field == "body" {
			place = place[1:]
		}
		return jsonReply(http.StatusUnprocessableEntity, object{"detail": []object{{"loc": place, "msg": r.message, "type": "value_error"}}})
	}
	code := map[int]string{401: "AUTHENTICATION_ERROR", 404: "NOT_FOUND", 429: "RATE_LIMIT_EXCEEDED"}[r.status]
	return jsonReply(r.status, object{"error": object{"code": code, "message": r.message, "details": object{}}, "request_id": "req_demo"})
}

// scopixSpan reads two date-times. A plain date is refused, since as an end it would silently lose its day.
func scopixSpan(c *call, fallback period.Range) span {
	const want = "a date and time such as 2026-01-31T23:59:59Z"
	s := spanOf(fallback)
	s.end = parsed(c, "end_date", s.end, want, period.ParseInstant).UTC()
	if c.Query.Has("end_date") {
		s.start = period.Ending(period.DayOf(s.end), fallback.Len()).Start.Start()
	}
	s.start = parsed(c, "start_date", s.start, want, period.ParseInstant).UTC()
	if s.start.After(s.end) {
		c.reject("start_date", "must not be after end_date")
	}
	return s
}

// rounded returns part/whole to two decimals, and 0 if whole is.
func rounded(part, whole int64) float64 { return math.Round(float64(ratio(part, whole))/1e4) / 100 }

func percent(part, whole int64) float64 { return rounded(100*part, whole) }

func scopixMonth(c *call) traffic { return scopixTraffic(c, spanOf(c.today().Month()), "") }

func scopixSummary(c *call) (Reply, *refusal) {
	today := c.today()
	named := map[string]period.Range{"day": today.Only(), "week": today.Week(), "month": today.Month()}
	s, keyID := scopixSpan(c, named[c.choice("period", "month", "day", "week", "month")]), c.text("api_key_id")
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	t, used := scopixTraffic(c, s, keyID), scopixMonth(c).requests
	left, share := max(0, scopixLimit-used), percent(used, scopixLimit)
	return success(object{
		"period": object{"start": s.start, "end": s.end},
		"usage": object{
			"verify_count":        t.byOperation[verify].requests,
			"describe_count":      t.byOperation[describe].requests,
			"total_requests":      t.requests,
			"successful_requests": t.requests - t.failed,
			"failed_requests":     t.failed,
		},
		"performance": object{"avg_response_time_ms": rounded(t.milliseconds, t.requests)},
		"limits":      object{"monthly_limit": scopixLimit, "used_this_month": used, "remaining": left, "percentage_used": share},
		"plan": object{
			"name":               scopixPlanName,
			"requests_limit":     scopixLimit,
			"requests_used":      used,
			"requests_remaining": left,
			"usage_percentage":   share,
			"renewal_date":       spanOf(today.Month()).end,
		},
		"total_credits": t.credits,
	})
}

// scopixByPeriod counts requests, with a point for every hour, day or month that has begun.
func scopixByPeriod(c *call) (Reply, *refusal) {
	unit := c.choice("period_type", "day", "hour", "day", "month")
	s, keyID := scopixSpan(c, period.Ending(c.today(), 30)), c.text("api_key_id")
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	type point struct {
		Timestamp time.Time `json:"timestamp"`
		Value     int64     `json:"value"`
		Label     string    `json:"label"`
	}
	layout := map[string]string{"hour": "2006-01-02 15:00", "day": time.DateOnly, "month": "2006-01"}[unit]
	var points tally[time.Time, point]
	for d := range scopixDays(c, s.days()) {
		var hours [24]int64
		for e := range d.events(s, keyID) {
			hours[((e.i+1)*d.seconds-1)/d.Requests/3600]++
		}
		for hour, requests := range slices.Backward(hours[:]) {
			at := d.day.Start().Add(time.Duration(hour) * time.Hour)
			if at.After(s.end) || at.After(c.now) || at.Before(s.start.Truncate(time.Hour)) {
				continue
			}
			switch unit {
			case "day":
				at = d.day.Start()
			case "month":
				at = d.day.Month().Start.Start()
			}
			points.at(at, point{Timestamp: at, Label: at.Format(layout)}).Value += requests
		}
	}
	slices.Reverse(points.rows)
	return success(object{"period_type": unit, "start_date": s.start, "end_date": s.end, "data": list(points.rows)})
}

func scopixTopEndpoints(c *call) (Reply, *refusal) {
	limit, s := c.number("limit", 10, 1, 50), scopixSpan(c, period.Ending(c.today(), 30))
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	type row struct {
		Endpoint  string  `json:"endpoint"`
		Operation string  `json:"operation_type"`
		Requests  int64   `json:"request_count"`
		Average   float64 `json:"avg_response_time_ms"`
	}
	rows := []row{}
	for i, sum := range scopixTraffic(c, s, "").byOperation {
		if sum.requests > 0 {
			rows = append(rows, row{operations[i].endpoint, operations[i].name, sum.requests, rounded(sum.milliseconds, sum.requests)})
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(b.Requests, a.Requests) })
	return success(object{"endpoints": rows[:min(limit, len(rows))]})
}

func scopixDashboard(c *call) (Reply, *refusal) {
	name := c.choice("period", "month", "week", "month", "year")
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	today := c.today()
	days := period.Range{Start: map[string]period.Day{"week": today - 6, "month": today.Month().Start, "year": today - 364}[name], End: today}
	var t traffic
	var sessions, fileTokens, chatTokens, monthChatTokens int64
	var daily []object
	for d := range scopixDays(c, days) {
		t.add(d, spanOf(days), "")
		sessions += d.conversations()
		fileTokens += d.fileTokens().Tokens()
		chatTokens += d.chatTokens().Tokens()
		daily = append(daily, object{"date": d.day, "files_uploaded": d.count(upload), "chat_messages": d.count(chat)})
	}
	slices.Reverse(daily)
	for d := range scopixDays(c, today.Month()) {
		monthChatTokens += d.chatTokens().Tokens()
	}
	body := object{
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
	return success(body)
}

func scopixTokens(c *call) (Reply, *refusal) {
	end := c.day("end_date", c.today())
	days := c.days("start_date", "end_date", period.Range{Start: end.Month().Start, End: end})
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	var total ScopixUse
	for d := range scopixDays(c, days) {
		total.addTokens(d.ScopixUse)
	}
	return success(object{
		"start_date":            days.Start,
		"end_date":              days.End,
		"total_input_tokens":    total.InputTokens,
		"total_output_tokens":   total.OutputTokens,
		"total_thinking_tokens": total.ThinkingTokens,
		"total_tokens":          total.Tokens(),
	})
}

func (u *ScopixUse) addTokens(other ScopixUse) {
	u.InputTokens += other.InputTokens
	u.OutputTokens += other.OutputTokens
	u.ThinkingTokens += other.ThinkingTokens
}
