package tools_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

func TestEveryToolKeepsTheRulesOfClients(t *testing.T) {
	p := apptest.New(t, sim.Options{}).WithEveryVendor().Start()
	w := dial(t, p)
	assert.Less(t, len(w.request("tools/list", "{}")), 70_000)
	assert.Less(t, len(dial(t, apptest.New(t, sim.Options{}).Start()).request("tools/list", "{}")), 50_000, "with the first four vendors")
	assert.Contains(t, p.Tools.Instructions(), "Begin with usage_report")

	require.Len(t, w.list(), len(p.Tools.List(p.Context)), "two tools share a name")
	for _, tool := range w.list() {
		t.Run(tool.Name, func(t *testing.T) {
			assert.Regexp(t, `^[a-z][a-z0-9_]{0,34}$`, tool.Name)
			assert.NotEmpty(t, tool.Title)
			assert.Regexp(t, `^[A-Z].*\.$`, tool.Description)
			assert.Less(t, len(tool.Description), 2000)
			assert.Less(t, len(tool.InputSchema), 5000)

			writes := strings.Contains(tool.Name, "_set_")
			assert.Equal(t, &writes, tool.Annotations.DestructiveHint)
			assert.Equal(t, new(!writes), tool.Annotations.ReadOnlyHint)

			for _, raw := range []json.RawMessage{tool.InputSchema, tool.OutputSchema} {
				assert.NotRegexp(t, `"(\$\w+|oneOf|anyOf|allOf)":`, string(raw))
				root := decoded[schemaNode](t, raw)
				assert.Equal(t, "object", root.Type)
				assert.NotNil(t, root.Properties)
				root.walk("", func(path string, n schemaNode) {
					assert.NotEmpty(t, n.Type, path)
					assert.Equal(t, n.Type == "array", n.Items != nil, path)
				})
			}
			decoded[schemaNode](t, tool.InputSchema).walk("", func(path string, n schemaNode) {
				assert.True(t, n.Description != "" || strings.HasSuffix(path, "[]"), "%s has no description", path)
			})
		})
	}
}

func TestEveryReadingToolAnswersWithNoArguments(t *testing.T) {
	apptest.Run(t, sim.Options{People: 40}, func(t *testing.T, s *apptest.Fixture) {
		w := dial(t, s.WithEveryVendor().Start())
		someone := augmentsim.Of(s.Usage(period.DayOf(apptest.Noon) - 1)).Activity[0].User
		for _, tool := range w.list() {
			if !*tool.Annotations.ReadOnlyHint {
				continue
			}
			time.Sleep(time.Minute) // the questions before it may have spent a vendor's quota
			sent := len(s.Requests(""))
			reply := w.call(tool.Name, "{}")
			if required := decoded[schemaNode](t, tool.InputSchema).Required; len(required) > 0 {
				assert.True(t, reply.IsError, tool.Name)
				assert.Contains(t, reply.Content[0].Text, required[0]+" is required")
				if required[0] != "user" {
					continue
				}
				reply = w.call(tool.Name, fmt.Sprintf(`{"user":%q}`, someone))
			}
			require.False(t, reply.IsError, "%s: %s", tool.Name, reply.Content[0].Text)
			assert.LessOrEqual(t, len(reply.Content[0].Text), 8000, tool.Name)
			assert.LessOrEqual(t, len(reply.StructuredContent), 8000, tool.Name)

			envelope := decoded[answer.Envelope](t, reply.StructuredContent)
			assert.Equal(t, period.DayOf(apptest.Noon), envelope.Today, tool.Name)
			assert.NotNil(t, envelope.Notes, tool.Name)
			assert.NotNil(t, envelope.Sources, tool.Name)
			for _, line := range append(envelope.Caveats(), envelope.Notes...) {
				assert.Contains(t, reply.Content[0].Text, line, "the text of %s must stand alone", tool.Name)
			}
			if open := tool.Annotations.OpenWorldHint; open != nil && !*open {
				assert.Len(t, s.Requests(""), sent, "%s says that it reaches no vendor", tool.Name)
			}
		}
	})
}

