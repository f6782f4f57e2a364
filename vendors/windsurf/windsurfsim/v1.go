package windsurfsim

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Whoever used Windsurf within this many days holds a seat.
const seatDays = 90

func (o Options) v1Site() sim.Site {
	return sim.Site{
		Host: host, Prefix: "/api/v1/",
		Endpoints: map[string]sim.Endpoint{"POST UserPageAnalytics": o.userPage, "POST CascadeAnalytics": cascade},
		Authenticate: func(c *sim.Call) *sim.Refusal {
			var body struct {
				Key string `json:"service_key"`
			}
			if json.Unmarshal(c.Body, &body) != nil || body.Key != serviceKey || o.OnlyV2 {
				return sim.Refuse(http.StatusUnauthorized, "the service key is not valid, or lacks this permission")
			}
			return nil
		},
	}
}

type seat struct {
	Email        string    `json:"email"`
	Status       string    `json:"teamStatus"`
	APIKey       string    `json:"apiKey"`
	Autocomplete time.Time `json:"lastAutocompleteUsageTime,omitzero"`
	Chat         time.Time `json:"lastChatUsageTime,omitzero"`
}

// seats returns the approved users, by their address in lower case.
func (o Options) seats(today period.Day, usage func(period.Day) *sim.Usage) map[string]*seat {
	seats := map[string]*seat{}
	of := func(email string) *seat {
		key := strings.ToLower(email)
		if seats[key] == nil {
			seats[key] = &seat{Email: email, Status: "USER_TEAM_STATUS_APPROVED", APIKey: userID(email)}
		}
		return seats[key]
	}
	for _, email := range o.UnusedSeats {
		of(email)
	}
	for day := range period.Ending(today, seatDays+1).Days() {
		used := Of(usage(day))
		for _, use := range used.Uses {
			if use.Email != "" {
				of(use.Email).Chat = day.Start()
			}
		}
		for _, email := range used.Autocompleted {
			of(email).Autocomplete = day.Start()
		}
	}
	return seats
}

func (o Options) userPage(c *sim.Call) (sim.Reply, *sim.Refusal) {
	sim.Decode[struct {
		Key string `json:"service_key"`
	}](c)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	rows := slices.SortedFunc(maps.Values(o.seats(c.Today(), c.Usage)), func(a, b *seat) int { return cmp.Compare(a.Email, b.Email) })
	rows = append(rows, &seat{Email: "invited@example.com", Status: cmp.Or(o.InvitedStatus, "USER_TEAM_STATUS_PENDING")})
	month := c.Today().Month()
	return sim.OK(sim.Object{"userTableStats": rows, "billingCycleStart": month.Start.Start(), "billingCycleEnd": month.End.End()})
}

// cascade counts hundredths of a credit, and the whole team whatever group the key is scoped to.
func cascade(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q := sim.Decode[struct {
		Key     string    `json:"service_key"`
		Start   time.Time `json:"start_timestamp"`
		End     time.Time `json:"end_timestamp"`
		Queries []struct {
			Runs *struct{} `json:"cascade_runs"`
		} `json:"query_requests"`
	}](c)
	if len(q.Queries) != 1 || q.Queries[0].Runs == nil || !q.Start.Before(q.End) {
		c.Reject("body", "needs two timestamps in order, and one query of cascade_runs")
	}
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	var runs []sim.Object
	for day := range c.Nearby(period.Range{Start: period.DayOf(q.Start), End: period.DayOf(q.End)}).Days() {
		for _, use := range Of(c.Usage(day)).Uses {
			runs = append(runs, sim.Object{
				"day": day.Start(), "model": use.Model, "messagesSent": strconv.FormatInt(use.Messages, 10),
				"promptsUsed": strconv.FormatInt(100*(use.PromptCredits+use.FlexCredits), 10),
			})
		}
	}
	return sim.OK(sim.Object{"queryResults": []sim.Object{{"cascadeRuns": sim.Object{"cascadeRuns": runs}}}})
}
