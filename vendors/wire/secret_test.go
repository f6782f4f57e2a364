package wire_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

func TestASecretsFileIsReadAgainOnceTheSecretIsRejected(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	write := func(key string) { require.NoError(t, os.WriteFile(path, []byte(key), 0o600)) }
	write("admin-1")
	s := serving(t, "KEY_FILE="+path).OK("{}").Reply(401, "").Reply(401, `"not admin-1 or admin-2"`).Reply(401, "").OK("{}")
	a, key := s.Account(), s.Account().DataKey()
	require.True(t, a.Client.SecretStartsWith("admin-"))
	sends := func(want string) error {
		_, err := send(t, s)
		assert.Equal(t, "Bearer "+want, s.Requests[len(s.Requests)-1].Header.Get("Authorization"))
		return err
	}

	write("admin-2")
	require.NoError(t, sends("admin-1"))
	assert.Equal(t, key, a.DataKey())
	assert.Equal(t, wire.OldSecret, failure(t, sends("admin-1")).Fault)
	require.ErrorContains(t, sends("admin-2"), "not [secret] or [secret]); put a valid one in the file that KEY_FILE names")

	write("another-kind")
	assert.Equal(t, wire.BadSecret, failure(t, sends("admin-2")).Fault)
	rejected := a.DataKey()
	write("admin-3")
	assert.NotEqual(t, rejected, a.DataKey(), "a new secret does not sit out the old one's back-off")
	require.NoError(t, sends("admin-3"))
	assert.NotEqual(t, key, a.DataKey())

	_, err := send(t, serving(t).Reply(401, ""))
	assert.ErrorContains(t, err, "put a valid one in KEY and restart the server")
}

func TestTheHomeFolderIsFilledInHoweverItIsWritten(t *testing.T) {
	home, err := os.UserHomeDir()
	require.NoError(t, err)
	for _, start := range []string{"~", "$HOME", "${HOME}", "${env:HOME}", "${userHome}", "%UserProfile%"} {
		assert.Equal(t, filepath.Join(home, "a", "b"), settings.ExpandHome(start+"/a/b"))
	}
	for path, placeholder := range map[string]string{
		"${workspaceFolder}/a": "${workspaceFolder}", `%APPDATA%\a`: "%APPDATA%", "$DATA/a": "$DATA", "/a/${USER}.db": "${USER}.db",
		"/a/~/100%/$5.csv": "", "~draft.csv": "", "~ana/a": "~ana", "": "",
	} {
		assert.Equal(t, path, settings.ExpandHome(path))
		assert.Equal(t, placeholder, settings.Unfilled(path))
	}
}
