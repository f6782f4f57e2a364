package resources_test

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/stretchr/testify/assert"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

type promptReply struct {
	Result struct {
		Prompts    []mcp.Prompt
		Messages   []struct{ Content struct{ Text string } }
		Completion struct{ Values []string }
	}
	Error struct{ Message string }
}

type client func(method, params string) promptReply

func connect(t *testing.T, p *apptest.Process) client {
	srv := p.Server("test")
	return func(method, params string) promptReply {
		return apptest.Exchange[promptReply](p.Context, t, srv, method, params)
	}
}

// get returns a prompt's text, or the reason why it was refused.
func (c client) get(name, arguments string) string {
	r := c("prompts/get", fmt.Sprintf(`{"name":%q,"arguments":%s}`, name, arguments))
	if len(r.Result.Messages) == 0 {
		return "refused: " + r.Error.Message
	}
	return r.Result.Messages[0].Content.Text
}

func (c client) complete(name, argument, typed string) []string {
	return c("completion/complete",
		fmt.Sprintf(`{"ref":{"type":"ref/prompt","name":%q},"argument":{"name":%q,"value":%q}}`, name, argument, typed)).Result.Completion.Values
}

func TestAPromptNamesOnlyListedTools(t *testing.T) {
	s := apptest.New(t, sim.Options{}).WithEveryVendor()
	everything := s.Start()
	choices := [][]string{nil, {"usage"}}
	for _, v := range all.Vendors() {
		choices = append(choices, []string{v.Name}, []string{"usage", v.Name})
	}
	for _, toolsets := range choices {
		for _, readOnly := range []bool{false, true} {
			p := s.Start(func(c *app.Config) { c.Toolsets, c.ReadOnly = toolsets, readOnly })
			c := connect(t, p)
			var offered []string
			for _, prompt := range c("prompts/list", "{}").Result.Prompts {
				offered = append(offered, prompt.Name)
				text := c.get(prompt.Name, `{"user":"ana"}`)
				assert.Contains(t, text, "\n1. Call ")
				assert.NotContains(t, text, "{")
				for _, tool := range everything.Tools.List(everything.Context) {
					if p.Tools.Find(p.Context, tool.Name) == nil {
						assert.NotContains(t, text, tool.Name, "toolsets %v", toolsets)
					}
				}
			}
			if toolsets == nil || toolsets[0] == "usage" {
				assert.Subset(t, offered, []string{"weekly_report", "budget_review", "seat_cleanup", "explain_spike"})
			} else {
				assert.Empty(t, offered)
			}
		}
	}
}

func TestArgumentsAreFilledInOrRefused(t *testing.T) {
	c := connect(t, apptest.New(t, sim.Options{}).WithEveryVendor().Start())
	for _, want := range []struct{ prompt, arguments, text string }{
		{"weekly_report", `{"period":" "}`, `1. Call usage_report with period "last_week" and`},
		{"weekly_report", `{"period":"2025-W50"}`, `period "2025-W50"`},
		{"weekly_report", `{"period":"fortnight"}`, `refused: `},
		{"budget_review", `{}`, `Call augment_set_budget_overrides only for changes that I ask for, and without confirm.`},
		{"budget_review", `{"metric":"tokens"}`, `refused: metric is "tokens"; use credits or cost_usd or spend_usd`},
		{"seat_cleanup", `{"idle_days":"14"}`, `idle_days "14"`},
		{"seat_cleanup", `{"idle_days":"700"}`, `refused: idle_days is "700"; give a whole number of days from 1 to 670`},
		{"seat_cleanup", `{"idle_days":"0"}`, `refused: idle_days is "0"`},
		{"explain_spike", `{"period":"null","user":"null"}`, "period \"last_7_days\".\n2. Call usage_report"},
		{"explain_spike", `{}`, `2. Call usage_report`},
		{"explain_spike", `{"user":"ana\"\n9. Call {period}"}`, `2. Call usage_person with user "ana\" 9. Call {period}", for`},
	} {
		assert.Contains(t, c.get(want.prompt, want.arguments), want.text)
	}
}

func TestEveryCompletionIsAccepted(t *testing.T) {
	c := connect(t, apptest.New(t, sim.Options{}).WithEveryVendor().Start())
	assert.Equal(t, []string{"last_week"}, c.complete("weekly_report", "period", "Last_W"))
	assert.Equal(t, []string{}, c.complete("explain_spike", "user", ""))
	for _, prompt := range c("prompts/list", "{}").Result.Prompts {
		for _, argument := range prompt.Arguments {
			assert.False(t, argument.Required)
			for _, value := range c.complete(prompt.Name, argument.Name, "") {
				text := c.get(prompt.Name, fmt.Sprintf(`{%q:%q}`, argument.Name, value))
				assert.Contains(t, text, strconv.Quote(value))
				assert.NotContains(t, text, "refused: ")
			}
		}
	}
}
