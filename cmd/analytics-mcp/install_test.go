package main

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

type entry struct {
	Command string
	Args    []string
	Env     map[string]string
}

func newInstaller(t *testing.T) shell {
	sh, original := newShell(t), findProgram
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); regexp.MustCompile(`(?i)_PROXY|^SSL_CERT_|^PG`).MatchString(name) {
			t.Setenv(name, "")
		}
	}
	findProgram = func() (string, error) { return filepath.Join(sh.home, "analytics-mcp"), nil }
	t.Cleanup(func() { findProgram = original })
	return sh
}

func (sh shell) entryIn(settings string) entry {
	return decoded[struct{ MCPServers map[string]entry }](sh, settings).MCPServers["analytics"]
}

func TestAnInstalledEntryWorksAndHoldsNoSecret(t *testing.T) {
	sh := newInstaller(t)
	simulator := sh.withVendors()
	assert.Contains(t, sh.ok("install cursor"), "Installed in ")
	assert.Contains(t, sh.ok("install cursor"), "is up to date")
	assert.Empty(t, simulator.Requests(""))

	settings := sh.read(filepath.Join(".cursor", "mcp.json"))
	installed := sh.entryIn(settings)
	assert.Equal(t, filepath.Join(sh.home, "analytics-mcp"), installed.Command)
	assert.Equal(t, []string{"--keep-days", "35"}, installed.Args)

	client := newShell(t)
	for name, value := range installed.Env {
		t.Setenv(name, value)
	}
	checked := client.ok("status --check")
	for _, v := range all.Vendors() {
		assert.Contains(t, checked, "Check of "+v.Name+": ok")
		assert.NotContains(t, settings, simulator.Env()[v.Secrets[0].Name])
	}
}

func TestInstallPassesOnFlagsWithFullPaths(t *testing.T) {
	sh := newInstaller(t)
	sh.withVendors()
	installed := sh.entryIn(sh.ok("install cursor --print --demo --read-only --toolsets Usage --quota-share 0.5 --keep-days 0 --people ~/staff.csv --store ~/my.db"))
	assert.Equal(t, []string{
		"--store", filepath.Join(sh.home, "my.db"), "--demo", "--read-only", "--toolsets", "usage", "--quota-share", "0.5",
		"--keep-days", "0", "--people", filepath.Join(sh.home, "staff.csv"),
	}, installed.Args)
	assert.Empty(t, installed.Env, "the demo takes no vendor's settings")
}

func TestInstallPrintWritesNothingAndShowsNoSecret(t *testing.T) {
	sh := newInstaller(t)
	t.Setenv("AUGMENT_API_TOKEN", "hunter2")
	printed := sh.ok("install cursor --print --store postgres://me:hunter2@db.example.com/usage")
	assert.NotContains(t, printed, "hunter2")
	assert.ElementsMatch(t, []string{"ANALYTICS_MCP_STORE_FILE", "AUGMENT_API_TOKEN_FILE"}, slices.Collect(maps.Keys(sh.entryIn(printed).Env)))
	written, err := os.ReadDir(sh.home)
	require.NoError(t, err)
	assert.Empty(t, written)
}

func TestInstallKeepsSettingsThatComeFromFiles(t *testing.T) {
	sh := newInstaller(t)
	sh.write("token", "hunter2\n")
	sh.write("store", "~/shared.db\n")
	t.Setenv("AUGMENT_API_TOKEN_FILE", "~/token")
	t.Setenv("ANALYTICS_MCP_STORE_FILE", "~/store")
	assert.NotContains(t, sh.ok("install cursor --config mine.json"), "To turn a vendor on")
	installed := sh.entryIn(sh.read("mine.json"))
	assert.Equal(t, map[string]string{"AUGMENT_API_TOKEN_FILE": filepath.Join(sh.home, "token")}, installed.Env)
	assert.Equal(t, []string{"--store", filepath.Join(sh.home, "shared.db"), "--keep-days", "35"}, installed.Args)
}

