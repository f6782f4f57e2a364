package store

import (
	"context"
	"time"
)

// Token is an access token for the HTTP server. Only its hash is kept.
type Token struct {
	Name, Hash, Role string
	// ExpiresAt is zero for a token that does not expire, and LastUsedAt for one never used.
	CreatedAt, ExpiresAt, LastUsedAt time.Time
}

const selectTokens = `SELECT name, hash, role, created_at, expires_at, last_used_at FROM analytics_tokens `

func tokenFields(t *Token) []any {
	return []any{&t.Name, &t.Hash, &t.Role, timeIn{&t.CreatedAt}, timeIn{&t.ExpiresAt}, timeIn{&t.LastUsedAt}}
}

// AddToken stores a token, or returns false if its name is taken.
func (s *Store) AddToken(ctx context.Context, t Token) (bool, error) {
	return s.exec(ctx, "tokens", `
		INSERT INTO analytics_tokens (name, hash, role, created_at, expires_at, last_used_at) VALUES ($1, $2, $3, $4, $5, 0)
		ON CONFLICT (name) DO NOTHING`, t.Name, t.Hash, t.Role, millis(t.CreatedAt), millis(t.ExpiresAt))
}

// Tokens lists every token, by name.
func (s *Store) Tokens(ctx context.Context) ([]Token, error) {
	return list(ctx, s, tokenFields, selectTokens+`ORDER BY name`)
}

// TokenByHash returns a token, or ErrNotFound.
func (s *Store) TokenByHash(ctx context.Context, hash string) (Token, error) {
	return one(ctx, s, tokenFields, selectTokens+`WHERE hash = $1`, hash)
}

// MarkTokenUsed records when a token was last used.
func (s *Store) MarkTokenUsed(ctx context.Context, hash string, at time.Time) error {
	_, err := s.exec(ctx, "tokens", `UPDATE analytics_tokens SET last_used_at = $2 WHERE hash = $1`, hash, millis(at))
	return err
}

// DeleteToken removes a token, or returns false if there is none of that name.
func (s *Store) DeleteToken(ctx context.Context, name string) (bool, error) {
	return s.exec(ctx, "tokens", `DELETE FROM analytics_tokens WHERE name = $1`, name)
}
