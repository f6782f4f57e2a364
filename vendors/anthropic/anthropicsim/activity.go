package anthropicsim

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// readyAfter is how long after its end a day's activity usually appears.
const readyAfter = 13*time.Hour + 30*time.Minute

// claudeCode has a row for each actor and terminal, and repeats the cost and tokens of the other reports.
func (o Options) claudeCode(c *sim.Call) (sim.Reply, *sim.Refusal) {
	c.Require("starting_at")
	day := c.Day("starting_at", 0)
	at := c.Cursor("page")
	limit := c.Number("limit", 20, 1, maxRows)
	if day > c.Today() {
		c.Reject("starting_at", "is in the future")
	}
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	uses, next := sim.Page(c, at, limit, func() []Use {
		return slices.DeleteFunc(slices.Collect(o.uses(c.Usage(day))), func(use Use) bool { return use.Lines == 0 })
	})
	rows := make([]sim.Object, len(uses))
	for i, use := range uses {
		actor := sim.Object{"type": "user_actor", "email_address": use.Email}
		if use.KeyID != "" {
			actor = sim.Object{"type": "api_actor", "api_key_name": use.Name}
		}
		rows[i] = sim.Object{
			"date": day.Start(), "actor": actor, "organization_id": "00000000-0000-4000-8000-000000000001",
			"customer_type": "api", "subscription_type": nil, "terminal_type": use.Terminal, "is_remote": false,
			"core_metrics": sim.Object{
				"num_sessions": 1 + use.Requests/40, "lines_of_code": sim.Object{"added": use.Lines, "removed": use.Lines / 4},
				"commits_by_claude_code": use.Lines / 120, "pull_requests_by_claude_code": use.Lines / 400,
			},
			"tool_actions": sim.Object{"edit_tool": sim.Object{"accepted": use.Lines / 15, "rejected": use.Lines / 200}},
			"model_breakdown": []sim.Object{{
				"model": use.Model, "estimated_cost": sim.Object{"amount": use.Cost / 9000, "currency": "USD"},
				"tokens": sim.Object{
					"input": use.Input, "output": use.Output, "cache_read": use.CacheRead, "cache_creation": use.CacheWrite5m + use.CacheWrite1h,
				},
			}},
		}
	}
	return sim.OK(sim.Object{"data": rows, "has_more": next != "", "next_page": sim.Nullable(next)})
}

// checkReady is Check, and then refuses days that are too early or too late for Enterprise's analytics.
func (o Options) checkReady(c *sim.Call, days period.Range) *sim.Refusal {
	latest := period.DayOf(c.Now.Add(-readyAfter-o.Late)) - 1
	if c.Withheld(days.End) {
		latest = min(latest, days.End-1)
	}
	switch refused := c.Check(); {
	case refused != nil:
		return refused
	case days.Start < firstDay:
		return sim.Refuse(http.StatusBadRequest, "dates must be no earlier than %s", firstDay)
	case days.End > latest:
		return sim.Refuse(http.StatusBadRequest, "that date is too recent; the latest available is %s", latest)
	}
	return nil
}

// activity has a row for every member, whether or not they did anything, for one day or summed over a range.
func (o Options) activity(c *sim.Call) (sim.Reply, *sim.Refusal) {
	days := c.Day("date", 0).Only()
	if !c.Query.Has("date") {
		c.Require("starting_date", "ending_date")
		days = c.Days("starting_date", "ending_date", period.Range{})
		days.End--
		c.AtMost(366, days)
	}
	at := c.Cursor("page")
	limit := c.Number("limit", 100, 1, maxRows)
	if refused := o.checkReady(c, days); refused != nil {
		return sim.Reply{}, refused
	}
	people, next := sim.Page(c, at, limit, func() []personActivity { return o.activityOn(c, days) })
	rows := make([]sim.Object, len(people))
	for i, p := range people {
		rows[i] = maps.Clone(otherActivity())
		rows[i]["user"] = sim.Object{"type": "user", "id": p.UserID, "email_address": p.Email}
		rows[i]["claude_code_metrics"] = sim.Object{"tool_actions": toolActions(), "core_metrics": sim.Object{
			"lines_of_code": sim.Object{"added_count": p.lines, "removed_count": p.lines / 4}, "distinct_session_count": (p.lines + 99) / 100,
			"commit_count": p.lines / 120, "pull_request_count": p.lines / 400, "artifacts_created_count": 0,
		}}
		chat := maps.Clone(noChat())
		chat["message_count"] = p.messages
		rows[i]["chat_metrics"] = chat
	}
	return sim.OK(sim.Object{"data": rows, "next_page": sim.Nullable(next)})
}