func TestEmptyAnswersFitTheirOutputSchemas(t *testing.T) {
	apptest.Run(t, sameCredits(), func(t *testing.T, s *apptest.Fixture) {
		w := dial(t, s.WithEveryVendor().Start())
		for _, tool := range w.list() {
			if *tool.Annotations.ReadOnlyHint && len(decoded[schemaNode](t, tool.InputSchema).Required) == 0 {
				reply := w.call(tool.Name, "{}")
				assert.False(t, reply.IsError, "%s: %s", tool.Name, reply.Content[0].Text)
			}
		}
	})
}

func TestSettingsAndRoleChooseWhatIsListed(t *testing.T) {
	s := apptest.New(t, sim.Options{}).WithEveryVendor()
	names := func(p *apptest.Process) (listed []string) {
		for _, tool := range dial(t, p).list() {
			listed = append(listed, tool.Name)
		}
		return listed
	}
	everything := names(s.Start())
	keeping := func(keep func(name string) bool) []string {
		return slices.DeleteFunc(slices.Clone(everything), func(name string) bool { return !keep(name) })
	}

	for _, v := range all.Vendors() {
		for _, e := range v.Endpoints {
			assert.Contains(t, everything, v.Name+"_"+e.Name)
		}
		assert.Equal(t, keeping(func(name string) bool { return strings.HasPrefix(name, v.Name+"_") || name == "usage_status" }),
			names(s.Start(func(c *app.Config) { c.Toolsets = []string{v.Name} })))
	}

	reading := keeping(func(name string) bool { return !strings.Contains(name, "_set_") })
	reader := s.Start()
	reader.Context = caller.With(context.Background(), caller.Caller{Name: "token:reports", View: access.Reader})
	for _, p := range []*apptest.Process{reader, s.Start(func(c *app.Config) { c.ReadOnly = true })} {
		assert.Equal(t, reading, names(p))
		assert.Contains(t, p.Refusal("augment_set_budget_overrides", "{}"), "there is no tool")
	}

	clear(s.Settings)
	assert.Equal(t, keeping(func(name string) bool { return strings.HasPrefix(name, "usage_") }), names(s.Start()))
	assert.Empty(t, s.Requests(""))
}

// Each line of released.txt is a tool, "arguments" or "result", and names that users depend on. Add to it at a release.
func TestReleasedNamesStillExist(t *testing.T) {
	present := map[string][]string{}
	for _, tool := range dial(t, apptest.New(t, sim.Options{}).WithEveryVendor().Start()).list() {
		for part, raw := range map[string]json.RawMessage{"arguments": tool.InputSchema, "result": tool.OutputSchema} {
			key := tool.Name + " " + part
			present[key] = []string{}
			decoded[schemaNode](t, raw).walk("", func(path string, n schemaNode) {
				present[key] = append(present[key], path+":"+n.Type)
				for _, value := range n.Enum {
					present[key] = append(present[key], path+"="+value)
				}
			})
		}
	}
	released, err := os.ReadFile(filepath.Join("testdata", "released.txt"))
	require.NoError(t, err)
	require.NotEmpty(t, released)
	for line := range strings.Lines(string(released)) {
		words := strings.Fields(line)
		key := strings.Join(words[:2], " ")
		if assert.NotNil(t, present[key], "%s is gone", words[0]) {
			assert.Subset(t, present[key], words[2:], key)
		}
	}
}

func TestTheQuestionsAreListedFirst(t *testing.T) {
	apptest.Run(t, sim.Options{People: 1}, func(t *testing.T, s *apptest.Fixture) {
		listed := dial(t, s.WithEveryVendor().Start()).list()
		assert.Equal(t, "usage_report", listed[0].Name)
		for i, tool := range listed {
			assert.Equal(t, i < 9, strings.HasPrefix(tool.Name, "usage_"), tool.Name)
		}
	})
}
