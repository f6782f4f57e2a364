// Package token owns the HTTP server's access tokens: making, listing and revoking them, and telling whose a secret is.
package token

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// prefix starts every secret, so that a person or a secret scanner can recognise one.
const prefix = "amcp_"

const (
	secretBytes = 32
	maxName     = 64
	member      = "member"
	reader      = "reader"
	admin       = "admin"
)

// Create stores a new token and returns its secret, which cannot be had again. A lifetime of 0 never ends.
// user is a member's address, or "".
func Create(ctx context.Context, db *store.Store, name, role, user string, lifetime time.Duration) (secret string, err error) {
	address, isAddress := caller.Address(strings.TrimSpace(user))
	switch {
	case !validName(name):
		return "", fmt.Errorf("%q cannot name a token: use up to %d ASCII letters, digits and . _ - @, starting with a letter or digit",
			plain.Clip(name, 80), maxName)
	case role != member && role != reader && role != admin:
		return "", fmt.Errorf("%q is not a role: use %s, %s or %s", plain.Clip(role, 80), member, reader, admin)
	case user != "" && role != member:
		return "", fmt.Errorf("--user would not keep the role %s from anyone's figures: add --role %s, or leave --user out", role, member)
	case user != "" && !isAddress:
		return "", fmt.Errorf("--user %q is not an email address: give one, such as ana@example.com", plain.Clip(user, 80))
	case lifetime < 0:
		return "", fmt.Errorf("a token cannot last %s: give a time such as 90d, or none for a token that never expires", lifetime)
	}
	var random [secretBytes]byte
	_, _ = rand.Read(random[:]) // never fails
	secret = prefix + hex.EncodeToString(random[:])

	now, err := db.Now(ctx)
	if err != nil {
		return "", err
	}
	token := store.Token{Name: name, Hash: hash(secret), Role: role, User: address, CreatedAt: now}
	if lifetime > 0 {
		token.ExpiresAt = now.Add(lifetime)
	}
	added, err := db.AddToken(ctx, token)
	if err != nil {
		return "", err
	}
	if !added {
		return "", fmt.Errorf("a token named %q already exists: choose another name, or first run `analytics-mcp token revoke %s`", name, name)
	}
	return secret, nil
}

// Revoke deletes a token, and frees its name.
func Revoke(ctx context.Context, db *store.Store, name string) error {
	if validName(name) {
		if deleted, err := db.DeleteToken(ctx, name); err != nil || deleted {
			return err
		}
	}
	return fmt.Errorf("no token is named %q in %s: `analytics-mcp token list` shows the names", plain.Clip(name, 80), db.Name())
}

// Table describes every token, as lines of text.
func Table(ctx context.Context, db *store.Store) (string, error) {
	tokens, now, err := all(ctx, db)
	if err != nil {
		return "", err
	}
	if len(tokens) == 0 {
		return "There are no tokens. Make one with `analytics-mcp token create NAME --role reader`.\n", nil
	}
	table := plain.NewTable("name", "role", "user", "created", "expires", "last used")
	for _, token := range tokens {
		expires := when(token.ExpiresAt)
		if !live(token, now) {
			expires += " (expired)"
		}
		table.Add(token.Name, token.Role, token.User, when(token.CreatedAt), expires, when(token.LastUsedAt))
	}
	return table.String(), nil
}

// AnyLive reports whether there is a token that has not expired.
func AnyLive(ctx context.Context, db *store.Store) (bool, error) {
	tokens, now, err := all(ctx, db)
	return slices.ContainsFunc(tokens, func(t store.Token) bool { return live(t, now) }), err
}

func all(ctx context.Context, db *store.Store) (tokens []store.Token, now time.Time, err error) {
	if tokens, err = db.Tokens(ctx); err == nil {
		now, err = db.Now(ctx)
	}
	return tokens, now, err
}

// live takes the store's time, so that replicas agree whatever their own clocks say.
func live(t store.Token, now time.Time) bool { return t.ExpiresAt.IsZero() || now.Before(t.ExpiresAt) }

func when(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}

// A secret is too random to guess, so its hash needs neither salt nor slowness.
func hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Names are ASCII so that one cannot pass for another in the budget history.
func validName(name string) bool {
	for i, r := range name {
		alphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
		if !alphanumeric && (i == 0 || !strings.ContainsRune("._-@", r)) {
			return false
		}
	}
	return name != "" && len(name) <= maxName
}
