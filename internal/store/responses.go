package store

import (
	"context"
	"database/sql"
	"time"
)

const (
	keepResponses = 35 * 24 * time.Hour
	maxResponses  = 10_000
)

// Response is a cached reply.
type Response struct {
	FetchedAt time.Time
	ETag      string
	Data      []byte
}

// Response returns the reply stored under name, or ErrNotFound.
func (s *Store) Response(ctx context.Context, name string) (Response, error) {
	return one(ctx, s, func(r *Response) []any { return []any{timeIn{&r.FetchedAt}, &r.ETag, &r.Data} },
		`SELECT fetched_at, etag, data FROM analytics_responses WHERE name = $1`, name)
}

// ResponseSize returns the bytes of the reply stored under name without reading it, or ErrNotFound.
func (s *Store) ResponseSize(ctx context.Context, name string) (int, error) {
	return one(ctx, s, func(size *int) []any { return []any{size} }, `SELECT length(data) FROM analytics_responses WHERE name = $1`, name)
}

// PutResponse stores a reply in place of any older one.
func (s *Store) PutResponse(ctx context.Context, name string, response Response) error {
	_, err := s.exec(ctx, name, `
		INSERT INTO analytics_responses (name, fetched_at, etag, data) VALUES ($1, $2, $3, $4)
		ON CONFLICT (name) DO UPDATE SET fetched_at = excluded.fetched_at, etag = excluded.etag, data = excluded.data`,
		name, millis(response.FetchedAt), response.ETag, response.Data)
	return err
}

// DropResponses removes and counts the replies whose names start with prefix, and that were fetched before that time, if one is given.
func (s *Store) DropResponses(ctx context.Context, prefix string, before time.Time) (dropped int, err error) {
	err = s.write(ctx, prefix, func(ctx context.Context, tx *sql.Tx) error {
		result, err := tx.ExecContext(ctx, `DELETE FROM analytics_responses WHERE substr(name, 1, $1) = $2 AND (fetched_at < $3 OR $4)`,
			len(prefix), prefix, millis(before), before.IsZero())
		if err != nil {
			return err
		}
		rows, err := result.RowsAffected()
		dropped = int(rows)
		return err
	})
	return dropped, err
}

// eraseResponses drops them all, since a reply to a question about one person need not name them.
func (s *sweep) eraseResponses(ctx context.Context) (err error) {
	s.erased.Replies, err = s.store.DropResponses(ctx, "", time.Time{})
	return err
}
