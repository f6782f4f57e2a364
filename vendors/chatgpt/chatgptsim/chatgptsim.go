// Package chatgptsim simulates the analytics and the users of a ChatGPT workspace.
package chatgptsim

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/openai/openaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	adminKey  = "sk-admin-demo-chatgpt"
	workspace = "00000000-0000-4000-8000-00000000de30"
	host      = "chatgpt.example.com"
)

// Options vary the workspace.
type Options struct {
	// Dollars bills it in those, and not in credits. OnlyUsage keeps the key from the list of users.
	Dollars, OnlyUsage bool
	// CodexSeats is the addresses of those whose seat is for Codex alone.
	CodexSeats []string
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	options := sim.OptionsOf[Options](s)
	return sim.API{
		Name: "chatgpt",
		Env: map[string]string{
			"CHATGPT_ADMIN_KEY": adminKey, "CHATGPT_WORKSPACE_ID": workspace, "CHATGPT_ADMIN_BASE_URL": "https://" + host,
			"CHATGPT_USD_PER_CREDIT": "0.05", "CHATGPT_USD_PER_SEAT": "25",
		},
		Sites: []sim.Site{{
			Host: host, Prefix: "/v1/", Authenticate: authenticate,
			Endpoints: map[string]sim.Endpoint{"GET analytics/workspaces/{id}/usage": options.usage, "GET manage/workspaces/{id}/users": options.users},
		}},
		LaterPage: openaisim.LaterPage, Complain: openaisim.Complain, Truth: options.truth, Variants: []any{Options{Dollars: true}},
		Seats: func() []string { return sim.Emails(s.Company().Holders(seats)) },
	}
}

func authenticate(c *sim.Call) *sim.Refusal {
	refused := sim.Bearer(adminKey)(c)
	if id, named := c.Wildcards["id"]; refused == nil && named && id != workspace {
		return sim.Refuse(http.StatusForbidden, "this key is not of that workspace")
	}
	return refused
}

type figures struct {
	Credits   *sim.Millionths `json:"credits"`
	Dollars   *sim.Millionths `json:"cost_usd"`
	Estimated *sim.Millionths `json:"estimated_cost_usd"`
	Chats     int64           `json:"chats"`
	Messages  int64           `json:"messages"`
}

func figuresOf(use Use, inDollars bool) figures {
	f := figures{Chats: (use.Messages + 4) / 5, Messages: use.Messages}
	if inDollars {
		f.Dollars = new(sim.Millionths(use.Credits / creditsPerDollar))
	} else { // the estimate is at a list price, which the company does not pay
		f.Credits = new(sim.Millionths(use.Credits))
		f.Estimated = new(sim.Millionths(use.Credits / 25))
	}
	return f
}

type client struct {
	ID string `json:"client_id"`
	figures
}

type row struct {
	Object string `json:"object"`
	Start  int64  `json:"start_time"`
	End    int64  `json:"end_time"`
	UserID string `json:"user_id"`
	Actor  struct {
		Type   string       `json:"type"`
		UserID string       `json:"user_id"`
		Email  sim.Nullable `json:"email"`
	} `json:"actor"`
	Totals struct {
		figures
		Uncached int64 `json:"uncached_text_input_tokens"`
		Cached   int64 `json:"cached_text_input_tokens"`
		Output   int64 `json:"text_output_tokens"`
		Tokens   int64 `json:"text_total_tokens,omitempty"`
	} `json:"totals"`
	Clients []client `json:"clients"`
}

func (o Options) usage(c *sim.Call) (sim.Reply, *sim.Refusal) {
	c.Require("end_time")
	days := openaisim.Days(c)
	at := c.Cursor("page")
	size := c.Number("limit", 1000, 1, 30_000)
	c.AtMost(366, days)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	return openaisim.Page(sim.Page(c, at, size, func() (rows []row) {
		for day := range days.Days() {
			used := Of(c.Usage(day))
			var people sim.Tally[string, []Use]
			for _, use := range used.Uses {
				uses := people.At(cmp.Or(use.Email, use.UserID), nil)
				*uses = append(*uses, use)
			}
			for _, uses := range people.Rows {
				rows = append(rows, rowOf(day, uses, o.Dollars || used.Dollars))
			}
		}
		return rows
	}))
}

// rowOf writes one person's day. Now and then it leaves out their address, or the sum of their tokens.
func rowOf(day period.Day, uses []Use, inDollars bool) row {
	id := cmp.Or(uses[0].UserID, openaisim.UserID(uses[0].Email))
	r := row{Object: "workspace.usage.result", Start: day.Start().Unix(), End: day.End().Unix(), UserID: id, Clients: []client{}}
	r.Actor.Type = "ACCOUNT_USER"
	r.Actor.UserID = id
	var sum Use
	for _, use := range uses {
		sum.Credits += use.Credits
		sum.Messages += use.Messages
		sum.Tokens += use.Tokens
		if use.Client != "" {
			r.Clients = append(r.Clients, client{use.Client, figuresOf(use, inDollars)})
		}
	}
	t := &r.Totals
	t.figures = figuresOf(sum, inDollars)
	t.Cached = sum.Tokens * 7 / 10
	t.Output = sum.Tokens / 20
	t.Uncached = sum.Tokens - t.Cached - t.Output
	luck := sim.Roll(0, id, int(day))
	if luck.Chance(0.8) {
		t.Tokens = sum.Tokens
	}
	if email := uses[0].Email; email != "" && luck.Chance(0.9) {
		r.Actor.Email = sim.Nullable(sim.Capitalized(email))
	}
	return r
}

type user struct {
	ID       string `json:"id"`
	Email    string `json:"email"`
	Name     string `json:"name"`
	Role     string `json:"role"`
	SeatType string `json:"seat_type"`
}

func (o Options) seatType(m *sim.Member) string {
	if slices.Contains(o.CodexSeats, m.Email) {
		return "codex"
	}
	return "chatgpt"
}

func (o Options) usersOf(company *sim.Company) (users []user) {
	for _, m := range company.Holders(seats) {
		users = append(users, user{openaisim.UserID(m.Email), m.Email, m.Name, "member", o.seatType(m)})
	}
	return users
}

func (o Options) users(c *sim.Call) (sim.Reply, *sim.Refusal) {
	if o.OnlyUsage {
		return sim.Reply{}, openaisim.MissingScope("chatgpt.enterprise.user.read")
	}
	return sim.After(c, "after", 100, o.usersOf(c.Company()), func(u user) string { return u.ID })
}
