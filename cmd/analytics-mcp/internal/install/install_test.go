package install

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// newRequest returns a request with one secret, whose files all lie in the returned folder.
func newRequest(t *testing.T, client string) (Request, string) {
	dir := t.TempDir()
	return Request{
		Shell:  os.Getenv,
		Client: client, Config: filepath.Join(dir, "settings"), Program: filepath.Join(dir, "analytics-mcp"),
		Secrets: map[string]string{"A_KEY": " hunter2\n"}, SecretsDir: filepath.Join(dir, "secrets"),
	}, dir
}

func write(t *testing.T, path, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func names(t *testing.T, dir string) []string {
	t.Helper()
	found, err := fs.Glob(os.DirFS(dir), "*")
	require.NoError(t, err)
	return found
}

func apply(t *testing.T, r Request) Result {
	t.Helper()
	result, err := Apply(r)
	require.NoError(t, err)
	return result
}

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes and links")
	}
}

func TestEveryClientGetsThePrintedEntryAndNoSecret(t *testing.T) {
	for _, c := range clients() {
		t.Run(c.name, func(t *testing.T) {
			r, dir := newRequest(t, c.name)
			r.Config = filepath.Join(dir, "new", "settings")
			r.Env = map[string]string{"A_KEY": "hunter2", "A_URL": "https://example.com/?a&b"}
			printed, err := Entry(r)
			require.NoError(t, err)
			assert.Empty(t, names(t, dir))

			result := apply(t, r)
			assert.Equal(t, Result{Config: r.Config, Changed: true, Changes: result.Changes, Next: c.next}, result)
			assert.NotContains(t, strings.Join(result.Changes, " "), "hunter2")
			assert.Equal(t, printed, read(t, r.Config))
			secret := filepath.Join(r.SecretsDir, "A_KEY")
			assert.Equal(t, "hunter2", read(t, secret))

			want := tree{"command": r.Program, "args": []any{}, "env": tree{"A_KEY_FILE": secret, "A_URL": r.Env["A_URL"]}}
			if c.name == "vscode" || c.name == "claude-code" {
				want["type"] = "stdio"
			}
			got, err := c.format.decode([]byte(printed))
			require.NoError(t, err)
			assert.Equal(t, tree{c.servers: tree{"analytics": want}}, got)
		})
	}
}

func TestOnlyAChangeMakesABackupAndNoneIsOverwritten(t *testing.T) {
	r, dir := newRequest(t, "cursor")
	r.Flags = []Flag{{Name: "--read-only", Words: []string{"--read-only"}}}
	write(t, r.Config, `{"a": 1}`)
	first := apply(t, r)
	installed := read(t, r.Config)
	assert.False(t, apply(t, r).Changed)

	r.Secrets["A_KEY"] = "rotated"
	assert.Contains(t, apply(t, r).Changes[0], "replaced the secret in ")
	assert.Equal(t, "rotated", read(t, filepath.Join(r.SecretsDir, "A_KEY")))
	assert.Equal(t, []string{"secrets", "settings", "settings.bak"}, names(t, dir))

	r.Flags[0].Words = nil
	second := apply(t, r)
	assert.Equal(t, `{"a": 1}`, read(t, first.Backup))
	assert.Equal(t, installed, read(t, second.Backup))
	assert.Equal(t, []string{"removed --read-only"}, second.Changes)
}

func TestAFileThatIsNotUnderstoodIsLeftAlone(t *testing.T) {
	for _, c := range []struct{ client, text, says string }{
		{"vscode", "{\n\"servers\": ", "not valid JSON"},
		{"vscode", "{\n\"a\": 1\n\"b\": 2}", "line 3, column 1"},
		{"vscode", "/* open", "not valid JSON"},
		{"vscode", "[]", "where a JSON object belongs"},
		{"vscode", "null", "where a JSON object belongs"},
		{"vscode", `{"servers": []}`, `"servers" holds a list`},
		{"vscode", `{"servers": {"analytics": {"env": "x"}}}`, `"servers.analytics.env" holds`},
		{"vscode", `{"servers": {"b": {}}, "servers": {}}`, `"servers" twice`},
		{"vscode", "\xff\xfe{\x00}\x00", "saved as UTF-8"},
		{"codex", "a = 1\nb = \n", "line 2"},
		{"codex", "[a]\n[a]\n", "not valid TOML"},
		{"codex", "[[mcp_servers.analytics]]\n", `"mcp_servers.analytics" holds a list`},
		{"codex", "[mcp_servers.analytics.command]\n", "cannot be edited safely"},
	} {
		r, dir := newRequest(t, c.client)
		write(t, r.Config, c.text)
		_, err := Apply(r)
		require.ErrorContains(t, err, c.says, c.text)
		require.ErrorContains(t, err, r.Config+" was left as it is")
		assert.Equal(t, c.text, read(t, r.Config))
		assert.Equal(t, []string{"settings"}, names(t, dir))
	}
}

