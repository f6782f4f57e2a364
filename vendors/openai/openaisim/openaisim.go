// Package openaisim simulates the usage, costs and users of OpenAI's API Platform.
package openaisim

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	adminKey = "sk-admin-demo-openai"
	// ProjectKey is an ordinary key, which may read none of this.
	ProjectKey = "sk-proj-demo-openai"
	host       = "openai.example.com"
)

// Options vary the organization.
type Options struct {
	// NoCostsByUser refuses to group costs by user, and OnlyUsage keeps the key from the list of users.
	NoCostsByUser, OnlyUsage bool
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	options := sim.OptionsOf[Options](s)
	return sim.API{
		Name: "openai", Env: map[string]string{"OPENAI_ADMIN_KEY": adminKey, "OPENAI_ADMIN_BASE_URL": "https://" + host},
		Sites: []sim.Site{{
			Host: host, Prefix: "/v1/organization/", Authenticate: options.authenticate,
			Endpoints: map[string]sim.Endpoint{"GET usage/completions": completions, "GET costs": options.costs, "GET users": users},
		}},
		LaterPage: LaterPage, Complain: Complain, Truth: options.truth, Variants: []any{Options{NoCostsByUser: true}},
	}
}

func (o Options) authenticate(c *sim.Call) *sim.Refusal {
	switch ordinary := c.Header.Get("Authorization") == "Bearer "+ProjectKey; {
	case c.Path == "users" && (ordinary || o.OnlyUsage):
		return MissingScope("api.management.read")
	case ordinary:
		return MissingScope("api.usage.read")
	}
	return sim.Bearer(adminKey)(c)
}

type group struct {
	Object  string       `json:"object"`
	User    sim.Nullable `json:"user_id"`
	Project sim.Nullable `json:"project_id"`
	Key     sim.Nullable `json:"api_key_id"`
}

// grouping is the values of group_by, which may be written with brackets or without.
type grouping []string

func readGrouping(c *sim.Call, others ...string) grouping {
	options := append([]string{"user_id", "project_id", "api_key_id"}, others...)
	return slices.Concat(c.Texts("group_by", options...), c.Texts("group_by[]", options...))
}

// label is null unless the rows are grouped by it.
func (g grouping) label(name, value string) sim.Nullable {
	if !slices.Contains(g, name) {
		return ""
	}
	return sim.Nullable(value)
}

func (g grouping) of(object string, use Use) group {
	owner := use.owner()
	return group{object, g.label("user_id", owner), g.label("project_id", use.project()), g.label("api_key_id", "key_"+cmp.Or(owner, "legacy"))}
}

type bucket[R any] struct {
	Object  string `json:"object"`
	Start   int64  `json:"start_time"`
	End     int64  `json:"end_time"`
	Results []R    `json:"results"`
}

// buckets answers with a page of days. Its limit counts those, and not their rows.
func buckets[R any](c *sim.Call, most int, results func([]Use) []R) (sim.Reply, *sim.Refusal) {
	days := c.Nearby(Days(c))
	at := c.Cursor("page")
	size := c.Number("limit", 7, 1, most)
	c.Choice("bucket_width", "1d", "1d")
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	days.End = min(days.End, c.Today())
	// PageRows is meant for rows, of which a bucket has many.
	if c.PageSize(size) < size {
		size = 1
	}
	listed, next := sim.Page(c, at, size, func() []period.Day { return slices.DeleteFunc(slices.Collect(days.Days()), c.Withheld) })
	page := make([]bucket[R], len(listed))
	for i, day := range listed {
		page[i] = bucket[R]{"bucket", day.Start().Unix(), day.End().Unix(), sim.List(results(Of(c.Usage(day)).Uses))}
	}
	return Page(page, next)
}

type completionGroup struct {
	group
	Model sim.Nullable `json:"model"`
	Batch *bool        `json:"batch"`
	Tier  sim.Nullable `json:"service_tier"`
}

