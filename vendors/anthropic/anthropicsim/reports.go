package anthropicsim

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	beta     = "analytics-usage-cost-2026-08-24"
	maxDays  = 31
	lookback = 456
)

// bucket is one group's use in one span of time.
type bucket struct {
	start, end time.Time
	Use
}

// null is a dimension that is never grouped by here.
type null *struct{}

type group struct {
	Actor     sim.Object   `json:"actor"`
	Model     sim.Nullable `json:"model"`
	Product   sim.Nullable `json:"product"`
	Workspace sim.Nullable `json:"workspace_id"`
	Key       sim.Nullable `json:"api_key_id"`

	ActorType     null `json:"actor_type"`
	Agent         null `json:"agent_id"`
	Project       null `json:"claude_project_id"`
	TagCategory   null `json:"claude_tag_category"`
	TagUser       null `json:"claude_tag_user_id"`
	ContextWindow null `json:"context_window"`
	Deployment    null `json:"deployment_id"`
	Environment   null `json:"environment_id"`
	Geo           null `json:"inference_geo"`
	Organization  null `json:"organization_id"`
	RBACGroup     null `json:"rbac_group_id"`
	Tier          null `json:"service_tier"`
	Session       null `json:"session_id"`
	SlackChannel  null `json:"slack_channel_id"`
	Speed         null `json:"speed"`
	Tags          null `json:"tags"`
	Profile       null `json:"user_profile_id"`
}

type span struct {
	Start time.Time `json:"starting_at"`
	End   time.Time `json:"ending_at"`
}

func (o Options) cost(c *sim.Call) (sim.Reply, *sim.Refusal) {
	type costGroup struct {
		group
		CostType  null `json:"cost_type"`
		TokenType null `json:"token_type"`
	}
	type cost struct {
		Amount     string `json:"amount"`
		ListAmount string `json:"list_amount"`
		Currency   string `json:"currency"`
		Requests   int64  `json:"requests"`
	}
	type row struct {
		span
		Group costGroup `json:"group"`
		Cost  cost      `json:"cost"`
	}
	cents := func(millionths int64) string { return fmt.Sprintf("%.6f", float64(millionths)/1e4) }
	return report(c, o, func(b bucket) int64 { return b.Cost }, func(b bucket, g group) row {
		return row{span{b.start, b.end}, costGroup{group: g}, cost{cents(b.Cost), cents(b.Cost * 10 / 9), "USD", b.Requests}}
	})
}

func (o Options) usage(c *sim.Call) (sim.Reply, *sim.Refusal) {
	type cacheWrites struct {
		Short int64 `json:"ephemeral_5m_input_tokens"`
		Long  int64 `json:"ephemeral_1h_input_tokens"`
	}
	type toolUse struct {
		Searches int64 `json:"web_search_requests"`
	}
	type usage struct {
		Input    int64       `json:"uncached_input_tokens"`
		Writes   cacheWrites `json:"cache_creation"`
		Reads    int64       `json:"cache_read_input_tokens"`
		Output   int64       `json:"output_tokens"`
		Total    int64       `json:"total_tokens"`
		Requests int64       `json:"requests"`
		Tools    toolUse     `json:"server_tool_use"`
	}
	type row struct {
		span
		Group group `json:"group"`
		Usage usage `json:"usage"`
	}
	return report(c, o, bucket.total, func(b bucket, g group) row {
		writes := cacheWrites{b.CacheWrite5m, b.CacheWrite1h}
		return row{span{b.start, b.end}, g, usage{b.Input, writes, b.CacheRead, b.Output, b.total(), b.Requests, toolUse{}}}
	})
}

// query is the parameters that both reports take. All of a day's use is taken to fall in its first hour.
type query struct {
	start, end time.Time
	width      time.Duration
	groupBy    []string
}

func readQuery(c *sim.Call) query {
	c.Require("starting_at", "ending_at")
	instant := func(name string) time.Time {
		return sim.Parsed(c, name, time.Time{}, "an RFC 3339 time", func(text string) (time.Time, bool) {
			t, err := time.Parse(time.RFC3339, text)
			return t.UTC(), err == nil
		})
	}
	q := query{
		start: instant("starting_at"), end: instant("ending_at"),
		width:   map[string]time.Duration{"1d": 24 * time.Hour, "1h": time.Hour}[c.Choice("time_bucket_width", "", "1d", "1h")],
		groupBy: c.Texts("group_by[]", "actor", "model", "product", "workspace_id", "api_key_id"),
	}
	if earliest := max(firstDay, c.Today()-lookback); q.start.Before(earliest.Start()) {
		c.Reject("starting_at", "must be no earlier than %s", earliest)
	}
	if !q.end.After(q.start) || q.end.Sub(q.start) > maxDays*24*time.Hour {
		c.Reject("ending_at", "must be after starting_at, by at most %d days", maxDays)
	}
	q.start, q.end = q.start.Truncate(q.width), q.end.Truncate(q.width)
	return q
}

