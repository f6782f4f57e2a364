package token

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/storetest"
)

func emptyStore(t *testing.T) *store.Store { return storetest.Open(t, storetest.SQLite(t)) }

func create(t *testing.T, s *store.Store, name, role string, lifetime time.Duration) string {
	t.Helper()
	secret, err := Create(t.Context(), s, name, role, "", lifetime)
	require.NoError(t, err)
	return secret
}

func verifierOf(t *testing.T, s tokenStore) *Verifier {
	v := NewVerifier(s, slog.New(slog.DiscardHandler))
	t.Cleanup(v.Wait)
	return v
}

func TestSecretSignsInItsOwnerUntilRevoked(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		s := storetest.Open(t, location)
		reports, finance := create(t, s, "reports", reader, 0), create(t, s, "finance", admin, time.Hour)
		v := verifierOf(t, s)
		for secret, want := range map[string]caller.Caller{reports: {Name: "token:reports", View: access.Reader}, finance: {Name: "token:finance", View: access.Admin}} {
			got, err := v.Verify(t.Context(), secret)
			require.NoError(t, err)
			assert.Equal(t, want, got)
		}
		require.NoError(t, Revoke(t.Context(), s, "reports"))
		_, err := verifierOf(t, s).Verify(t.Context(), reports)
		assert.ErrorIs(t, err, ErrInvalid)
	})
}

func TestAMembersTokenCarriesTheirAddress(t *testing.T) {
	s := emptyStore(t)
	for name, user := range map[string]string{"ana": "Ana@Example.com", "wall": ""} {
		secret, err := Create(t.Context(), s, name, member, user, 0)
		require.NoError(t, err)
		got, err := verifierOf(t, s).Verify(t.Context(), secret)
		require.NoError(t, err)
		assert.Equal(t, caller.Caller{Name: "token:" + name, View: access.Member(strings.ToLower(user))}, got)
	}
	table, err := Table(t.Context(), s)
	require.NoError(t, err)
	assert.Contains(t, table, "| member | ana@example.com |")

	for _, user := range []string{"bo", " ", "Bo <bo@example.com>", "bo@example.com,ana@example.com"} {
		_, err = Create(t.Context(), s, "bo", member, user, 0)
		assert.ErrorContains(t, err, "not an email address", user)
	}
	_, err = Create(t.Context(), s, "bo", reader, "bo@example.com", 0)
	assert.ErrorContains(t, err, "add --role member")
}

func TestStoreHoldsNothingThatSignsIn(t *testing.T) {
	s := emptyStore(t)
	secret := create(t, s, "reports", reader, 0)
	assert.Regexp(t, `^amcp_[0-9a-f]{64}$`, secret)
	tokens, err := s.Tokens(t.Context())
	require.NoError(t, err)
	assert.NotContains(t, secret, tokens[0].Hash)
	for _, wrong := range []string{"", tokens[0].Hash, prefix + tokens[0].Hash, secret + "x", strings.ToUpper(secret)} {
		_, err = verifierOf(t, s).Verify(t.Context(), wrong)
		assert.ErrorIs(t, err, ErrInvalid)
	}
}

func TestBadTokensAreNotCreated(t *testing.T) {
	s := emptyStore(t)
	for _, name := range []string{"", "two words", "-flag", "a|b", "line\nbreak", "fіnance", strings.Repeat("n", 65)} {
		_, err := Create(t.Context(), s, name, reader, "", 0)
		assert.ErrorContains(t, err, "cannot name a token", name)
	}
	_, err := Create(t.Context(), s, "ana@example.com", "owner", "", 0)
	assert.EqualError(t, err, `"owner" is not a role: use member, reader or admin`)
	_, err = Create(t.Context(), s, "ana@example.com", reader, "", -time.Hour)
	assert.ErrorContains(t, err, "cannot last -1h")

	table, err := Table(t.Context(), s)
	require.NoError(t, err)
	assert.Contains(t, table, "There are no tokens")
}

func TestTakenNameKeepsItsToken(t *testing.T) {
	s := emptyStore(t)
	secret := create(t, s, "reports", reader, 0)
	_, err := Create(t.Context(), s, "reports", admin, "", 0)
	assert.ErrorContains(t, err, "token revoke reports")
	got, err := verifierOf(t, s).Verify(t.Context(), secret)
	require.NoError(t, err)
	assert.False(t, got.Allows(access.Writes))
}

func TestRevokingAnUnknownNameFails(t *testing.T) {
	assert.ErrorContains(t, Revoke(t.Context(), emptyStore(t), "reprots"), `no token is named "reprots"`)
}

func TestTableShowsExpiryAndUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := emptyStore(t)
		create(t, s, "trial", admin, time.Hour)
		secret := create(t, s, "reports", reader, 0)
		time.Sleep(2 * time.Hour)
		v := verifierOf(t, s)
		_, err := v.Verify(t.Context(), secret)
		require.NoError(t, err)
		v.Wait()

		table, err := Table(t.Context(), s)
		require.NoError(t, err)
		assert.Equal(t, `| name    | role   | created              | expires                        | last used            |
|---------|--------|----------------------|--------------------------------|----------------------|
| reports | reader | 2000-01-01 00:00 UTC | never                          | 2000-01-01 02:00 UTC |
| trial   | admin  | 2000-01-01 00:00 UTC | 2000-01-01 01:00 UTC (expired) | never                |
`, table)
	})
}