type completion struct {
	completionGroup
	Requests int64 `json:"num_model_requests"`
	Input    int64 `json:"input_tokens"`
	Cached   int64 `json:"input_cached_tokens"`
	Uncached int64 `json:"input_uncached_tokens"`
	Output   int64 `json:"output_tokens"`
}

func completions(c *sim.Call) (sim.Reply, *sim.Refusal) {
	by := readGrouping(c, "model", "batch", "service_tier")
	var batch *bool
	if slices.Contains(by, "batch") {
		batch = new(false)
	}
	return buckets(c, 31, func(uses []Use) []completion {
		var sums sim.Tally[completionGroup, completion]
		for _, use := range uses {
			if use.Requests == 0 {
				continue
			}
			key := completionGroup{
				by.of("organization.usage.completions.result", use), by.label("model", use.Model), batch, by.label("service_tier", "default"),
			}
			sum := sums.At(key, completion{completionGroup: key})
			sum.Requests += use.Requests
			sum.Input += use.Input
			sum.Cached += use.Cached
			sum.Uncached += use.Input - use.Cached
			sum.Output += use.Output
		}
		return sums.Rows
	})
}

type costGroup struct {
	group
	LineItem sim.Nullable `json:"line_item"`
}

type cost struct {
	costGroup
	Amount amount `json:"amount,omitzero"`
}

// amount is in millionths of a dollar. By its last digit it is written as a number, with an exponent, or as a string.
type amount int64

func (a amount) MarshalJSON() ([]byte, error) {
	value, err := sim.Millionths(a).MarshalJSON()
	switch a % 10 {
	case 1:
		value = []byte(strconv.FormatInt(int64(a), 10) + "E-6")
	case 2:
		value = []byte(strconv.Quote(string(value)))
	}
	return []byte(`{"value":` + string(value) + `,"currency":"usd"}`), err
}

func (o Options) costs(c *sim.Call) (sim.Reply, *sim.Refusal) {
	by := readGrouping(c, "line_item")
	if slices.Contains(by, "user_id") && (o.NoCostsByUser || slices.Contains(by, "project_id")) {
		return sim.Reply{}, sim.Refuse(http.StatusBadRequest, "costs cannot be grouped by %s", strings.Join(by, " and "))
	}
	return buckets(c, 180, func(uses []Use) []cost {
		var sums sim.Tally[costGroup, cost]
		for _, use := range uses {
			for _, line := range use.lines() {
				key := costGroup{by.of("organization.costs.result", use), by.label("line_item", line.item)}
				sums.At(key, cost{costGroup: key}).Amount += amount(line.millionths)
			}
		}
		return sums.Rows
	})
}

type line struct {
	item       string
	millionths int64
}

// lines spreads a use's cost over the forms that a line item takes.
func (u Use) lines() []line {
	switch {
	case u.Model == "":
		return []line{{"Image models", u.InputCost + u.OutputCost}}
	case u.OutputCost == 0:
		return []line{{u.Model, u.InputCost}}
	}
	long := u.InputCost / 4
	priority := u.OutputCost / 4
	return []line{
		{u.Model + ", input_tokens", u.InputCost - long},
		{u.Model + ", input, long context", long},
		{u.Model + " text, output", u.OutputCost - priority},
		{"priority | " + u.Model + ", output", priority},
	}
}

func users(c *sim.Call) (sim.Reply, *sim.Refusal) {
	type user struct {
		Object  string       `json:"object"`
		ID      string       `json:"id"`
		Email   sim.Nullable `json:"email"`
		Name    sim.Nullable `json:"name"`
		Role    string       `json:"role"`
		AddedAt int64        `json:"added_at"`
	}
	const added = 1_700_000_000
	all := []user{{"organization.user", "user-unnamed", "", "", "owner", added}}
	for _, m := range c.Company().Holders(keys) {
		email := m.Email
		if m.Index%3 == 0 {
			email = sim.Capitalized(email)
		}
		all = append(all, user{"organization.user", UserID(email), sim.Nullable(email), sim.Nullable(m.Name), "reader", added})
	}
	return sim.After(c, "after", 100, all, func(u user) string { return u.ID })
}
