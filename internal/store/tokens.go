package store

import (
	"context"
	"database/sql"
	"time"
)

// Token is an access token for the HTTP server. Only its hash is kept.
type Token struct {
	Name, Hash, Role string
	// User is the email of the person who holds a member's token, if that is known.
	User string
	// ExpiresAt is zero for a token that does not expire, and LastUsedAt for one never used.
	CreatedAt, ExpiresAt, LastUsedAt time.Time
}

const selectTokens = `SELECT name, hash, role, email, created_at, expires_at, last_used_at FROM analytics_tokens `

func tokenFields(t *Token) []any {
	return []any{&t.Name, &t.Hash, &t.Role, &t.User, timeIn{&t.CreatedAt}, timeIn{&t.ExpiresAt}, timeIn{&t.LastUsedAt}}
}

// AddToken stores a token, or returns false if its name is taken.
func (s *Store) AddToken(ctx context.Context, token Token) (added bool, err error) {
	err = s.write(ctx, "tokens", func(ctx context.Context, tx *sql.Tx) error {
		// A release of format 1 would let a member in as a reader.
		if token.Role == "member" {
			if err := requireFormat(ctx, tx, 2); err != nil {
				return err
			}
		}
		added, err = affected(tx.ExecContext(ctx, `
			INSERT INTO analytics_tokens (name, hash, role, email, created_at, expires_at, last_used_at) VALUES ($1, $2, $3, $4, $5, $6, $7)
			ON CONFLICT DO NOTHING`, token.Name, token.Hash, token.Role, token.User, millis(token.CreatedAt), millis(token.ExpiresAt), millis(token.LastUsedAt)))
		return err
	})
	return added, err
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

var tokensBackup = backupRule{
	query: selectTokens,
	fields: func(r *Record) []any {
		r.Token = &Token{}
		return tokenFields(r.Token)
	},
	owns:    func(r Record) bool { return r.Token != nil },
	count:   func(c *Counts, r Record) { c.Tokens = append(c.Tokens, r.Token.Name) },
	restore: (*Restorer).addToken,
}

func (r *Restorer) addToken(ctx context.Context, record Record) (err error) {
	added := false
	if r.WithTokens && !record.Token.names(r.Forgotten) {
		added, err = r.Store.AddToken(ctx, *record.Token)
	}
	if added {
		r.Restored.Tokens = append(r.Restored.Tokens, record.Token.Name)
	} else {
		r.Restored.TokensLeft++
	}
	return err
}

func (s *sweep) eraseTokens(ctx context.Context) error {
	tokens, err := s.store.Tokens(ctx)
	if err != nil {
		return err
	}
	for _, token := range tokens {
		if !token.names(s.forgotten) {
			continue
		}
		if _, err := s.store.DeleteToken(ctx, token.Name); err != nil {
			return err
		}
		s.erased.Tokens = append(s.erased.Tokens, token.Name)
	}
	return nil
}

func (t Token) names(forgotten Eraser) bool {
	return forgotten.Has("", t.User) || forgotten.Has("", t.Name) || forgotten.Text(t.Name) != t.Name
}
