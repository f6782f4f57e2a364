// Package resources owns the MCP resources: the status, the glossary, a page on each vendor, period summaries
// and the chart page.
package resources

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/tools/chart/chartpage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

const (
	markdown      = "text/markdown"
	statusURI     = "analytics://status"
	glossaryURI   = "analytics://glossary"
	vendorsPrefix = "analytics://vendors/"
	reportsPrefix = "analytics://reports/"
)

// Set is the resources that a server offers. Whatever needs a vendor goes through Tools, and so keeps their promises.
type Set struct {
	Tools   *tools.Set
	Vendors []*vendors.Vendor
}

// reader returns a resource's text. name is the variable part of a template's URI.
type reader func(ctx context.Context, name string) (string, error)

// needs has the right that each resource takes, by its URI up to any variable.
var needs = map[string]access.Right{
	statusURI: access.Totals, glossaryURI: access.Totals, vendorsPrefix: access.Totals, chartpage.URI: access.Totals,
	reportsPrefix: access.People,
}

func hidden(ctx context.Context, uri string) bool {
	prefix, _, _ := strings.Cut(uri, "{")
	return !caller.From(ctx).Allows(needs[prefix])
}

// Register adds the resources to an MCP server.
func (s Set) Register(srv *server.MCPServer) {
	add := func(uri, name, description, mimeType string, read reader) {
		srv.AddResource(mcp.Resource{URI: uri, Name: name, Description: description, MIMEType: mimeType}, handler(uri, mimeType, read))
	}
	addTemplate := func(prefix, variable, name, description string, read reader) {
		template := mcp.NewResourceTemplate(prefix+"{"+variable+"}", name, mcp.WithTemplateDescription(description), mcp.WithTemplateMIMEType(markdown))
		srv.AddResourceTemplate(template, handler(prefix, markdown, read))
	}

	add(statusURI, "Status", "Which vendors are on, what is left of each quota, and which days are held.", "application/json", s.status)
	add(glossaryURI, "Glossary", "Each metric, unit and period word, and which vendor has it.", markdown,
		func(context.Context, string) (string, error) { return Glossary(s.Vendors), nil })
	addTemplate(vendorsPrefix, "vendor", "Vendor", "One vendor's tools, limits, cadence and set-up.", s.vendor)
	if s.Tools.Has("usage_report") {
		addTemplate(reportsPrefix, "period", "Period summary", "What was paid, each vendor's totals, top users and top models for a period, such as last_week.", s.summary)
		add(chartpage.URI, "Usage chart", "The page that shows usage_chart's result.", chartpage.MIMEType,
			func(context.Context, string) (string, error) { return chartpage.HTML(), nil })
	}

	srv.GetHooks().AddAfterListResources(func(ctx context.Context, _ any, _ *mcp.ListResourcesRequest, r *mcp.ListResourcesResult) {
		r.Resources = slices.DeleteFunc(r.Resources, func(one mcp.Resource) bool { return hidden(ctx, one.URI) })
	})
	srv.GetHooks().AddAfterListResourceTemplates(func(ctx context.Context, _ any, _ *mcp.ListResourceTemplatesRequest, r *mcp.ListResourceTemplatesResult) {
		r.ResourceTemplates = slices.DeleteFunc(r.ResourceTemplates, func(t mcp.ResourceTemplate) bool { return hidden(ctx, t.URITemplate.Raw()) })
	})
}

func handler(prefix, mimeType string, read reader) func(context.Context, mcp.ReadResourceRequest) ([]mcp.ResourceContents, error) {
	return func(ctx context.Context, request mcp.ReadResourceRequest) ([]mcp.ResourceContents, error) {
		if hidden(ctx, prefix) {
			return nil, errors.New("this resource lists people, so a member may not read it; usage_report has totals, teams and your own figures")
		}
		name, err := url.PathUnescape(strings.TrimPrefix(request.Params.URI, prefix))
		if err != nil {
			return nil, err
		}
		text, err := read(ctx, name)
		if err != nil {
			return nil, err
		}
		return []mcp.ResourceContents{mcp.TextResourceContents{URI: request.Params.URI, MIMEType: mimeType, Text: text}}, nil
	}
}

func (s Set) status(ctx context.Context, _ string) (string, error) {
	result, err := s.Tools.Call(ctx, "usage_status", json.RawMessage("{}"))
	return string(result.Structured), err
}

func (s Set) vendor(_ context.Context, name string) (string, error) {
	for _, v := range s.Vendors {
		if strings.EqualFold(v.Name, name) {
			return "# " + v.Title + "\n\n" + VendorPage(v), nil
		}
	}
	return "", fmt.Errorf("there is no vendor %q; use one of: %s", plain.Line(name, 40), strings.Join(s.Complete("vendor", ""), ", "))
}

// Complete returns the values of a "vendor" or "period" argument that start with what has been typed.
func (s Set) Complete(argument, typed string) []string {
	values := []string{}
	switch argument {
	case "period":
		values = append(values, period.Words...)
	case "vendor":
		for _, v := range s.Vendors {
			values = append(values, v.Name)
		}
	}
	return slices.DeleteFunc(values, func(value string) bool { return !strings.HasPrefix(value, strings.ToLower(typed)) })
}

// CompleteResourceArgument implements server.ResourceCompletionProvider.
func (s Set) CompleteResourceArgument(_ context.Context, _ string, argument mcp.CompleteArgument, _ mcp.CompleteContext) (*mcp.Completion, error) {
	return &mcp.Completion{Values: s.Complete(argument.Name, argument.Value)}, nil
}
