package sim

import (
	"cmp"
	"maps"
	"net/http"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Call is a request being answered. Its readers note the first bad parameter, which Check then reports.
type Call struct {
	Request
	Now time.Time
	// Wildcards holds the parts of the path that the endpoint's key has in braces.
	Wildcards map[string]string
	// ReplyHeader is added to the reply, even to a refusal.
	ReplyHeader http.Header

	sim      *Simulator
	api      *API
	site     *Site
	endpoint Endpoint
	// origin is set if the request came to an address that stands for every host.
	origin string
	read   map[string]bool
	fault  *Refusal
}

// serve works on a copy, since an interceptor may ask for the honest reply more than once.
func (c Call) serve() Reply {
	c.Now = c.sim.options.Now().UTC()
	c.read = map[string]bool{}
	c.ReplyHeader = http.Header{}
	reply, refused := c.answer()
	if refused != nil {
		reply = c.api.Complain(*refused)
	}
	reply.Status = cmp.Or(reply.Status, http.StatusOK)
	reply.Header = canonical(reply.Header)
	maps.Copy(reply.Header, c.ReplyHeader)
	return reply
}

func (c *Call) answer() (Reply, *Refusal) {
	if c.site.Authenticate != nil {
		if refused := c.site.Authenticate(c); refused != nil {
			return Reply{}, refused
		}
	}
	if c.endpoint == nil {
		return Reply{}, Refuse(http.StatusNotFound, "there is no endpoint %s %s%s", c.Method, c.site.Prefix, c.Path)
	}
	if c.site.Admit != nil && !c.Free && !c.sim.options.NoQuota {
		if refused := c.site.Admit(c); refused != nil {
			return Reply{}, refused
		}
	}
	return c.endpoint(c)
}

// Today returns the day of Now.
func (c *Call) Today() period.Day { return period.DayOf(c.Now) }

// Company returns the invented people.
func (c *Call) Company() *Company { return c.sim.Company() }

// Budgets returns the vendor's own.
func (c *Call) Budgets() *Book { return c.api.Budgets }

// Usage returns a day as the vendor has it, which is empty while it is withheld.
func (c *Call) Usage(day period.Day) *Usage {
	if c.Withheld(day) {
		return &Usage{}
	}
	return c.sim.usage(day, c.Now)
}

// Nearby cuts a range to three years either side of today, which bounds the work for vendors that state no maximum.
func (c *Call) Nearby(days period.Range) period.Range {
	const farthest = 3 * 366
	return days.Intersect(period.Range{Start: c.Today() - farthest, End: c.Today() + farthest})
}

// URL returns a link to a path on one of the vendor's hosts, by which this client can reach it.
func (c *Call) URL(host, path string) string { return cmp.Or(c.origin, "https://"+host) + path }
