package demo

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

const (
	windsurfKey     = "demo-windsurf-key"
	windsurfMaxDays = 90
)

func newWindsurf(*Simulator) vendor {
	queries := &window{limit: 10, span: time.Hour}
	return vendor{
		name:   "windsurf",
		prefix: "/api/v2alpha/analytics/",
		env: map[string]string{
			"WINDSURF_SERVICE_KEY":    windsurfKey,
			"WINDSURF_BASE_URL":       "https://windsurf.example.com",
			"WINDSURF_USD_PER_CREDIT": "0.04",
			"WINDSURF_USD_PER_ACU":    "2",
		},
		tokens:    []string{windsurfKey},
		endpoints: map[string]endpoint{"GET consumption": windsurfConsumption, "GET active-users": windsurfActiveUsers},
		generate:  generateWindsurf,
		admit: func(c *call) *refusal {
			if c.FollowUp {
				return nil
			}
			if ok, _, reset := queries.take(c.now); !ok {
				c.retryAt(reset)
				return refuse(http.StatusTooManyRequests, "this team has made its %d queries for the hour", queries.limit)
			}
			return nil
		},
		laterPage: func(query url.Values) bool { return query.Get("page_cursor") != "" },
		complain:  func(r refusal) Reply { return jsonReply(r.status, object{"error": r.message}) },
	}
}

// windsurfQuery is the parameters that both endpoints take.
type windsurfQuery struct {
	days            period.Range
	granularity     string
	groupBy, models []string
	groupID, userID string
	at              cursor
	size            int
}

func readWindsurfQuery(c *call, dimensions ...string) (windsurfQuery, *refusal) {
	commas := func(name string) []string {
		return parsed(c, name, nil, "a list with commas between", func(text string) ([]string, bool) {
			items := strings.Split(text, ",")
			return items, !slices.Contains(items, "")
		})
	}
	c.require("start_date", "end_date", "product")
	c.choice("product", "", "agent")
	q := windsurfQuery{
		days:        c.days("start_date", "end_date", c.today().Only()),
		granularity: c.choice("granularity", "", "daily", "monthly"),
		groupBy:     commas("group_by"),
		models:      commas("models"),
		groupID:     c.text("group_id"),
		userID:      c.text("user_id"),
		at:          c.cursor("page_cursor"),
		size:        c.number("page_size", 1000, 1, 10_000),
	}
	c.atMost(windsurfMaxDays, q.days)
	for _, dimension := range q.groupBy {
		if !slices.Contains(dimensions, dimension) {
			c.reject("group_by", "takes %s, not %.40q", strings.Join(dimensions, ", "), dimension)
		}
	}
	if q.groupID != "" && !slices.ContainsFunc(teams, func(t team) bool { return windsurfGroupID(t.name) == q.groupID }) {
		return q, cmp.Or(c.check(), refuse(http.StatusForbidden, "this key has no access to group %.40q", q.groupID))
	}
	return q, c.check()
}

func (q windsurfQuery) matches(c *call, use WindsurfUse) bool {
	if q.groupID != "" {
		if m := c.sim.company().byEmail[strings.ToLower(use.Email)]; m == nil || windsurfGroupID(m.Team) != q.groupID {
			return false
		}
	}
	return (q.userID == "" || q.userID == use.UserID) && (q.models == nil || slices.Contains(q.models, use.Model))
}

// spans calls visit with the matching usage of each day, each month or the whole range, as the granularity says.
func (q windsurfQuery) spans(c *call, visit func(timestamp string, uses iter.Seq[WindsurfUse])) {
	spans, layout := []period.Range{q.days}, ""
	switch q.granularity {
	case "daily":
		spans, layout = q.days.Split(period.Day.Only), time.DateOnly
	case "monthly":
		spans, layout = q.days.Split(period.Day.Month), "2006-01"
	}
	for _, span := range spans {
		visit(span.Start.Start().Format(layout), func(yield func(WindsurfUse) bool) {
			for day := range span.Days() {
				for _, use := range c.usage(day).Windsurf {
					if use.UserID == "" {
						use.UserID = windsurfUserID(use.Email)
					}
					if q.matches(c, use) && !yield(use) {
						return
					}
				}
			}
		})
	}
}

// ungrouped reports whether the answer is a single row, which is there even if nothing was used.
func (q windsurfQuery) ungrouped() bool { return q.granularity == "" && q.groupBy == nil }

type consumptionKey struct {
	Timestamp string `json:"timestamp,omitempty"`
	UserID    string `json:"user_id,omitempty"`
	Email     string `json:"user_email,omitempty"`
	Model     string `json:"model_uid,omitempty"`
	IDE       string `json:"ide,omitempty"`
}