func TestInstallRefusesWhatWouldNotWork(t *testing.T) {
	sh := newInstaller(t)
	assert.Contains(t, sh.fails("install emacs"), "claude-desktop")
	t.Setenv("GEAI_API_KEY", "hunter2")
	assert.Contains(t, sh.fails("install cursor"), "GEAI_API_BASE_URL")
	assert.NoDirExists(t, ".cursor")

	t.Setenv("GEAI_API_KEY", "")
	assert.Contains(t, sh.ok("install cursor"), "To turn a vendor on")
}

func TestANewSecretReplacesTheVendorsOtherKind(t *testing.T) {
	sh := newInstaller(t)
	sh.write("mine.json", `{"mcpServers": {"analytics": {"env": {"GEAI_API_KEY": "old", "GEAI_API_KEY_FILE": "/old", "SCOPIX_API_KEY_FILE": "/kept"}}}}`)
	t.Setenv("GEAI_OAUTH_ACCESS_TOKEN", "new")
	t.Setenv("GEAI_PROJECT_ID", "p1")
	t.Setenv("GEAI_API_BASE_URL", "https://example.com")
	sh.ok("install cursor --config mine.json")
	assert.ElementsMatch(t, []string{"GEAI_OAUTH_ACCESS_TOKEN_FILE", "GEAI_PROJECT_ID", "GEAI_API_BASE_URL", "SCOPIX_API_KEY_FILE"},
		slices.Collect(maps.Keys(sh.entryIn(sh.read("mine.json")).Env)))
}

func TestInstallWarnsOfAPeopleFileThatCannotBeUsed(t *testing.T) {
	sh := newInstaller(t)
	_, stderr, err := sh.try("install cursor --people staff.csv")
	require.NoError(t, err)
	assert.Regexp(t, `^Warning: people file .*staff.csv: .*--people`, stderr)

	sh.write("staff.csv", "email,team\na@example.com,Web\n")
	_, stderr, err = sh.try("install cursor --people staff.csv")
	require.NoError(t, err)
	assert.Empty(t, stderr)
}

func TestAPathThatStartsWithATildeNeverMakesSuchAFolder(t *testing.T) {
	for variable, c := range map[string]struct{ client, file string }{
		"CLAUDE_CONFIG_DIR": {"claude-code", ".claude.json"}, "CODEX_HOME": {"codex", "config.toml"}, "GEMINI_CLI_HOME": {"gemini", ".gemini/settings.json"},
	} {
		t.Run(variable, func(t *testing.T) {
			sh, elsewhere := newInstaller(t), t.TempDir()
			t.Chdir(elsewhere)
			for _, unfilled := range []string{"~ana", "~ana/moved", "$DATA/moved"} {
				t.Setenv(variable, unfilled)
				assert.Regexp(t, variable+" has .* give the full path", sh.fails("install "+c.client))
			}
			t.Setenv(variable, "~/moved")
			t.Setenv("SSL_CERT_FILE", "~/ca.pem")
			sh.ok("install " + c.client)
			assert.Contains(t, sh.read(filepath.Join(sh.home, "moved", c.file)), "ca.pem")
			assert.Equal(t, filepath.Join(sh.home, "ca.pem"), sh.entryIn(sh.ok("install cursor --print")).Env["SSL_CERT_FILE"])

			assert.Contains(t, sh.fails("install cursor --store ~ana/store.db"), `--store has "~ana"`)
			sh.write(filepath.Join(sh.home, "where"), "~ana/store.db")
			t.Setenv(settings.Prefix+"_STORE_FILE", "~/where")
			assert.Contains(t, sh.fails("token create reports"), `has "~ana"`)
			t.Setenv(settings.Prefix+"_STORE_FILE", "")
			t.Setenv("HOME", "~")
			t.Setenv("USERPROFILE", "~")
			assert.Contains(t, sh.fails("install cursor"), `HOME has "~"`)
			assert.Contains(t, sh.fails("token create reports"), `HOME has "~"`)

			made, err := os.ReadDir(elsewhere)
			require.NoError(t, err)
			assert.Empty(t, made)
		})
	}
}
