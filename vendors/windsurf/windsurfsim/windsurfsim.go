// Package windsurfsim simulates Windsurf's Analytics API.
package windsurfsim

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	serviceKey = "demo-windsurf-key"
	host       = "windsurf.example.com"
	maxDays    = 90
)

// Options vary the team.
type Options struct {
	// Strategy is the billing strategy; "" means CREDITS. A team on QUOTA is refused.
	Strategy string
	// Hundredths sends credits in that unit, and OmitZeros leaves out those that are 0.
	Hundredths, OmitZeros bool
	// Group scopes the key to the team of that name. OnlyV2 has version 1 refuse it.
	Group  string
	OnlyV2 bool
	// UnusedSeats are the addresses of people who hold a seat without using it.
	UnusedSeats []string
	// InvitedStatus is the teamStatus of the one user who has not joined; "" means USER_TEAM_STATUS_PENDING.
	InvitedStatus string
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	options := sim.OptionsOf[Options](s)
	queries := &sim.Window{Limit: 10, Span: time.Hour}
	env := map[string]string{
		"WINDSURF_SERVICE_KEY": serviceKey, "WINDSURF_BASE_URL": "https://" + host, "WINDSURF_USD_PER_CREDIT": "0.04", "WINDSURF_USD_PER_ACU": "2",
		"WINDSURF_USD_PER_SEAT": "30",
	}
	if options.Hundredths {
		env["WINDSURF_CREDIT_UNIT"] = "hundredths"
	}
	return sim.API{
		Name: "windsurf", Env: env,
		Sites: []sim.Site{{
			Host: host, Prefix: "/api/v2alpha/analytics/", Authenticate: sim.Bearer(serviceKey), FreePages: true,
			Endpoints: map[string]sim.Endpoint{"GET consumption": options.consumption, "GET active-users": options.activeUsers},
			Admit:     queries.Admit,
		}, options.v1Site()},
		LaterPage: func(r sim.Request) bool { return r.Query.Get("page_cursor") != "" },
		Complain:  func(r sim.Refusal) sim.Reply { return sim.JSON(r.Status, sim.Object{"error": r.Message}) },
		Truth:     options.truth,
		Variants:  []any{Options{Strategy: "ACU"}, Options{Hundredths: true, OmitZeros: true}},
		Seats:     func() []string { return slices.Sorted(maps.Keys(options.seats(period.DayOf(s.Now()), s.Usage))) },
	}
}

// query is the parameters that both endpoints take.
type query struct {
	days            period.Range
	granularity     string
	groupBy, models []string
	groupID, userID string
	at              sim.Cursor
	size            int
}

func (o Options) readQuery(c *sim.Call, dimensions ...string) (query, *sim.Refusal) {
	if o.Strategy == "QUOTA" {
		return query{}, sim.Refuse(http.StatusBadRequest, "QUOTA billing strategy is not yet supported by this endpoint")
	}
	commas := func(name string) []string {
		return sim.Parsed(c, name, nil, "a list with commas between", func(text string) ([]string, bool) {
			items := strings.Split(text, ",")
			return items, !slices.Contains(items, "")
		})
	}
	c.Require("start_date", "end_date", "product")
	c.Choice("product", "", "agent")
	q := query{
		days:        c.Days("start_date", "end_date", c.Today().Only()),
		granularity: c.Choice("granularity", "", "daily", "monthly"),
		groupBy:     commas("group_by"),
		models:      commas("models"),
		groupID:     c.Text("group_id"),
		userID:      c.Text("user_id"),
		at:          c.Cursor("page_cursor"),
		size:        c.Number("page_size", 1000, 1, 10_000),
	}
	if o.Group != "" {
		q.groupID = groupID(o.Group)
	}
	c.AtMost(maxDays, q.days)
	for _, dimension := range q.groupBy {
		if !slices.Contains(dimensions, dimension) {
			c.Reject("group_by", "takes %s, not %.40q", strings.Join(dimensions, ", "), dimension)
		}
	}
	if q.groupID != "" && !sim.HasTeam(func(team string) bool { return groupID(team) == q.groupID }) {
		return q, cmp.Or(c.Check(), sim.Refuse(http.StatusForbidden, "this key has no access to group %.40q", q.groupID))
	}
	return q, c.Check()
}

func (q query) matches(c *sim.Call, use Use) bool {
	if q.groupID != "" {
		if m := c.Company().Find(use.Email); m == nil || groupID(m.Team) != q.groupID {
			return false
		}
	}
	return (q.userID == "" || q.userID == use.UserID) && (q.models == nil || slices.Contains(q.models, use.Model))
}

