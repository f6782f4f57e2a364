package tools_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai/geaisim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

var draws = flag.Int("member.draws", 1, "random calls for each argument of each tool that a member has")

// audit is a server with every vendor on, and what its members must never read. The first person is the member.
type audit struct {
	t          *testing.T
	reader     wire
	members    []wire
	own, other sim.Person
	dice       *rand.Rand
	answered   int

	mu      sync.Mutex
	secrets map[string]bool
}

// identifiers finds the values in a vendor's reply that stand for a person.
var identifiers = regexp.MustCompile(`"(?i:\w*email\w*|\w*login|user_?(?:id|name)|service_account_name|api_key_name)":"?([^",}]{6,})`)

func newAudit(t *testing.T, s *apptest.Fixture) *audit {
	everyone := s.People()
	a := &audit{t: t, own: everyone[0], other: everyone[1], dice: rand.New(rand.NewPCG(1, 2)), secrets: map[string]bool{"tiger": true}}
	file := "email,name,team,aliases\n"
	for i, p := range everyone {
		team, alias := []string{"Data", "Web", "Tiger"}[min(2, i/6)], fmt.Sprintf("handle%02d", i)
		file += strings.Join([]string{p.Email, p.Name, team, alias}, ",") + "\n"
		if mailbox, _, _ := strings.Cut(p.Email, "@"); i > 0 {
			a.secrets[mailbox], a.secrets[strings.ToLower(p.Name)], a.secrets[alias] = true, true, true
		}
	}
	directory, err := people.Parse([]byte(file + ",Left Out,Data,\n"))
	require.NoError(t, err)
	s.SetBudget(a.other.Email, "1")
	s.Intercept(func(_ sim.Request, honest func() sim.Reply) sim.Reply {
		reply := honest()
		a.mu.Lock()
		defer a.mu.Unlock()
		for _, found := range identifiers.FindAllSubmatch(reply.Body, -1) {
			if id := strings.ToLower(string(found[1])); !strings.HasPrefix(id, "ana") {
				a.secrets[id] = true
			}
		}
		return reply
	})
	for _, v := range s.WithEveryVendor().Start().Usage.Accounts {
		if v.Seats != nil {
			s.Settings[v.SeatPriceSetting()] = "30"
		}
	}
	budgets, err := budgetfile.Parse([]byte("name,usd_per_month\n" + a.other.Email + ",much\nTige,5\n"))
	require.NoError(t, err)
	p := s.Start(func(c *app.Config) {
		c.People, c.Budgets, c.Demo = people.Fixed(directory), budgetfile.Fixed(budgets), true
	})
	a.reader = dial(t, p)
	for _, user := range []string{a.own.Email, ""} {
		a.members = append(a.members, wire{t, caller.With(t.Context(), caller.Caller{Name: "token:m", View: access.Member(user)}), a.reader.srv})
	}
	return a
}

// ask sends a request as a reader, to warm every cache, and then as each member. What was typed may come back.
func (a *audit) ask(method, params string) {
	apptest.Exchange[json.RawMessage](a.reader.ctx, a.t, a.reader.srv, method, params)
	for _, m := range a.members {
		reply := strings.ToLower(string(apptest.Exchange[json.RawMessage](m.ctx, a.t, m.srv, method, params)))
		if !strings.Contains(reply, `"iserror":true`) {
			a.answered++
		}
		reply = picture.ReplaceAllString(reply, "")
		a.mu.Lock()
		for secret := range a.secrets {
			if at := strings.Index(reply, secret); at >= 0 && !strings.Contains(strings.ToLower(params), secret) {
				a.t.Errorf("%s %s gave a member %q: %s", method, params, secret, reply[max(0, at-200):min(len(reply), at+100)])
				break
			}
		}
		a.mu.Unlock()
	}
}

var picture = regexp.MustCompile(`"data":"[^"]*"`)

// draw returns a value that fits a schema, and often one that is nearly somebody else's name.
func (a *audit) draw(name string, n schemaNode) any {
	pick := func(values ...string) string { return values[a.dice.IntN(len(values))] }
	switch {
	case n.Type == "object":
		object := map[string]any{}
		for _, name := range slices.Sorted(maps.Keys(n.Properties)) {
			often := name == "group_by" || strings.HasPrefix(name, "metric")
			if slices.Contains(n.Required, name) || !strings.HasSuffix(name, "_date") && (a.dice.IntN(6) == 0 || often && a.dice.IntN(6) > 0) {
				object[name] = a.draw(name, n.Properties[name])
			}
		}
		return object
	case n.Type == "array":
		return []any{a.draw(name, *n.Items), a.draw(name, *n.Items)}[a.dice.IntN(2):]
	case n.Type == "boolean":
		return true
	case n.Type != "string":
		return 1 + a.dice.IntN(30)
	case slices.Contains(n.Enum, "user"):
		return pick("user", "team", pick(n.Enum...), pick(n.Enum...))
	case n.Enum != nil:
		return pick(n.Enum...)
	case name == "period" || name == "compare_to":
		return pick("last_week", "last_3_days", "yesterday")
	case name == "sql":
		return pick("SELECT * FROM usage", "SELECT * FROM usage", "SELECT * FROM people", `SELECT * FROM main."PEOPLE"`, "SELECT nothing FROM usage")
	case name == "teams":
		return pick("Data", "(small teams)", "(no team)", "Tige", "We")
	case name == "models":
		return pick("*", "*a*", "ft")
	}
	return pick("me", "me", a.own.Name, a.other.Email, a.other.Email[:6], "handle0", "a", "example.com")
}

