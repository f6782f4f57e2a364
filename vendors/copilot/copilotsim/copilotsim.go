// Package copilotsim simulates GitHub's APIs for Copilot, and the host from which its reports are downloaded.
package copilotsim

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	token = "demo-copilot-token"
	owner = "example"
	host  = "github.example.com"
)

// The client follows links to no other hosts than the real ones. The second is one that GitHub falls back to.
var reportHosts = []string{"copilot-reports.github.com", "usagereportsexample.blob.core.windows.net"}

// Options vary the account.
type Options struct {
	// Organization makes it one organization, and not an enterprise. NoSAML leaves that without addresses.
	Organization, NoSAML bool
	// PolicyOff refuses the reports, and NoBilling hides billing.
	PolicyOff, NoBilling bool
	// Cancelled is the addresses of those whose seat ends with the month.
	Cancelled []string
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	o := sim.OptionsOf[Options](s)
	kind := "enterprise"
	setting := "COPILOT_ENTERPRISE"
	root := "GET enterprises/" + owner
	bills := "GET enterprises/" + owner
	endpoints := map[string]sim.Endpoint{root + "/consumed-licenses": licenses}
	if o.Organization {
		kind = "organization"
		setting = "COPILOT_ORGANIZATION"
		root = "GET orgs/" + owner
		bills = "GET organizations/" + owner
		endpoints = map[string]sim.Endpoint{"POST graphql": o.identities}
	}
	maps.Copy(endpoints, map[string]sim.Endpoint{
		root + "/copilot/billing/seats":                       o.seats,
		root + "/copilot/metrics/reports/users-1-day":         o.links(usersReport),
		root + "/copilot/metrics/reports/" + kind + "-1-day":  o.links(totalsReport),
		root + "/copilot/metrics/reports/users-28-day/latest": o.latest,
	})
	if !o.NoBilling {
		endpoints[bills+"/settings/billing/ai_credit/usage"] = creditUsage(kind)
		endpoints[bills+"/settings/billing/usage/summary"] = summary(kind)
	}
	downloads := map[string]sim.Endpoint{"GET {report}/{first}/{last}/{part}": download}
	return sim.API{
		Name: "copilot",
		Env: map[string]string{
			"COPILOT_ADMIN_TOKEN": token, "COPILOT_ADMIN_BASE_URL": "https://" + host, setting: owner, "COPILOT_USD_PER_SEAT": "39",
		},
		Sites: []sim.Site{
			{Host: host, Prefix: "/", Authenticate: sim.Bearer(token), Admit: rateLimits(), Endpoints: endpoints},
			{Host: reportHosts[0], Prefix: "/reports/", Endpoints: downloads},
			{Host: reportHosts[1], Prefix: "/reports/", Endpoints: downloads},
		},
		LaterPage: func(r sim.Request) bool { return r.Query.Has("page") && r.Query.Get("page") != "1" },
		Complain: func(r sim.Refusal) sim.Reply {
			return sim.JSON(r.Status, sim.Object{"message": r.Message, "documentation_url": "https://docs.example.com", "status": strconv.Itoa(r.Status)})
		},
		Truth:    truth,
		Variants: []any{Options{Organization: true}},
		Seats: func() (users []string) {
			for _, m := range s.Company().Holders(product) {
				users = append(users, userOf(m))
			}
			return slices.Sorted(slices.Values(users))
		},
	}
}

// rateLimits refuses with 403, and says so only in the headers.
func rateLimits() func(*sim.Call) *sim.Refusal {
	minute := &sim.Window{Limit: 900, Span: time.Minute, Status: http.StatusForbidden}
	hour := &sim.Window{Limit: 5000, Span: time.Hour, Status: http.StatusForbidden, Headers: true, NoRetryAfter: true}
	return func(c *sim.Call) *sim.Refusal {
		if refused := minute.Admit(c); refused != nil {
			return refused
		}
		return hour.Admit(c)
	}
}
