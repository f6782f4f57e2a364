package install

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

// A client is a program that starts MCP servers from a settings file.
type client struct {
	name    string
	format  format
	servers string // the top-level key that holds the servers
	typed   bool   // whether an entry states its transport
	file    func(system) string
	next    string
}

func clients() []client {
	return []client{
		{
			name: "claude-desktop", format: jsonFormat{}, servers: "mcpServers", file: system.claudeDesktop,
			next: "Quit Claude Desktop completely, then open it again.",
		},
		{
			name: "claude-code", format: jsonFormat{}, servers: "mcpServers", typed: true,
			file: func(s system) string { return filepath.Join(s.dir("CLAUDE_CONFIG_DIR"), ".claude.json") },
			next: "Restart Claude Code in a folder that you trust, as it starts servers in no other; /mcp shows the server.",
		},
		{
			name: "cursor", format: jsonFormat{}, servers: "mcpServers",
			file: func(s system) string { return filepath.Join(s.home, ".cursor", "mcp.json") },
			next: "Restart Cursor.",
		},
		{
			name: "vscode", format: jsonFormat{}, servers: "servers", typed: true,
			file: func(s system) string { return filepath.Join(s.appSettings(), "Code", "User", "mcp.json") },
			next: `In VS Code, run "MCP: List Servers" and start this one.`,
		},
		{
			name: "windsurf", format: jsonFormat{}, servers: "mcpServers", file: system.windsurf,
			next: "Restart Windsurf or Devin Desktop.",
		},
		{
			name: "gemini", format: jsonFormat{}, servers: "mcpServers",
			file: func(s system) string { return filepath.Join(s.dir("GEMINI_CLI_HOME"), ".gemini", "settings.json") },
			next: "Restart Gemini CLI in a folder that you trust, as it starts servers in no other; /mcp shows the server.",
		},
		{
			name: "codex", format: tomlFormat{}, servers: "mcp_servers",
			file: func(s system) string { return filepath.Join(s.dir("CODEX_HOME", ".codex"), "config.toml") },
			next: "Restart Codex; /mcp shows the server.",
		},
	}
}

// Clients returns the names that Request.Client takes.
func Clients() []string {
	var names []string
	for _, c := range clients() {
		names = append(names, c.name)
	}
	return names
}

func findClient(name string) (client, error) {
	for _, client := range clients() {
		if strings.EqualFold(client.name, name) {
			return client, nil
		}
	}
	return client{}, fmt.Errorf("unknown client %q: choose one of %s", name, strings.Join(Clients(), ", "))
}

// configPath returns the absolute path of the given file, or else of the client's user-level one.
func (c client) configPath(given string, shell settings.Lookup) (string, error) {
	if given != "" {
		return filepath.Abs(given)
	}
	home, err := settings.HomeFromVariable()
	if err != nil {
		return "", fmt.Errorf("finding the settings of %s: %w. Name the file with --config", c.name, err)
	}
	home, fault := settings.FolderPath("HOME", home)
	folderIn := func(variable string) string {
		given := strings.TrimSpace(shell(variable))
		if given == "" {
			return ""
		}
		folder, err := settings.FolderPath(variable, given)
		fault = cmp.Or(fault, err)
		return folder
	}
	path := c.file(system{goos: runtime.GOOS, home: home, getenv: folderIn})
	return path, fault
}

// A system is what decides where a client keeps its files.
type system struct {
	goos, home string
	getenv     func(string) string
}

// dir returns the folder that the variable names, or else the one at fallback under the home folder.
func (s system) dir(variable string, fallback ...string) string {
	return cmp.Or(s.getenv(variable), filepath.Join(s.home, filepath.Join(fallback...)))
}

// appSettings returns the folder in which desktop applications keep their settings.
func (s system) appSettings() string {
	switch s.goos {
	case "darwin":
		return filepath.Join(s.home, "Library", "Application Support")
	case "windows":
		return s.dir("APPDATA", "AppData", "Roaming")
	default:
		return s.dir("XDG_CONFIG_HOME", ".config")
	}
}

// claudeDesktop prefers the store build's private copy of %APPDATA%, which hides the real one from that build.
func (s system) claudeDesktop() string {
	const name = "claude_desktop_config.json"
	usual := filepath.Join(s.appSettings(), "Claude", name)
	if s.goos != "windows" {
		return usual
	}
	packages := filepath.Join(s.dir("LOCALAPPDATA", "AppData", "Local"), "Packages")
	entries, _ := os.ReadDir(packages) // Without the folder there is no store build.
	var candidates []string
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "Claude_") {
			candidates = append(candidates, filepath.Join(packages, entry.Name(), "LocalCache", "Roaming", "Claude", name))
		}
	}
	// A new private file would hide the servers of a usual one that is in use.
	candidates = append(candidates, usual)
	for _, path := range candidates {
		if exists(path) {
			return path
		}
	}
	return candidates[0]
}

// windsurf prefers the file of Devin Desktop, as Windsurf is now called, where that has left its folder.
func (s system) windsurf() string {
	const name = "mcp_config.json"
	devin := filepath.Join(s.dir("XDG_CONFIG_HOME", ".config"), "devin")
	if s.goos == "windows" {
		devin = filepath.Join(s.appSettings(), "devin")
	}
	newer := filepath.Join(devin, name)
	older := filepath.Join(s.home, ".codeium", "windsurf", name)
	if exists(newer) || exists(devin) && !exists(older) {
		return newer
	}
	return older
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
