package install

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyTheFlagsThatARunSpeaksOfChange(t *testing.T) {
	days := Flag{Name: "--days", Variable: "DAYS", Words: []string{"--days", "35"}}
	usual := days
	usual.IfAbsent = true
	for _, c := range []struct {
		before string
		flag   Flag
		env    map[string]string
		after  string
	}{
		{"--read-only --later x", days, nil, "--read-only --later x --days 35"},
		{"--days=7 --read-only --days 8", days, nil, "--days 35 --read-only"},
		{"--days-off 2 --days 7", Flag{Name: "--days"}, nil, "--days-off 2"},
		{"--demo serve", Flag{Name: "--demo"}, nil, "serve"},
		{"", usual, nil, "--days 35"},
		{"--days 0", usual, nil, "--days 0"},
		{"", usual, map[string]string{"DAYS": "7"}, ""},
	} {
		assert.Equal(t, c.after, strings.Join(setFlags(strings.Fields(c.before), []Flag{c.flag}, c.env), " "), c.before)
	}
}

func TestAnotherServerOfTheSameNameGoesOnlyWhenAskedTo(t *testing.T) {
	for theirs, says := range map[string]string{
		`"url": "https://me:hunter2@stats.example.com/hunter2?key=hunter2"`:                  "(at stats.example.com)",
		`"command": "pipx", "args": ["run", "analytics-mcp"], "env": {"PROJECT": "hunter2"}`: `(started by "pipx")`,
		`"command": "/bin/analytics-mcp-server"`:                                             "analytics-mcp-server",
	} {
		r, dir := newRequest(t, "cursor")
		before := `{"mcpServers": {"analytics": {` + theirs + `}}}`
		write(t, r.Config, before)
		_, err := Apply(r)
		require.ErrorContains(t, err, says)
		assert.NotContains(t, err.Error(), "hunter2")
		assert.Equal(t, []string{"settings"}, names(t, dir))

		r.Name = "ai-usage"
		apply(t, r)
		assert.Contains(t, read(t, r.Config), theirs+`}, "ai-usage": {`)

		r.Name, r.Replace = "", true
		assert.Contains(t, apply(t, r).Changes[0], "replaced the other server")
		assert.NotRegexp(t, `hunter2|"run"|"pipx"|-server`, read(t, r.Config))
	}
}

func TestChangesAreToldWithoutPasswords(t *testing.T) {
	r, _ := newRequest(t, "cursor")
	write(t, r.Config, `{"mcpServers": {"analytics": {"command": "C:\\old\\analytics-mcp.exe",
		"args": ["--store", "postgres://me:hunter2@db.example.com/a", "--share", 0.5],
		"env": {"PROXY": "me:hunter2@old.example.com", "PROXY_FILE": "/p", "STORE": "/s", "MINE": "hunter2"}}}}`)
	r.Secrets, r.Env = nil, map[string]string{"PROXY": "new.example.com"}
	r.Flags = []Flag{{Name: "--store", Variable: "STORE", Words: []string{"--store", "/db"}}}
	result := apply(t, r)
	assert.Equal(t, []string{
		"set the command to " + r.Program + ` (it was C:\old\analytics-mcp.exe)`,
		"removed --store postgres://me:***@db.example.com/a", "added --store /db",
		"set PROXY to new.example.com (it was me:***@old.example.com)", "removed PROXY_FILE", "removed STORE",
	}, result.Changes)
	assert.Equal(t, []string{"--share 0.5", "MINE"}, result.Kept)
}

func TestTheProgramIsNamedByTheLinkThatStartedIt(t *testing.T) {
	needUnix(t)
	dir := t.TempDir()
	target, link, script := filepath.Join(dir, "1.0"), filepath.Join(dir, "link"), filepath.Join(dir, "analytics-mcp")
	require.NoError(t, os.WriteFile(target, []byte("binary"), 0o700))
	require.NoError(t, os.WriteFile(script, []byte("#!/usr/bin/python\n"), 0o700))
	require.NoError(t, os.Symlink(target, link))
	t.Setenv("PATH", dir)

	assert.Equal(t, link, asStarted(link, target))
	assert.Equal(t, link, asStarted("link", target))
	assert.Equal(t, target, asStarted("analytics-mcp", target), "another file is no way to this program")
	assert.False(t, isOurs(script, target))
}