func (a *audit) callEveryTool(draws int) {
	for _, tool := range a.members[0].list() {
		schema := decoded[schemaNode](a.t, tool.InputSchema)
		a.answered = 0
		for range 1 + draws*len(schema.Properties) {
			arguments, err := json.Marshal(a.draw("", schema))
			require.NoError(a.t, err)
			a.ask("tools/call", fmt.Sprintf(`{"name":%q,"arguments":%s}`, tool.Name, arguments))
		}
		assert.True(a.t, draws == 0 || a.answered > 0, "refusals alone show nothing of %s", tool.Name)
	}
}

// groupByEverything leaves no dimension to chance.
func (a *audit) groupByEverything() {
	tools := a.reader.list()
	report := tools[slices.IndexFunc(tools, func(t listedTool) bool { return t.Name == "usage_report" })]
	for _, dimension := range decoded[schemaNode](a.t, report.InputSchema).Properties["group_by"].Items.Enum {
		a.ask("tools/call", fmt.Sprintf(`{"name":"usage_report","arguments":{"metric":"spend_usd","group_by":[%q],"limit":100}}`, dimension))
	}
}

type listedRest struct {
	Resources         []struct{ URI string }
	ResourceTemplates []struct{ URITemplate string }
	Prompts           []struct {
		Name      string
		Arguments []struct{ Name string }
	}
}

func (w wire) rest() (listed listedRest) {
	for _, method := range []string{"resources/list", "resources/templates/list", "prompts/list"} {
		require.NoError(w.t, json.Unmarshal(w.request(method, "{}"), &listed))
	}
	return listed
}

// readTheRest goes by the reader's lists, since what is not listed may still be asked for.
func (a *audit) readTheRest() {
	listed := a.reader.rest()
	for _, r := range listed.Resources {
		a.ask("resources/read", fmt.Sprintf(`{"uri":%q}`, r.URI))
	}
	for _, r := range listed.ResourceTemplates {
		prefix, variable, _ := strings.Cut(strings.TrimSuffix(r.URITemplate, "}"), "{")
		a.ask("completion/complete", fmt.Sprintf(`{"ref":{"type":"ref/resource","uri":%q},"argument":{"name":%q,"value":""}}`, r.URITemplate, variable))
		for _, value := range []string{"last_week", "augment"} {
			a.ask("resources/read", fmt.Sprintf(`{"uri":%q}`, prefix+value))
		}
	}
	for _, p := range listed.Prompts {
		a.ask("prompts/get", fmt.Sprintf(`{"name":%q}`, p.Name))
		for _, argument := range p.Arguments {
			a.ask("completion/complete", fmt.Sprintf(`{"ref":{"type":"ref/prompt","name":%q},"argument":{"name":%q,"value":""}}`, p.Name, argument.Name))
		}
	}
}

// personalLabels is a company in which the second person has put their name on things.
func personalLabels() sim.Options {
	return sim.Options{People: 15, NoQuota: true, Edit: func(_ period.Day, u *sim.Usage) {
		day := geaisim.Of(u)
		day.Uses = append(day.Uses, geaisim.Use{
			User: "bo.lindqvist@example.com", Project: "handle01's sandbox", Agent: "Bo Lindqvist", Model: "ft:gpt-5:bo.lindqvist:1",
			APIToken: "t", Requests: 9000, InputTokens: 9e9, Cost: 9e9,
		})
	}}
}

func TestNothingThatAMemberCanAskNamesAnybodyElse(t *testing.T) {
	apptest.Run(t, personalLabels(), func(t *testing.T, s *apptest.Fixture) {
		a := newAudit(t, s)
		a.callEveryTool(*draws)
		a.groupByEverything()
		a.readTheRest()

		for _, status := range []int{http.StatusBadRequest, http.StatusInternalServerError} {
			time.Sleep(72 * time.Hour)
			s.Intercept(func(sim.Request, func() sim.Reply) sim.Reply {
				return sim.JSON(status, sim.Object{"error": "no seat (or none yet) for " + a.other.Email})
			})
			require.Contains(t, a.reader.call("usage_report", "{}").Content[0].Text, a.other.Email)
			a.callEveryTool(0)
		}
	})
}

func TestAMemberIsOfferedOnlyWhatDeclaresSo(t *testing.T) {
	apptest.Run(t, sameCredits(), func(t *testing.T, s *apptest.Fixture) {
		reader := dial(t, s.Start())
		member := wire{t, caller.With(t.Context(), caller.Caller{Name: "token:m", View: access.Member("")}), reader.srv}
		var names []string
		for _, tool := range member.list() {
			names = append(names, tool.Name)
		}
		assert.ElementsMatch(t, []string{"usage_report", "usage_query", "usage_person", "usage_forecast", "usage_chart", "usage_status"}, names)
		before := reader.rest()
		assert.Regexp(t, `^{\[{\S+glossary} {\S+status} {ui:\S+}\] \[{\S+vendors/{vendor}}\] \[{budget_review .* {weekly_report [^ ]*}\]}$`, fmt.Sprint(member.rest()))
		assert.Equal(t, before, reader.rest())

		refused := func(method, params string) {
			assert.NotEmpty(t, apptest.Exchange[struct{ Error json.RawMessage }](member.ctx, t, member.srv, method, params).Error, params)
		}
		refused("resources/read", `{"uri":"analytics://reports/last_week"}`)
		refused("prompts/get", `{"name":"seat_cleanup"}`)
		for _, tool := range reader.list() {
			if !slices.Contains(names, tool.Name) {
				refused("tools/call", fmt.Sprintf(`{"name":%q}`, tool.Name))
			}
		}
	})
}
