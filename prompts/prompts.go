// Package prompts owns the MCP prompts. A prompt is a list of steps, and a step is given only if its tool is listed.
package prompts

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/tools"
)

type prompt struct {
	name, title, description string
	arguments                []argument
	// steps may hold {name} for an argument's value. The prompt is offered only if its first step's tool is.
	steps   []step
	closing string
	needs   access.Right
}

func offered(ctx context.Context) []prompt {
	return slices.DeleteFunc(slices.Clone(catalogue), func(p prompt) bool { return !caller.From(ctx).Allows(p.needs) })
}

type argument struct {
	name, description, fallback string
	choices                     []string
	// check, if set, refuses a wrong value.
	check func(string) error
}

// step is given once for each listed tool whose name ends in tool, and only if the argument named by ifGiven was given.
type step struct{ tool, ifGiven, text string }

// Set is the prompts that a server offers.
type Set struct {
	Tools *tools.Set
}

// Register adds the prompts to an MCP server.
func (s Set) Register(srv *server.MCPServer) {
	server.WithPromptFilter(func(ctx context.Context, all []mcp.Prompt) []mcp.Prompt {
		allowed := offered(ctx)
		return slices.DeleteFunc(slices.Clone(all), func(d mcp.Prompt) bool {
			return !slices.ContainsFunc(allowed, func(p prompt) bool { return p.name == d.Name })
		})
	})(srv)
	for _, p := range catalogue {
		if !s.Tools.Has(p.steps[0].tool) {
			continue
		}
		definition := mcp.Prompt{Name: p.name, Title: p.title, Description: p.description}
		for _, a := range p.arguments {
			definition.Arguments = append(definition.Arguments, mcp.PromptArgument{Name: a.name, Description: a.description})
		}
		srv.AddPrompt(definition, func(ctx context.Context, request mcp.GetPromptRequest) (*mcp.GetPromptResult, error) {
			text, err := p.render(s.Tools.List(ctx), request.Params.Arguments)
			if err != nil {
				return nil, err
			}
			if !caller.From(ctx).Allows(access.People) {
				text += "\nBy user, the tools give only my own figures. So speak of me, and rank no people."
			}
			return mcp.NewGetPromptResult(p.description, []mcp.PromptMessage{mcp.NewPromptMessage(mcp.RoleUser, mcp.NewTextContent(text))}), nil
		})
	}
}

func (p prompt) render(listed []*tools.Tool, given map[string]string) (string, error) {
	var replacements []string
	for _, a := range p.arguments {
		value := strings.TrimSpace(given[a.name])
		if tools.Blank(value) {
			value = a.fallback
		}
		if a.check != nil {
			if err := a.check(value); err != nil {
				return "", err
			}
		}
		// Quoted, whatever was typed stays one value.
		replacements = append(replacements, "{"+a.name+"}", strconv.Quote(plain.Line(value, 200)))
	}
	fill := strings.NewReplacer(replacements...)

	lines := []string{p.description}
	for _, s := range p.steps {
		for _, t := range listed {
			if strings.HasSuffix(t.Name, s.tool) && (s.ifGiven == "" || !tools.Blank(given[s.ifGiven])) {
				lines = append(lines, fmt.Sprintf("%d. Call %s %s", len(lines), t.Name, fill.Replace(s.text)))
			}
		}
	}
	return strings.Join(append(lines, p.closing,
		"Use the tools' own figures, and never add credits across vendors. Say plainly which vendors or days were missing."), "\n"), nil
}

// CompletePromptArgument implements server.PromptCompletionProvider.
func (Set) CompletePromptArgument(ctx context.Context, name string, typed mcp.CompleteArgument, _ mcp.CompleteContext) (*mcp.Completion, error) {
	values := []string{}
	for _, p := range offered(ctx) {
		for _, a := range p.arguments {
			if p.name == name && a.name == typed.Name {
				values = append(values, a.choices...)
			}
		}
	}
	values = slices.DeleteFunc(values, func(value string) bool { return !strings.HasPrefix(value, strings.ToLower(typed.Value)) })
	return &mcp.Completion{Values: values}, nil
}