type personActivity struct {
	Actor
	lines, messages int64
}

func (o Options) activityOn(c *sim.Call, days period.Range) []personActivity {
	var sums sim.Tally[string, personActivity]
	of := func(a Actor) *personActivity { return sums.At(a.UserID, personActivity{Actor: a}) }
	for day := range days.Days() {
		used := c.Usage(day)
		for use := range o.uses(used) {
			if use.Email == "" {
				continue
			}
			p := of(use.Actor)
			p.lines += use.Lines
			if use.Product != claudeCode {
				p.messages += use.Requests
			}
		}
		for _, chat := range Of(used).WithinSeat {
			of(chat.Actor).messages += chat.Messages
		}
	}
	for _, m := range members(c.Company()) {
		of(actorOf(m))
	}
	slices.SortFunc(sums.Rows, func(a, b personActivity) int { return strings.Compare(a.Email, b.Email) })
	return sums.Rows
}

// each returns an object that has one value under each of some names, already encoded as it is in every row.
func each(names, suffix string, value any) json.RawMessage {
	object := sim.Object{}
	for name := range strings.FieldsSeq(names) {
		object[name+suffix] = value
	}
	return sim.JSON(http.StatusOK, object).Body
}

func zeros(names string) json.RawMessage { return each(names, "_count", 0) }

var toolActions = sync.OnceValue(func() json.RawMessage {
	return each("edit multi_edit notebook_edit write", "_tool", zeros("accepted rejected"))
})

const tools = "connectors_used distinct_connectors_used distinct_skills_used message "

var noChat = sync.OnceValue(func() sim.Object {
	counts := sim.Object{}
	for name := range strings.FieldsSeq(tools + "distinct_artifacts_created distinct_conversation distinct_files_uploaded distinct_projects_created " +
		"distinct_projects_used distinct_shared_artifacts_viewed shared_conversations_viewed thinking_message") {
		counts[name+"_count"] = 0
	}
	return counts
})

// otherActivity is the products that nobody in the company uses.
var otherActivity = sync.OnceValue(func() sim.Object {
	return sim.Object{
		"cowork_metrics": zeros(tools + "action artifacts_created dispatch_turn distinct_plugins_used distinct_session edit_tool file_edit " +
			"multi_edit_tool notebook_edit_tool plugins_used sessions_with_file_edits skills_used write_tool"),
		"office_metrics":  each("excel outlook powerpoint word", "", zeros(tools+"distinct_session skills_used")),
		"design_metrics":  zeros("distinct_projects_created distinct_projects_used distinct_session message"),
		"science_metrics": zeros("delegation distinct_session message remote_compute_job skills_used"),

		"web_search_count": 0, "distinct_user_count": nil, "claude_apps_tagged_request_count": nil,
		"connector_file_download_count": nil, "connector_file_upload_count": nil,
	}
})

func (o Options) summaries(c *sim.Call) (sim.Reply, *sim.Refusal) {
	c.Require("starting_date", "ending_date")
	days := c.Days("starting_date", "ending_date", period.Range{})
	days.End--
	if refused := o.checkReady(c, days); refused != nil {
		return sim.Reply{}, refused
	}
	active := func(days period.Range) int {
		people := map[string]bool{}
		for day := range days.Days() {
			for use := range o.uses(c.Usage(day)) {
				people[use.UserID] = true
			}
		}
		delete(people, "")
		return len(people)
	}
	rows := []sim.Object{}
	for day := range days.Days() {
		row := sim.Object{"starting_at": day.Start(), "ending_at": day.End(), "assigned_seat_count": len(members(c.Company())), "pending_invite_count": 0}
		for span, n := range map[string]int{"daily": 1, "weekly": 7, "monthly": 30} {
			row[span+"_active_user_count"] = active(period.Ending(day, n))
			row[span+"_adoption_rate"] = nil
			row["cowork_"+span+"_active_user_count"] = 0
		}
		rows = append(rows, row)
	}
	return sim.OK(sim.Object{"data": rows, "next_page": nil})
}
