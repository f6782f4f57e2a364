package cursorsim

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Billing cycles start on this day of the month.
const cycleDay = 9

type member struct {
	ID      string `json:"id"`
	Name    string `json:"name"`
	Email   string `json:"email"`
	Role    string `json:"role"`
	Removed bool   `json:"isRemoved"`
}

// holders returns the members who are paid for.
func holders(c *sim.Company) (team []member) {
	for _, m := range c.Holders(product) {
		team = append(team, member{ID: "user_" + strconv.Itoa(700+m.Index), Name: m.Name, Email: address(m), Role: "member"})
	}
	team[0].Role = "owner"
	return team
}

func seats(c *sim.Company) (emails []string) {
	for _, m := range holders(c) {
		emails = append(emails, m.Email)
	}
	return emails
}

func members(c *sim.Call) (sim.Reply, *sim.Refusal) {
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	return sim.OK(sim.Object{"teamMembers": append(holders(c.Company()),
		member{ID: "user_1", Name: "Accounts Payable", Email: "payables@example.com", Role: "free-owner"},
		member{ID: "user_2", Name: "Former Contractor", Email: "contractor@example.com", Role: "member", Removed: true})})
}

type dayRow struct {
	ID       int        `json:"userId,omitempty"`
	Day      period.Day `json:"day"`
	Date     int64      `json:"date"`
	Email    string     `json:"email"`
	Active   *bool      `json:"isActive,omitempty"`
	Lines    int64      `json:"totalLinesAdded"`
	Accepted int64      `json:"acceptedLinesAdded"`
	Shown    int64      `json:"totalTabsShown"`
	Taken    int64      `json:"totalTabsAccepted"`
	Model    *string    `json:"mostUsedModel"`
}

// dailyUsage pages through people, each with a row a day. Unpaged, it has only the active rows, and does not mark them.
func dailyUsage(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q := sim.Decode[struct {
		window
		paging
	}](c)
	paged := q.Page != 0 && q.PageSize != 0
	days := q.days(c)
	q.resolve(c)
	if q.End-q.Start > (30 * 24 * time.Hour).Milliseconds() {
		c.Reject("endDate", "is over 30 days after startDate")
	}
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	type key struct {
		day   period.Day
		email string
	}
	active := map[key]Activity{}
	people := seats(c.Company())
	for day := range days.Days() {
		for _, a := range Of(c.Usage(day)).Active {
			active[key{day, a.Email}] = a
			people = append(people, a.Email)
		}
	}
	slices.Sort(people)
	people = slices.Compact(people)
	reply := sim.Object{"period": q.window}
	rows := []dayRow{}
	if paged {
		total := len(people)
		pages := 0
		people, pages = sim.Numbered(c, q.Page, q.PageSize, people)
		reply["pagination"] = sim.Object{
			"page": q.Page, "pageSize": c.PageSize(q.PageSize), "totalUsers": total, "totalPages": pages,
			"hasNextPage": q.Page < pages, "hasPreviousPage": q.Page > 1,
		}
	}
	for day := range days.Days() {
		for _, email := range people {
			a, isActive := active[key{day, email}]
			typed := a.TabsShown * 2
			row := dayRow{0, day, day.Start().UnixMilli(), email, nil, a.Lines + typed, a.Lines, a.TabsShown, a.TabsAccepted, nil}
			if m := c.Company().Find(email); m != nil {
				row.ID = 700 + m.Index // a number, unlike the id on the list of members
			}
			if paged {
				row.Active = &isActive
			}
			if paged || isActive {
				rows = append(rows, row)
			}
		}
	}
	reply["data"] = rows
	return sim.OK(reply)
}

type spendRow struct {
	ID       string          `json:"userId"`
	Name     string          `json:"name"`
	Email    string          `json:"email"`
	Role     string          `json:"role"`
	OnDemand sim.Millionths  `json:"spendCents"`
	Overall  *sim.Millionths `json:"overallSpendCents,omitempty"`
	Included *sim.Millionths `json:"includedSpendCents,omitempty"`
	Override int             `json:"hardLimitOverrideDollars"`
}

func (o Options) spend(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q := sim.Decode[struct {
		paging
		SortBy string `json:"sortBy"`
	}](c)
	q.resolve(c)
	if !slices.Contains([]string{"", "amount", "user", "date"}, q.SortBy) {
		c.Reject("sortBy", "must be amount, user or date")
	}
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	cycle := period.Range{Start: (c.Today() - cycleDay + 1).Month().Start + cycleDay - 1, End: c.Today()}
	billed := map[string]int64{}
	overall := map[string]int64{}
	for day := range cycle.Days() {
		for _, e := range Of(c.Usage(day)).Events {
			billed[e.Email] += e.billed()
			overall[e.Email] += e.Charge
		}
	}
	var all []spendRow
	for _, m := range holders(c.Company()) {
		row := spendRow{ID: m.ID, Name: m.Name, Email: m.Email, Role: m.Role, OnDemand: cents(billed[m.Email]), Overall: new(cents(overall[m.Email]))}
		if o.OldNames {
			row.Included = new(*row.Overall - row.OnDemand)
			row.Overall = nil
		}
		all = append(all, row)
	}
	switch q.SortBy {
	case "amount":
		slices.SortStableFunc(all, func(a, b spendRow) int { return cmp.Compare(b.OnDemand, a.OnDemand) })
	case "user":
		slices.SortStableFunc(all, func(a, b spendRow) int { return strings.Compare(b.Name, a.Name) })
	}
	rows, pages := sim.Numbered(c, q.Page, q.PageSize, all)
	return sim.OK(sim.Object{
		"teamMemberSpend": rows, "subscriptionCycleStart": cycle.Start.Start().UnixMilli(), "totalMembers": len(all), "totalPages": pages,
	})
}