func (q query) has(dimension string) bool { return slices.Contains(q.groupBy, dimension) }

// report answers with the rows that write makes, the largest first.
func report[Row any](c *sim.Call, o Options, size func(bucket) int64, write func(bucket, group) Row) (sim.Reply, *sim.Refusal) {
	q := readQuery(c)
	at := c.Cursor("page")
	limit := c.Number("limit", 20, 1, maxRows)
	switch refused := c.Check(); {
	case !strings.Contains(c.Header.Get("Anthropic-Beta"), beta):
		return sim.Reply{}, sim.Refuse(http.StatusBadRequest, "the anthropic-beta header must have %s", beta)
	case o.HIPAA:
		return sim.Reply{}, sim.Refuse(http.StatusBadRequest, "this is not available to organizations with HIPAA readiness enabled")
	case refused != nil:
		return sim.Reply{}, refused
	}
	exported := c.Now.Add(-o.Lag).Truncate(time.Second)
	for day := period.DayOf(q.start); day.Start().Before(q.end); day++ {
		if c.Withheld(day) && day.Start().Before(exported) {
			exported = day.Start()
		}
	}
	buckets, next := sim.Page(c, at, limit, func() []bucket {
		all := o.buckets(c, q, exported)
		slices.SortStableFunc(all, func(a, b bucket) int { return cmp.Compare(size(b), size(a)) })
		return all
	})
	rows := make([]Row, len(buckets))
	for i, b := range buckets {
		rows[i] = write(b, q.group(b))
	}
	body := sim.Object{"data": rows, "has_more": next != "", "next_page": sim.Nullable(next), "data_refreshed_at": nil}
	if exported.After(q.start) {
		body["data_refreshed_at"] = exported
	}
	return sim.OK(body)
}

func (o Options) buckets(c *sim.Call, q query, exported time.Time) []bucket {
	type key struct {
		bucket
		unnamed int
	}
	var sums sim.Tally[key, bucket]
	for day := period.DayOf(q.start.Add(-1)) + 1; day.Start().Before(q.end) && day.Start().Before(exported); day++ {
		unnamed := 0
		for use := range o.uses(c.Usage(day)) {
			k := key{bucket: q.bucket(day, use)}
			if q.has("actor") && use.Actor == (Actor{}) {
				unnamed++
				k.unnamed = unnamed
			}
			sum := sums.At(k, k.bucket)
			sum.Cost += use.Cost
			sum.Requests += use.Requests
			sum.Tokens = Tokens{
				sum.Input + use.Input, sum.CacheWrite5m + use.CacheWrite5m, sum.CacheWrite1h + use.CacheWrite1h,
				sum.CacheRead + use.CacheRead, sum.Output + use.Output,
			}
		}
	}
	return sums.Rows
}

// bucket returns the empty bucket that a use goes into.
func (q query) bucket(day period.Day, use Use) bucket {
	b := bucket{start: q.start, end: q.end}
	if q.width > 0 {
		b.start, b.end = day.Start(), day.Start().Add(q.width)
	}
	if q.has("actor") {
		b.Actor = use.Actor
	}
	if q.has("api_key_id") {
		b.KeyID = use.KeyID
	}
	if q.has("model") {
		b.Model = use.Model
	}
	if q.has("product") {
		b.Product = use.Product
	}
	return b
}

func (q query) group(b bucket) group {
	g := group{Model: sim.Nullable(b.Model), Product: sim.Nullable(b.Product)}
	if q.has("actor") {
		g.Actor = b.wire()
	}
	if q.has("api_key_id") {
		g.Key = sim.Nullable(b.KeyID)
	}
	if q.has("workspace_id") {
		g.Workspace = workspace
	}
	return g
}

// wire returns an actor as the reports write it.
func (a Actor) wire() sim.Object {
	switch {
	case a.UserID != "":
		return sim.Object{"type": "user_actor", "user_id": a.UserID, "email_address": sim.Nullable(a.Email), "name": a.Name, "deleted": a.Deleted}
	case a.ServiceAccountID != "":
		return sim.Object{"type": "service_account_actor", "service_account_id": a.ServiceAccountID}
	case a.Subject != "":
		provider := sim.Object{"type": "oidc", "issuer": "https://ci.example.com"}
		return sim.Object{"type": "federated_actor", "subject": a.Subject, "provider": provider}
	case a.KeyID != "":
		return sim.Object{"type": "api_actor", "api_key_id": a.KeyID}
	}
	return nil
}