type consumptionSum struct {
	consumptionKey
	prompt, flex, acus, messages int64
}

type consumptionRow struct {
	consumptionKey
	Consumption struct {
		Prompt   *int64      `json:"prompt_credits,omitempty"`
		Flex     *int64      `json:"flex_credits,omitempty"`
		ACUs     *millionths `json:"billed_acus,omitempty"`
		Messages int64       `json:"message_count"`
	} `json:"consumption"`
}

func windsurfConsumption(c *call) (Reply, *refusal) {
	q, refused := readWindsurfQuery(c, "user", "model_uid", "ide")
	if refused != nil {
		return Reply{}, refused
	}
	strategy := cmp.Or(c.sim.options.Strategy, "CREDITS")
	sums, next := page(c, q.at, q.size, func() []consumptionSum { return q.consumption(c) })
	rows := make([]consumptionRow, len(sums))
	for i := range sums {
		sum, row := &sums[i], &rows[i]
		row.consumptionKey, row.Consumption.Messages = sum.consumptionKey, sum.messages
		switch strategy {
		case "CREDITS":
			row.Consumption.Prompt, row.Consumption.Flex = &sum.prompt, &sum.flex
		case "ACU":
			row.Consumption.ACUs = new(millionths(sum.acus))
		}
	}
	return windsurfReply(c, rows, next, object{"billing_strategy": strategy}), nil
}

func (q windsurfQuery) consumption(c *call) []consumptionSum {
	byUser, byModel, byIDE := slices.Contains(q.groupBy, "user"), slices.Contains(q.groupBy, "model_uid"), slices.Contains(q.groupBy, "ide")
	var spans [][]consumptionSum
	var sums tally[consumptionKey, consumptionSum]
	q.spans(c, func(timestamp string, uses iter.Seq[WindsurfUse]) {
		// No key recurs in a later span, and a small index is a quick one.
		clear(sums.index)
		sums.rows = sums.rows[:0]
		for use := range uses {
			key := consumptionKey{Timestamp: timestamp}
			if byUser {
				key.UserID, key.Email = use.UserID, use.Email
			}
			if byModel {
				key.Model = use.Model
			}
			if byIDE {
				key.IDE = use.IDE
			}
			sum := sums.at(key, consumptionSum{consumptionKey: key})
			sum.prompt += use.PromptCredits
			sum.flex += use.FlexCredits
			sum.acus += use.ACUs
			sum.messages += use.Messages
		}
		spans = append(spans, slices.Clone(sums.rows))
	})
	if q.ungrouped() && sums.rows == nil {
		return []consumptionSum{{}}
	}
	return slices.Concat(spans...)
}

func windsurfActiveUsers(c *call) (Reply, *refusal) {
	q, refused := readWindsurfQuery(c, "user")
	if refused != nil {
		return Reply{}, refused
	}
	type row struct {
		ActiveUsers int    `json:"active_users"`
		Timestamp   string `json:"timestamp,omitempty"`
		UserID      string `json:"user_id,omitempty"`
	}
	rows, next := page(c, q.at, q.size, func() (rows []row) {
		q.spans(c, func(timestamp string, uses iter.Seq[WindsurfUse]) {
			var users tally[string, row]
			for use := range uses {
				users.at(use.UserID, row{1, timestamp, use.UserID})
			}
			if q.groupBy != nil {
				rows = append(rows, users.rows...)
			} else if users.rows != nil || q.ungrouped() {
				rows = append(rows, row{ActiveUsers: len(users.rows), Timestamp: timestamp})
			}
		})
		return rows
	})
	return windsurfReply(c, rows, next, object{}), nil
}

// windsurfReply holds nothing that changes within the hour, since its ETag is a hash of the body.
func windsurfReply[R any](c *call, rows []R, next string, metadata object) Reply {
	freshness := c.now.Truncate(time.Hour).UTC().Format(time.RFC3339)
	metadata["data_freshness"] = freshness
	metadata["query_time_ms"] = 40 + len(rows)/10
	metadata["team_id"] = "team_example"
	pagination := object{"next_page_cursor": nil}
	if next != "" {
		pagination["next_page_cursor"] = next
	}
	reply := jsonReply(http.StatusOK, object{"data": rows, "pagination": pagination, "metadata": metadata})
	// The tag is of the data alone, so that it outlasts the hour in the metadata.
	etag := fmt.Sprintf(`"%.12x"`, sha256.Sum256(bytes.Replace(reply.Body, []byte(freshness), nil, 1)))
	if c.Header.Get("If-None-Match") == etag {
		reply = Reply{Status: http.StatusNotModified, Header: http.Header{}}
	}
	reply.Header.Set("ETag", etag)
	return reply
}
