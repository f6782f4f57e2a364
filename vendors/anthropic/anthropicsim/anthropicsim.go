// Package anthropicsim simulates Anthropic's organization APIs.
package anthropicsim

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	host    = "anthropic.example.com"
	maxRows = 1000
)

var firstDay = period.Date(2026, time.January, 1)

// Options vary the organization. The zero value is an Enterprise one.
type Options struct {
	Console bool
	// Lag is how far behind the export of cost and usage runs, and Late how long after its usual time a day's activity is ready.
	Lag, Late time.Duration
	// Lacks is a scope that an Enterprise key was made without.
	Lacks string
	// HIPAA closes the reports of cost and usage.
	HIPAA bool
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	o := sim.OptionsOf[Options](s)
	key := "sk-ant-api01-demo-key"
	endpoints := map[string]sim.Endpoint{"GET analytics/cost": o.cost, "GET analytics/usage": o.usage, "GET users": o.users}
	if o.Console {
		key = "sk-ant-admin01-demo-key"
		endpoints["GET usage_report/claude_code"] = o.claudeCode
		endpoints["GET api_keys"] = apiKeys
	} else {
		endpoints["GET analytics/users"] = o.activity
		endpoints["GET analytics/summaries"] = o.summaries
	}
	analytics := &sim.Window{Limit: 60, Span: time.Minute}
	return sim.API{
		Name: "anthropic", Env: map[string]string{"ANTHROPIC_ADMIN_KEY": key, "ANTHROPIC_ADMIN_BASE_URL": "https://" + host, "ANTHROPIC_USD_PER_SEAT": "20"},
		Sites: []sim.Site{{
			Host: host, Prefix: "/v1/organizations/", Endpoints: endpoints,
			Authenticate: func(c *sim.Call) *sim.Refusal { return o.authenticate(c, key) },
			Admit: func(c *sim.Call) *sim.Refusal {
				if isList(c) {
					return nil
				}
				return analytics.Admit(c)
			},
		}},
		LaterPage: func(r sim.Request) bool { return r.Query.Has("page") || r.Query.Has("after_id") },
		Complain:  complain,
		Truth:     o.truth,
		Variants:  []any{Options{Console: true}},
		Seats:     func() []string { return sim.Emails(members(s.Company())) },
	}
}

func isList(c *sim.Call) bool { return !strings.Contains(c.Path, "/") }

func (o Options) authenticate(c *sim.Call, key string) *sim.Refusal {
	scope := "read:analytics"
	if isList(c) {
		scope = "read:members"
	}
	switch {
	case c.Header.Get("X-Api-Key") != key:
		return sim.Refuse(http.StatusUnauthorized, "invalid x-api-key")
	case c.Header.Get("Anthropic-Version") == "":
		return sim.Refuse(http.StatusBadRequest, "the anthropic-version header is required")
	case o.Lacks == scope:
		return sim.Refuse(http.StatusForbidden, "this key lacks a scope that the request needs")
	}
	return nil
}

var errorTypes = map[int]string{
	http.StatusUnauthorized: "authentication", http.StatusForbidden: "permission", http.StatusNotFound: "not_found",
	http.StatusTooManyRequests: "rate_limit",
}

func complain(r sim.Refusal) sim.Reply {
	if r.Field == "page" && strings.HasSuffix(r.Message, "has expired") {
		r.Status = http.StatusGone
	}
	return sim.JSON(r.Status, sim.Object{
		"type": "error", "request_id": "req_example",
		"error": sim.Object{"type": cmp.Or(errorTypes[r.Status], "invalid_request") + "_error", "message": r.Message},
	})
}

func list(c *sim.Call, all []sim.Object) (sim.Reply, *sim.Refusal) {
	return sim.After(c, "after_id", maxRows, all, func(row sim.Object) string { return fmt.Sprint(row["id"]) })
}

const founded = "2025-09-01T09:00:00Z"

func (o Options) users(c *sim.Call) (sim.Reply, *sim.Refusal) {
	var rows []sim.Object
	for _, m := range members(c.Company()) {
		role := "user"
		a := actorOf(m)
		if m.Index == 0 {
			role = map[bool]string{true: "admin", false: "primary_owner"}[o.Console]
		}
		rows = append(rows, sim.Object{"id": a.UserID, "type": "user", "email": a.Email, "name": m.Name, "role": role, "added_at": founded})
	}
	return list(c, rows)
}

func apiKeys(c *sim.Call) (sim.Reply, *sim.Refusal) {
	return list(c, []sim.Object{{
		"id": batchKey.KeyID, "type": "api_key", "name": batchKey.Name, "status": "active", "key_type": "legacy_workspace",
		"created_at": founded, "created_by": nil, "expires_at": nil, "partial_key_hint": nil, "principal": nil,
		"scope": sim.Object{"type": "workspace", "workspace_id": workspace},
	}})
}