func TestABadRequestWritesNothing(t *testing.T) {
	for says, spoil := range map[string]func(*Request){
		"choose one of claude-desktop, claude-code, cursor, vscode, windsurf, gemini, codex": func(r *Request) { r.Client = "ed" },

		"must be absolute":   func(r *Request) { r.Program = "analytics-mcp" },
		`--name is "a.b"`:    func(r *Request) { r.Name = "a.b" },
		"folder for secrets": func(r *Request) { r.SecretsDir = "" },
		"A_KEY is empty":     func(r *Request) { r.Secrets["A_KEY"] = "\n" },
		`"a/b" cannot name`:  func(r *Request) { r.Secrets["a/b"] = "x" },
		"not valid UTF-8":    func(r *Request) { r.Flags = []Flag{{Words: []string{"caf\xe9"}}} },
		"it is a folder":     func(r *Request) { r.Config = filepath.Dir(r.Config) },
	} {
		r, dir := newRequest(t, "cursor")
		spoil(&r)
		_, err := Apply(r)
		require.ErrorContains(t, err, says)
		assert.Empty(t, names(t, dir))
	}
}

func TestSettingsSavedMeanwhileAreNotOverwritten(t *testing.T) {
	r, _ := newRequest(t, "claude-code")
	write(t, r.Config, "{}")
	file, err := readSettings(r.Config)
	require.NoError(t, err)
	write(t, r.Config, "theirs")
	_, err = file.replace([]byte("ours"))
	require.ErrorContains(t, err, "another program")
	assert.Equal(t, "theirs", read(t, r.Config))
}

func TestSettingsKeepTheirModeAndTheRestIsOwnerOnly(t *testing.T) {
	needUnix(t)
	r, _ := newRequest(t, "cursor")
	secret := filepath.Join(r.SecretsDir, "A_KEY")
	write(t, r.Config, "{}")
	require.NoError(t, os.Chmod(r.Config, 0o664))
	backup := apply(t, r).Backup
	require.NoError(t, os.Chmod(secret, 0o644))
	apply(t, r)

	for path, want := range map[string]fs.FileMode{r.Config: 0o664, backup: 0o600, secret: 0o600, r.SecretsDir: 0o700} {
		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.Equal(t, want, info.Mode().Perm(), path)
	}
}

func TestALinkStaysALink(t *testing.T) {
	needUnix(t)
	for _, dangling := range []bool{false, true} {
		r, dir := newRequest(t, "cursor")
		target := filepath.Join(dir, "dotfiles", "mcp.json")
		if !dangling {
			write(t, target, "{}")
		}
		require.NoError(t, os.Symlink("dotfiles/mcp.json", r.Config))
		apply(t, r)

		link, err := os.Readlink(r.Config)
		require.NoError(t, err)
		assert.Equal(t, "dotfiles/mcp.json", link)
		assert.Contains(t, read(t, target), `"analytics"`)
		assert.Equal(t, []string{"mcp.json"}, names(t, filepath.Dir(target)))
	}
}

func TestGoRunsBinariesAreTemporary(t *testing.T) {
	for path, want := range map[string]bool{
		"/tmp/go-build123/b001/exe/analytics-mcp":                    true,
		"/cache/ab/" + strings.Repeat("ab", 32) + "-d/analytics-mcp": true,
		"/home/me/go/bin/analytics-mcp":                              false,
		"/home/me/go-build/analytics-mcp":                            false,
	} {
		assert.Equal(t, want, isTemporary(path), path)
	}
}
