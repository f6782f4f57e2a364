package store

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	postgresTimeout = 20 * time.Second
	connectTimeout  = 3 * time.Second
)

type postgres struct{ url string }

// parse refuses a URL with an @ past its host. That is a password with an unescaped /, ? or # in it,
// parts of which would be taken for the port or the database, and shown.
func (d postgres) parse() (*url.URL, bool) {
	u, err := url.Parse(d.url)
	if err != nil || !strings.HasPrefix(d.url, "postgres://") && !strings.HasPrefix(d.url, "postgresql://") {
		return nil, false
	}
	firstParameter, _, _ := strings.Cut(u.RawQuery, "=")
	return u, !strings.Contains(u.EscapedPath()+firstParameter+u.Fragment, "@")
}

func (d postgres) name() string {
	u, ok := d.parse()
	if !ok {
		return "URL"
	}
	return u.Scheme + "://" + u.Host + u.Path
}

func (postgres) advice() string {
	return "check the database and --store. No vendor is asked until it is back, which is noticed without a restart"
}

func (postgres) blobType() string { return "BYTEA" }

func (d postgres) connect() (pools, error) {
	config, err := pgx.ParseConfig(d.url)
	if _, ok := d.parse(); !ok || err != nil {
		// The parser's own message may quote the password.
		return pools{}, errors.New("it is not a valid URL of the form postgres://user:password@host/database, " +
			"with any punctuation in the password percent-encoded")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	db := stdlib.OpenDB(*config)
	db.SetMaxOpenConns(10)
	db.SetMaxIdleConns(10)
	db.SetConnMaxIdleTime(5 * time.Minute)
	return pools{reader: db, writer: db}, nil
}

func (postgres) prepare(context.Context, pools) error { return nil }

// Other tables are no obstacle here, as a database is often shared and ours have a prefix.
func (postgres) tables(ctx context.Context, q querier) (ours, others int, err error) {
	err = q.QueryRowContext(ctx, `
		SELECT COUNT(*) FROM pg_tables WHERE tablename = 'analytics_format' AND schemaname = current_schema()`).Scan(&ours)
	return ours, 0, err
}

// lock first sets up the transaction, rather than the connection, which may be a pooler's. Under a stricter isolation, a writer
// would not see what the one that it waited for wrote. Without the timeout, a replica that is cut off would keep the lock.
func (postgres) lock(ctx context.Context, tx *sql.Tx, key string) error {
	if _, err := tx.ExecContext(ctx, `SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '10s'`); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('analytics-mcp ' || $1, 0))`, key)
	return err
}

func (postgres) now(ctx context.Context, q querier) (now time.Time, err error) {
	err = q.QueryRowContext(ctx, `SELECT clock_timestamp()`).Scan(&now)
	return now, err
}

func (postgres) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, postgresTimeout)
}
