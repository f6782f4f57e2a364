package tools_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// wire is a client that speaks JSON-RPC to a process's MCP server, which checks each result against its output schema.
type wire struct {
	t   *testing.T
	ctx context.Context
	srv *server.MCPServer
}

func dial(t *testing.T, p *apptest.Process) wire {
	srv := p.Server("test")
	server.WithOutputSchemaValidation()(srv)
	return wire{t, p.Context, srv}
}

// request returns the result of a request that must succeed.
func (w wire) request(method, params string) json.RawMessage {
	w.t.Helper()
	reply := apptest.Exchange[struct{ Result, Error json.RawMessage }](w.ctx, w.t, w.srv, method, params)
	require.Empty(w.t, string(reply.Error))
	return reply.Result
}

type listedTool struct {
	Name, Title, Description  string
	InputSchema, OutputSchema json.RawMessage
	Annotations               mcp.ToolAnnotation
	Meta                      struct{ UI struct{ ResourceURI string } } `json:"_meta"`
}

func (w wire) list() []listedTool {
	return decoded[struct{ Tools []listedTool }](w.t, w.request("tools/list", "{}")).Tools
}

type callReply struct {
	Content           []struct{ Type, Text, Data, MIMEType string }
	StructuredContent json.RawMessage
	IsError           bool
	Meta              map[string]json.RawMessage `json:"_meta"`
}

func (w wire) call(tool, arguments string) callReply {
	w.t.Helper()
	return decoded[callReply](w.t, w.request("tools/call", fmt.Sprintf(`{"name":%q,"arguments":%s}`, tool, arguments)))
}

// schemaNode cannot decode a type array, or the schema "true", neither of which all clients accept.
type schemaNode struct {
	Type, Description string
	Properties        map[string]schemaNode
	Items             *schemaNode
	Required, Enum    []string
}

// walk visits every schema below this one, with its dotted path. A list's items have the path of the list and "[]".
func (n schemaNode) walk(path string, visit func(path string, n schemaNode)) {
	for _, name := range slices.Sorted(maps.Keys(n.Properties)) {
		inner := strings.TrimPrefix(path+"."+name, ".")
		visit(inner, n.Properties[name])
		n.Properties[name].walk(inner, visit)
	}
	if n.Items != nil {
		visit(path+"[]", *n.Items)
		n.Items.walk(path+"[]", visit)
	}
}

func decoded[T any](t *testing.T, data []byte) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal(data, &value), "%.300s", data)
	return value
}

// sameCredits is a company whose only usage is these Augment credits, on every day.
func sameCredits(uses ...augmentsim.CreditUse) sim.Options {
	return sim.Options{People: 10, Edit: func(_ period.Day, u *sim.Usage) { *u = sim.UsageOf(&augmentsim.Day{Credits: slices.Clone(uses)}) }}
}

// crowdOf is a company in which user N of so many spends N Augment credits a day.
func crowdOf(people int) sim.Options {
	uses := make([]augmentsim.CreditUse, people)
	for i := range uses {
		uses[i] = augmentsim.CreditUse{User: fmt.Sprintf("user%04d@example.com", i+1), Model: "m", Credits: int64(i + 1)}
	}
	return sameCredits(uses...)
}

func replyWith(s *apptest.Fixture, body string) {
	s.Intercept(func(sim.Request, func() sim.Reply) sim.Reply { return sim.Reply{Body: []byte(body)} })
}
