// Package cursorsim simulates Cursor's Admin API.
package cursorsim

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	adminKey = "crsr_demo-cursor-key"
	host     = "cursor.example.com"
)

// Cursor's two reasons for a 403.
const (
	NeedsEnterprise = "Enterprise access required"
	NeedsPermission = "You do not have permission to access this resource"
)

// Options vary the team.
type Options struct {
	// OldNames sends kindLabel for kind, and includedSpendCents in place of overallSpendCents.
	OldNames bool
	// OnlyUsage gives the key no scope for members and spend.
	OnlyUsage bool
	// EnumKinds spells each kind as Cursor's dashboard does, as in USAGE_EVENT_KIND_USAGE_BASED.
	EnumKinds bool
	// Forbidden, if set, is the message of a 403 to every request, such as NeedsEnterprise or NeedsPermission.
	Forbidden string
}

// New returns the simulator.
func New(s *sim.Simulator) sim.API {
	o := sim.OptionsOf[Options](s)
	limits := map[string]*sim.Window{}
	for path, limit := range map[string]int{"filtered-usage-events": 60, "daily-usage-data": 20, "spend": 20, "members": 20} {
		limits[path] = &sim.Window{Limit: limit, Span: time.Minute}
	}
	return sim.API{
		Name: "cursor", Env: map[string]string{"CURSOR_ADMIN_KEY": adminKey, "CURSOR_ADMIN_BASE_URL": "https://" + host, "CURSOR_USD_PER_SEAT": "40"},
		Sites: []sim.Site{{
			Host: host, Prefix: "/teams/", Authenticate: o.authenticate,
			Endpoints: map[string]sim.Endpoint{
				"POST filtered-usage-events": o.events, "POST daily-usage-data": dailyUsage, "POST spend": o.spend, "GET members": members,
			},
			Admit: func(c *sim.Call) *sim.Refusal {
				refused := limits[c.Path].Admit(c)
				if refused != nil {
					c.ReplyHeader.Set("Retry-After", "60")
				}
				return refused
			},
		}},
		LaterPage: func(r sim.Request) bool {
			var p paging
			return json.Unmarshal(r.Body, &p) == nil && p.Page > 1
		},
		Complain: complain,
		Truth:    truth,
		Seats:    func() []string { return seats(s.Company()) },
		Variants: []any{Options{OldNames: true, EnumKinds: true}},
	}
}

func (o Options) authenticate(c *sim.Call) *sim.Refusal {
	if c.Header.Get("Authorization") != "Basic "+base64.StdEncoding.EncodeToString([]byte(adminKey+":")) ||
		o.OnlyUsage && (c.Path == "members" || c.Path == "spend") {
		return sim.Refuse(http.StatusUnauthorized, "Invalid API key")
	}
	if o.Forbidden != "" {
		return sim.Refuse(http.StatusForbidden, "%s", o.Forbidden)
	}
	return nil
}

func complain(r sim.Refusal) sim.Reply {
	if r.Status == http.StatusTooManyRequests {
		return sim.JSON(r.Status, sim.Object{"code": "error", "message": "Rate limit exceeded"})
	}
	return sim.JSON(r.Status, sim.Object{"error": http.StatusText(r.Status), "message": r.Message})
}

type paging struct {
	Page     int `json:"page"`
	PageSize int `json:"pageSize"`
}

// resolve fills in the defaults.
func (p *paging) resolve(c *sim.Call) {
	if p.Page, p.PageSize = cmp.Or(p.Page, 1), cmp.Or(p.PageSize, 100); p.Page < 1 || p.PageSize < 1 || p.PageSize > 1000 {
		c.Reject("page", "counts from 1, and pageSize is from 1 to 1000")
	}
}

// window is two times in milliseconds, both included.
type window struct {
	Start int64 `json:"startDate"`
	End   int64 `json:"endDate"`
}

func (w window) days(c *sim.Call) period.Range {
	if w.Start <= 0 || w.End < w.Start {
		c.Reject("startDate", "and endDate must be epoch milliseconds, in order")
	}
	return c.Nearby(period.Range{Start: period.DayOf(time.UnixMilli(w.Start)), End: min(c.Today(), period.DayOf(time.UnixMilli(w.End)))})
}

// cents writes millionths of a dollar as cents.
func cents(charge int64) sim.Millionths { return sim.Millionths(charge * 100) }
