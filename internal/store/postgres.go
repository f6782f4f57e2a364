package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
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
	address, err := url.Parse(d.url)
	if err != nil || !strings.HasPrefix(d.url, "postgres://") && !strings.HasPrefix(d.url, "postgresql://") {
		return nil, false
	}
	firstParameter, _, _ := strings.Cut(address.RawQuery, "=")
	return address, !strings.Contains(address.EscapedPath()+firstParameter+address.Fragment, "@")
}

func (d postgres) name() string {
	address, ok := d.parse()
	if !ok {
		return "URL"
	}
	return address.Scheme + "://" + address.Host + address.Path
}

func (postgres) advice(error) string {
	return "check the database and --store. No vendor is asked until it is back, which is noticed without a restart"
}

func (postgres) blobType() string { return "BYTEA" }

// The planner's statistics hold samples of the rows, so they are made anew too.
func (postgres) compaction(tables []string) string {
	return `VACUUM (FULL, ANALYZE) ` + strings.Join(tables, ", ")
}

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
	// A connection to a standby would stay in the pool long after the address led to the primary again.
	if !strings.Contains(d.url, "target_session_attrs=") {
		config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	db := stdlib.OpenDB(*config)
	db.SetMaxOpenConns(10)
	db.SetMaxIdleConns(10)
	db.SetConnMaxIdleTime(5 * time.Minute)
	return pools{reader: db, writer: db}, nil
}

func (postgres) prepare(context.Context, pools) error { return nil }

// Other tables are no obstacle here, as a database is often shared and ours have a prefix.
func (postgres) tables(ctx context.Context, db querier) ([]string, error) {
	return scan(ctx, db, itself[string], `
		SELECT tablename FROM pg_tables WHERE tablename IN ($1, $2) AND schemaname = ANY (current_schemas(false))`, formatTable, stateTable)
}

// place has new tables made beside ours, wherever on the search path those are. It refuses to begin a store while
// another lies off the path, unless the URL chose the schema: two stores would be two quotas.
func (d postgres) place(ctx context.Context, tx *sql.Tx) error {
	var schema string
	var onPath bool
	err := tx.QueryRowContext(ctx, `
		SELECT quote_ident(schemaname), schemaname = ANY (current_schemas(false)) FROM pg_tables WHERE tablename = 'analytics_format'
		ORDER BY array_position(current_schemas(false), schemaname), schemaname LIMIT 1`).Scan(&schema, &onPath)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return nil
	case err != nil:
	case onPath:
		_, err = tx.ExecContext(ctx, `SELECT set_config('search_path', $1, true)`, schema)
	case !strings.Contains(d.url, "search_path"):
		err = &refusal{
			fmt.Sprintf("its tables are in the schema %s, which is not on this role's search path", schema),
			fmt.Sprintf("add search_path=%s to the URL's query and grant the role that schema, or name another there for a separate store", schema),
		}
	}
	return err
}

func (postgres) fault(err error) fault {
	const diskFull, undefinedTable, undefinedColumn, readOnly = "53100", "42P01", "42703", "25006"
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch failure.Code {
		case diskFull:
			return noRoom
		case undefinedTable, undefinedColumn, readOnly:
			return wrongDatabase
		}
	}
	return passing
}

// A server has no files that this process must watch or flush.
func (postgres) opened(context.Context, pools) bool { return false }
func (postgres) changed() bool                      { return false }
func (postgres) wrote()                             {}
func (postgres) flush(context.Context, pools) error { return nil }

// lock first sets up the transaction, rather than the connection, which may be a pooler's. Under a stricter isolation, a writer
// would not see what the one that it waited for wrote. Without the timeout, a replica that is cut off would keep the lock.
func (postgres) lock(ctx context.Context, tx *sql.Tx, key string) error {
	if _, err := tx.ExecContext(ctx, `SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '10s'`); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('analytics-mcp ' || $1, 0))`, key)
	return err
}

func (postgres) now(ctx context.Context, db querier) (now time.Time, err error) {
	err = db.QueryRowContext(ctx, `SELECT clock_timestamp()`).Scan(&now)
	return now, err
}

func (postgres) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, postgresTimeout)
}
