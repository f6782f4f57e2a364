package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// These two tables show that a database is a store, and of which format.
const (
	formatTable = "analytics_format"
	stateTable  = "analytics_state"
)

// migrations[i] takes a store from format i to i+1. A released one never changes: append another, list any new table in
// tables, and add a store of the new format to testdata.
//
// analytics_state.format counts the migrations that have run. analytics_format.version is the format that a release must
// know to use the store. It is raised only once an earlier release would do harm, so that until then both can share it.
var migrations = []string{`
CREATE TABLE analytics_format (version INTEGER NOT NULL);
INSERT INTO analytics_format VALUES (0);

CREATE TABLE analytics_blocks (
	dataset TEXT NOT NULL, feed TEXT NOT NULL, first_day INTEGER NOT NULL, last_day INTEGER NOT NULL,
	fetched_at BIGINT NOT NULL, as_of BIGINT NOT NULL, people INTEGER NOT NULL, spent INTEGER NOT NULL,
	etag TEXT NOT NULL, digest BIGINT NOT NULL, data BLOB NOT NULL,
	PRIMARY KEY (dataset, feed, first_day, last_day)
);
CREATE TABLE analytics_responses (name TEXT PRIMARY KEY, fetched_at BIGINT NOT NULL, etag TEXT NOT NULL, data BLOB NOT NULL);
CREATE INDEX analytics_responses_by_age ON analytics_responses (fetched_at);

CREATE TABLE analytics_ledger (name TEXT PRIMARY KEY, updated_at BIGINT NOT NULL, state BLOB NOT NULL);
CREATE TABLE analytics_leases (name TEXT PRIMARY KEY, holder TEXT NOT NULL, expires_at BIGINT NOT NULL);

CREATE TABLE analytics_budget_writes (
	id TEXT PRIMARY KEY, team TEXT NOT NULL, previewed_at BIGINT NOT NULL,
	position BIGINT NOT NULL, sent_at BIGINT NOT NULL, settled BOOLEAN NOT NULL, data BLOB NOT NULL
);
CREATE TABLE analytics_tokens (
	name TEXT PRIMARY KEY, hash TEXT NOT NULL UNIQUE, role TEXT NOT NULL,
	created_at BIGINT NOT NULL, expires_at BIGINT NOT NULL, last_used_at BIGINT NOT NULL
);
`, `
UPDATE analytics_format SET version = 1;
CREATE TABLE analytics_state (format INTEGER NOT NULL, edition TEXT NOT NULL, probe BLOB NOT NULL);
INSERT INTO analytics_state VALUES (0, '', '');

CREATE TABLE analytics_notes (name TEXT PRIMARY KEY, noted_at BIGINT NOT NULL, data BLOB NOT NULL);
CREATE TABLE analytics_forgotten (hash TEXT PRIMARY KEY);
ALTER TABLE analytics_tokens ADD COLUMN email TEXT NOT NULL DEFAULT '';
`}

var (
	errNewer   = &refusal{"it was written by a newer release", "upgrade analytics-mcp, or point --store elsewhere. Nothing in it was changed"}
	errForeign = errors.New("it is some other program's database")
)

// migrate brings an empty or older store up to date in one transaction, which many processes may attempt at once.
// Any other database is left untouched.
func migrate(ctx context.Context, dialect dialect, pools pools, steps []string) error {
	format, err := storedFormat(ctx, dialect, pools.reader, len(steps))
	if err != nil {
		return err
	}
	if err := dialect.prepare(ctx, pools); err != nil || format >= len(steps) {
		return err
	}
	return transact(ctx, dialect, pools.writer, "migrate", func(tx *sql.Tx) error {
		format, err := storedFormat(ctx, dialect, tx, len(steps))
		if err != nil || format >= len(steps) {
			return err
		}
		if err := dialect.place(ctx, tx); err != nil {
			return err
		}
		for _, step := range steps[format:] {
			if _, err := tx.ExecContext(ctx, strings.ReplaceAll(step, "BLOB", dialect.blobType())); err != nil {
				return err
			}
		}
		_, err = tx.ExecContext(ctx, `UPDATE analytics_state SET format = $1, edition = $2`, len(steps), rand.Text())
		return err
	})
}

// storedFormat returns how many migrations have run.
func storedFormat(ctx context.Context, dialect dialect, db querier, known int) (format int, err error) {
	tables, err := dialect.tables(ctx, db)
	switch {
	case err != nil || len(tables) == 0:
		return 0, err
	case !slices.Contains(tables, formatTable):
		return 0, errForeign
	}
	if err := checkVersion(ctx, db, known); err != nil || !slices.Contains(tables, stateTable) {
		return 1, err
	}
	err = db.QueryRowContext(ctx, `SELECT COALESCE(MAX(format), 0) FROM analytics_state`).Scan(&format)
	return format, err
}

func checkVersion(ctx context.Context, db querier, known int) error {
	var version int
	if err := db.QueryRowContext(ctx, `SELECT COALESCE(MAX(version), 0) FROM analytics_format`).Scan(&version); err != nil {
		return err
	}
	if version < 0 {
		return errForeign
	}
	if version > known {
		return fmt.Errorf("%w (format %d, and this one reads up to %d)", errNewer, version, known)
	}
	return nil
}

func checkFormat(ctx context.Context, q querier) error { return checkVersion(ctx, q, len(migrations)) }

// requireFormat shuts out the releases that do not know a format.
func requireFormat(ctx context.Context, tx *sql.Tx, format int) error {
	_, err := tx.ExecContext(ctx, `UPDATE analytics_format SET version = $1 WHERE version < $1`, format)
	return err
}
