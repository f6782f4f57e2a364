package tools

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/tools/chart"
)

// Register adds the tools to an MCP server. Each caller sees and reaches only those that they may use.
func (s *Set) Register(srv *server.MCPServer) {
	for _, tool := range s.tools {
		srv.AddTool(tool.definition(), s.handle)
	}
	server.WithToolFilter(func(ctx context.Context, registered []mcp.Tool) []mcp.Tool {
		visible := make([]mcp.Tool, 0, len(registered))
		// mcp-go has sorted them by name. Our own order puts the questions first, as some clients keep only the first 40.
		for _, tool := range s.List(ctx) {
			i := slices.IndexFunc(registered, func(definition mcp.Tool) bool { return definition.Name == tool.Name })
			if i >= 0 {
				visible = append(visible, registered[i])
			}
		}
		return visible
	})(srv)
	// A call to a tool that is filtered out never reaches handle.
	hooks := &server.Hooks{}
	hooks.AddOnError(func(ctx context.Context, _ any, _ mcp.MCPMethod, message any, err error) {
		if call, ok := message.(*mcp.CallToolRequest); ok && errors.Is(err, server.ErrToolNotFound) {
			s.logRefusal(ctx, call.Params.Name, notPermitted)
		}
	})
	server.WithHooks(hooks)(srv)
}

func (t *Tool) definition() mcp.Tool {
	d := mcp.Tool{
		Name: t.Name, Title: t.Title, Description: t.Description,
		RawInputSchema: portable(t.Input), RawOutputSchema: portable(t.output),
		// Hints that the protocol's defaults already give are left out, as every byte here is in the model's context.
		Annotations: mcp.ToolAnnotation{ReadOnlyHint: new(!t.Writes()), DestructiveHint: new(t.Writes())},
	}
	if t.local {
		d.Annotations.OpenWorldHint = new(false)
	}
	if t.page != "" {
		d.Meta = &mcp.Meta{AdditionalFields: map[string]any{"ui": map[string]string{"resourceUri": t.page}}}
	}
	return d
}

func (s *Set) handle(ctx context.Context, request mcp.CallToolRequest) (*mcp.CallToolResult, error) {
	if meta := request.Params.Meta; meta != nil && meta.ProgressToken != nil {
		defer reportProgress(ctx, meta.ProgressToken)()
	}
	if s.options.RequireApproval {
		ctx = WithApprover(ctx, elicitation(request))
	}
	// The parsed arguments have already rounded any long number.
	result, err := s.Call(ctx, request.Params.Name, request.Params.RawArguments)
	if question, ok := errors.AsType[*inputRequired](err); ok {
		return question.result, nil
	}
	if err != nil {
		return mcp.NewToolResultError(err.Error()), nil
	}
	reply := mcp.NewToolResultText(result.Text)
	reply.RawStructuredContent = result.Structured
	if result.Chart != nil {
		reply.Content = append(reply.Content, mcp.NewImageContent(base64.StdEncoding.EncodeToString(result.PNG), "image/png"))
		reply.Meta = &mcp.Meta{AdditionalFields: map[string]any{chart.MetaKey: result.Chart}}
	}
	return reply, nil
}

// reportProgress tells the client each second that the call is alive, until stop is called.
func reportProgress(ctx context.Context, token mcp.ProgressToken) (stop func()) {
	srv := server.ServerFromContext(ctx)
	stopping := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for seconds := 1; ; seconds++ {
			select {
			case <-stopping:
				return
			case <-ctx.Done():
				return
			case <-time.After(time.Second):
				// A client that has gone away needs no progress.
				_ = srv.SendNotificationToClient(ctx, "notifications/progress", map[string]any{
					"progressToken": token, "progress": seconds, "message": fmt.Sprintf("Waiting for the vendors (%d s)", seconds),
				})
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}