// spans calls visit with the matching usage of each day, each month or the whole range, as the granularity says.
func (q query) spans(c *sim.Call, visit func(timestamp string, uses iter.Seq[Use])) {
	spans := []period.Range{q.days}
	layout := ""
	switch q.granularity {
	case "daily":
		spans = q.days.Split(period.Day.Only)
		layout = time.DateOnly
	case "monthly":
		spans = q.days.Split(period.Day.Month)
		layout = "2006-01"
	}
	for _, span := range spans {
		visit(span.Start.Start().Format(layout), func(yield func(Use) bool) {
			for day := range span.Days() {
				for _, use := range Of(c.Usage(day)).Uses {
					if use.UserID == "" {
						use.UserID = userID(use.Email)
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
func (q query) ungrouped() bool { return q.granularity == "" && q.groupBy == nil }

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
		Prompt   *int64          `json:"prompt_credits,omitempty"`
		Flex     *int64          `json:"flex_credits,omitempty"`
		ACUs     *sim.Millionths `json:"billed_acus,omitempty"`
		Messages int64           `json:"message_count"`
	} `json:"consumption"`
}

func (o Options) consumption(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q, refused := o.readQuery(c, "user", "model_uid", "ide")
	if refused != nil {
		return sim.Reply{}, refused
	}
	strategy := cmp.Or(o.Strategy, "CREDITS")
	sums, next := sim.Page(c, q.at, q.size, func() []consumptionSum { return q.consumption(c) })
	rows := make([]consumptionRow, len(sums))
	for i := range sums {
		sum := &sums[i]
		row := &rows[i]
		row.consumptionKey = sum.consumptionKey
		row.Consumption.Messages = sum.messages
		switch strategy {
		case "CREDITS":
			row.Consumption.Prompt = o.credits(sum.prompt)
			row.Consumption.Flex = o.credits(sum.flex)
		case "ACU":
			row.Consumption.ACUs = new(sim.Millionths(sum.acus))
		}
	}
	return answer(c, rows, next, sim.Object{"billing_strategy": strategy}), nil
}

func (o Options) credits(whole int64) *int64 {
	switch {
	case whole == 0 && o.OmitZeros:
		return nil
	case o.Hundredths:
		whole *= 100
	}
	return &whole
}

func (q query) consumption(c *sim.Call) []consumptionSum {
	byUser := slices.Contains(q.groupBy, "user")
	byModel := slices.Contains(q.groupBy, "model_uid")
	byIDE := slices.Contains(q.groupBy, "ide")
	var spans [][]consumptionSum
	var sums sim.Tally[consumptionKey, consumptionSum]
	q.spans(c, func(timestamp string, uses iter.Seq[Use]) {
		// No key recurs in a later span, and a small index is a quick one.
		sums.Reset()
		for use := range uses {
			key := consumptionKey{Timestamp: timestamp}
			if byUser {
				key.UserID = use.UserID
				key.Email = use.Email
			}
			if byModel {
				key.Model = use.Model
			}
			if byIDE {
				key.IDE = use.IDE
			}
			sum := sums.At(key, consumptionSum{consumptionKey: key})
			sum.prompt += use.PromptCredits
			sum.flex += use.FlexCredits
			sum.acus += use.ACUs
			sum.messages += use.Messages
		}
		spans = append(spans, slices.Clone(sums.Rows))
	})
	if q.ungrouped() && sums.Rows == nil {
		return []consumptionSum{{}}
	}
	return slices.Concat(spans...)
}

func (o Options) activeUsers(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q, refused := o.readQuery(c, "user")
	if refused != nil {
		return sim.Reply{}, refused
	}
	type row struct {
		ActiveUsers int    `json:"active_users"`
		Timestamp   string `json:"timestamp,omitempty"`
		UserID      string `json:"user_id,omitempty"`
	}
	rows, next := sim.Page(c, q.at, q.size, func() (rows []row) {
		q.spans(c, func(timestamp string, uses iter.Seq[Use]) {
			var users sim.Tally[string, row]
			for use := range uses {
				users.At(use.UserID, row{1, timestamp, use.UserID})
			}
			if q.groupBy != nil {
				rows = append(rows, users.Rows...)
			} else if users.Rows != nil || q.ungrouped() {
				rows = append(rows, row{ActiveUsers: len(users.Rows), Timestamp: timestamp})
			}
		})
		return rows
	})
	return answer(c, rows, next, sim.Object{}), nil
}

// answer holds nothing that changes within the hour, since its ETag is a hash of the body.
func answer[R any](c *sim.Call, rows []R, next string, metadata sim.Object) sim.Reply {
	freshness := c.Now.Truncate(time.Hour).UTC().Format(time.RFC3339)
	metadata["data_freshness"] = freshness
	metadata["query_time_ms"] = 40 + len(rows)/10
	metadata["team_id"] = "team_example"
	pagination := sim.Object{"next_page_cursor": sim.Nullable(next)}
	reply := sim.JSON(http.StatusOK, sim.Object{"data": rows, "pagination": pagination, "metadata": metadata})
	// The tag is of the data alone, so that it outlasts the hour in the metadata.
	etag := fmt.Sprintf(`"%.12x"`, sha256.Sum256(bytes.Replace(reply.Body, []byte(freshness), nil, 1)))
	if c.Header.Get("If-None-Match") == etag {
		reply = sim.Reply{Status: http.StatusNotModified, Header: http.Header{}}
	}
	reply.Header.Set("ETag", etag)
	return reply
}
