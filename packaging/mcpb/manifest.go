package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// A manifest is manifest.json, in version 0.3 of the MCPB format.
type manifest struct {
	ManifestVersion  string        `json:"manifest_version"`
	Name             string        `json:"name"`
	DisplayName      string        `json:"display_name"`
	Version          string        `json:"version"`
	Description      string        `json:"description"`
	Author           author        `json:"author"`
	Homepage         string        `json:"homepage"`
	License          string        `json:"license"`
	Server           server        `json:"server"`
	ToolsGenerated   bool          `json:"tools_generated"`
	PromptsGenerated bool          `json:"prompts_generated"`
	Compatibility    compatibility `json:"compatibility"`
	UserConfig       form          `json:"user_config"`
}

type author struct {
	Name string `json:"name"`
}

type server struct {
	Type       string `json:"type"`
	EntryPoint string `json:"entry_point"`
	Launch     launch `json:"mcp_config"`
}

type launch struct {
	Command string            `json:"command"`
	Args    []string          `json:"args"`
	Env     map[string]string `json:"env"`
}

type compatibility struct {
	Platforms []string `json:"platforms"`
}

// A field is something that Claude Desktop asks for and passes on in a variable. None is required, since any one
// vendor, or the demo, is enough.
type field struct {
	variable    string
	Type        string `json:"type"`
	Title       string `json:"title"`
	Description string `json:"description"`
	Default     any    `json:"default"` // a string or a bool, by Type
	Sensitive   bool   `json:"sensitive,omitempty"`
}

func (f field) key() string { return strings.ToLower(f.variable) }

// A form is its fields in the order in which they are asked for.
type form []field

// MarshalJSON writes an object in the form's order, which a map would lose.
func (f form) MarshalJSON() ([]byte, error) {
	members := make([]string, len(f))
	for i, field := range f {
		value, err := json.Marshal(field)
		if err != nil {
			return nil, err
		}
		members[i] = fmt.Sprintf("%q:%s", field.key(), value)
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

// newForm begins with each vendor's keys and what must go with them, since most people need nothing else.
// Base URLs that have a default come last.
func newForm(list []*vendors.Vendor) form {
	var keys, others, urls form
	for _, vendor := range list {
		for _, setting := range vendor.Settings() {
			field := field{variable: setting.Name, Type: "string", Title: setting.Title, Description: setting.Help, Default: setting.Default, Sensitive: setting.Secret}
			if !strings.Contains(field.Title, vendor.Title) {
				field.Title = vendor.Title + ": " + field.Title
			}
			isURL := setting.Name == vendor.BaseURL.Name
			switch {
			case isURL && setting.Default != "":
				urls = append(urls, field)
			case isURL || setting.Secret || slices.ContainsFunc(vendor.Scope, func(scope vendors.Setting) bool { return scope.Name == setting.Name }):
				keys = append(keys, field)
			default:
				others = append(others, field)
			}
		}
	}
	general := form{
		{
			variable: "ANALYTICS_MCP_DEMO", Type: "boolean", Default: false, Title: "Demo",
			Description: "Answer from simulated vendors with invented data. No key is needed.",
		},
		{
			variable: "ANALYTICS_MCP_READ_ONLY", Type: "boolean", Default: false, Title: "Read only",
			Description: "Leave out the tool that changes budgets.",
		},
		{
			variable: "ANALYTICS_MCP_PEOPLE", Type: "file", Default: "", Title: "People file",
			Description: "A CSV with an email column, and optionally name, team and aliases. Questions about teams need it.",
		},
		{
			variable: "ANALYTICS_MCP_BUDGETS", Type: "file", Default: "", Title: "Budgets file",
			Description: "A CSV of name and usd_per_month. A name is company, a team, an email, or each person.",
		},
	}
	return slices.Concat(keys, general, others, urls)
}

func newManifest(goos, version string, list []*vendors.Vendor) (manifest, error) {
	platform := goos
	entryPoint := "server/analytics-mcp"
	switch goos {
	case "darwin", "linux":
	case "windows":
		platform = "win32"
		entryPoint += ".exe"
	default:
		return manifest{}, fmt.Errorf("a bundle cannot be for %q: use darwin, linux or windows", goos)
	}
	var titles []string
	for _, v := range list {
		titles = append(titles, v.Title)
	}
	fields := newForm(list)
	env := map[string]string{}
	for _, f := range fields {
		env[f.variable] = "${user_config." + f.key() + "}"
	}
	return manifest{
		ManifestVersion: "0.3",
		Name:            "analytics-mcp",
		DisplayName:     "AI usage analytics",
		Version:         version,
		Description:     "Answers questions about your company's usage and credits in " + strings.Join(titles, ", ") + ".",
		Author:          author{Name: "The analytics-mcp authors"},
		Homepage:        "https://github.com/analyticsmcp/analytics-mcp",
		License:         "MIT",
		Server: server{
			Type: "binary", EntryPoint: entryPoint,
			Launch: launch{Command: "${__dirname}/" + entryPoint, Args: []string{}, Env: env},
		},
		ToolsGenerated:   true,
		PromptsGenerated: true,
		Compatibility:    compatibility{Platforms: []string{platform}},
		UserConfig:       fields,
	}, nil
}
