package copilotsim

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// GitHub forgets a seat's last activity after this many days.
const activityKept = 90

func idOf(m *sim.Member) int { return 1000 + m.Index }

// page answers with one page of rows, each written by write under key.
func page[R any](c *sim.Call, all []R, reply sim.Object, key string, write func(R) sim.Object) (sim.Reply, *sim.Refusal) {
	number := c.Number("page", 1, 1, math.MaxInt32)
	size := c.Number("per_page", 50, 1, 100)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	rows, pages := sim.Numbered(c, number, size, all)
	if number < pages {
		c.LinkNext("page", strconv.Itoa(number+1))
	}
	written := make([]sim.Object, len(rows))
	for i, row := range rows {
		written[i] = write(row)
	}
	reply[key] = written
	return sim.OK(reply)
}

// seats begins with one that has lost its assignee. An enterprise lists some people again, for a second organization.
func (o Options) seats(c *sim.Call) (sim.Reply, *sim.Refusal) {
	seated := c.Company().Holders(product)
	grants := append([]*sim.Member{nil}, seated...)
	for _, m := range seated {
		if !o.Organization && m.Index%5 == 0 {
			grants = append(grants, m)
		}
	}
	lastActive := sim.Kept(c, "", c.Number("page", 1, 1, math.MaxInt32), func() []period.Day {
		byMember := make([]period.Day, len(c.Company().Members))
		for day := range period.Ending(c.Today(), activityKept).Days() {
			for _, use := range Of(c.Usage(day)).Uses {
				if use.Work != nil {
					byMember[use.Index] = day
				}
			}
		}
		return byMember
	})
	created := (c.Today() - sim.HistoryDays).Month().Start.Start().In(time.FixedZone("", -6*60*60))
	return page(c, grants, sim.Object{"total_seats": len(seated)}, "seats", func(m *sim.Member) sim.Object {
		seat := sim.Object{"assignee": nil, "plan_type": "enterprise", "created_at": created, "last_activity_at": nil, "pending_cancellation_date": nil}
		if m == nil {
			return seat
		}
		if slices.Contains(o.Cancelled, m.Email) {
			seat["pending_cancellation_date"] = c.Today().Month().End + 1
		}
		seat["assignee"] = profile(m)
		if lastActive[m.Index] != 0 {
			seat["last_activity_at"] = lastActive[m.Index].Start()
		}
		return seat
	})
}

func profile(m *sim.Member) sim.Object {
	address := "https://" + host + "/users/" + Login(m)
	user := sim.Object{
		"login": Login(m), "id": idOf(m), "node_id": "U_" + strconv.Itoa(idOf(m)), "gravatar_id": "", "type": "User", "site_admin": false, "url": address,
	}
	for name := range strings.FieldsSeq("avatar html followers following gists starred subscriptions organizations repos events received_events") {
		user[name+"_url"] = address + "/" + name
	}
	return user
}

// licenses begins with someone who has no login. The others have a verified address and a staff number, or only a SAML name as they typed it.
func licenses(c *sim.Call) (sim.Reply, *sim.Refusal) {
	members := append([]*sim.Member{nil}, c.Company().Holders(product)...)
	return page(c, members, sim.Object{"total_seats_consumed": len(members)}, "users", func(m *sim.Member) sim.Object {
		const login, verified, samlName = "github_com_login", "github_com_verified_domain_emails", "github_com_saml_name_id"
		switch {
		case m == nil:
			return sim.Object{login: "", verified: []string{}, samlName: "server.only@example.com"}
		case !hasAddress(m):
			return sim.Object{login: Login(m), verified: []string{}, samlName: nil}
		case m.Index%3 == 1:
			return sim.Object{login: Login(m), verified: []string{}, samlName: strings.ToUpper(m.Email)}
		default:
			return sim.Object{login: Login(m), verified: []string{m.Email}, samlName: "E" + strconv.Itoa(idOf(m))}
		}
	})
}

// identities answers the one query that is simulated, whatever its text.
func (o Options) identities(c *sim.Call) (sim.Reply, *sim.Refusal) {
	body := sim.Decode[struct {
		Query     string
		Variables struct{ Org, After string }
	}](c)
	at := c.CursorOf("after", body.Variables.After, body.Query)
	switch refused := c.Check(); {
	case refused != nil:
		return sim.Reply{}, refused
	case body.Variables.Org != owner:
		return sim.OK(sim.Object{"data": sim.Object{"organization": nil}, "errors": []sim.Object{{"type": "NOT_FOUND", "message": "no such login"}}})
	case o.NoSAML:
		return sim.OK(sim.Object{"data": sim.Object{"organization": sim.Object{"samlIdentityProvider": nil}}})
	}
	members, next := sim.Page(c, at, 100, func() []*sim.Member {
		return slices.DeleteFunc(c.Company().Holders(product), func(m *sim.Member) bool { return !hasAddress(m) })
	})
	// An identity that nobody has claimed has no user.
	nodes := []sim.Object{{"user": nil, "samlIdentity": sim.Object{"nameId": "invited@example.com"}}}
	for _, m := range members {
		nodes = append(nodes, sim.Object{"user": sim.Object{"login": Login(m)}, "samlIdentity": sim.Object{"nameId": m.Email}})
	}
	found := sim.Object{"pageInfo": sim.Object{"hasNextPage": next != "", "endCursor": next}, "nodes": nodes}
	return sim.OK(sim.Object{"data": sim.Object{"organization": sim.Object{"samlIdentityProvider": sim.Object{"externalIdentities": found}}}})
}
