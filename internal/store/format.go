package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// migrations[i] takes a store from format version i to i+1. A released one never changes: append another,
// and add a store of the old version to testdata.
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
`}

var (
	errNewer   = errors.New("it was written by a newer release")
	errForeign = errors.New("it is some other program's database")
)

// migrate brings an empty or older store up to date in one transaction, which many processes may attempt at once.
// Any other database is left untouched.
func migrate(ctx context.Context, d dialect, p pools, steps []string) error {
	version, err := storedVersion(ctx, d, p.reader, len(steps))
	if err != nil {
		return err
	}
	if err := d.prepare(ctx, p); err != nil || version == len(steps) {
		return err
	}
	return transact(ctx, d, p.writer, "migrate", func(tx *sql.Tx) error {
		version, err := storedVersion(ctx, d, tx, len(steps))
		if err != nil {
			return err
		}
		for _, step := range steps[version:] {
			if _, err := tx.ExecContext(ctx, strings.ReplaceAll(step, "BLOB", d.blobType())); err != nil {
				return err
			}
		}
		_, err = tx.ExecContext(ctx, `UPDATE analytics_format SET version = $1`, len(steps))
		return err
	})
}

func storedVersion(ctx context.Context, d dialect, q querier, latest int) (int, error) {
	ours, others, err := d.tables(ctx, q)
	switch {
	case err != nil:
		return 0, err
	case ours > 0:
		return readVersion(ctx, q, latest)
	case others > 0:
		return 0, errForeign
	}
	return 0, nil
}

func readVersion(ctx context.Context, q querier, latest int) (version int, err error) {
	if err := q.QueryRowContext(ctx, `SELECT COALESCE(MAX(version), 0) FROM analytics_format`).Scan(&version); err != nil {
		return 0, err
	}
	if version < 0 {
		return 0, errForeign
	}
	if version > latest {
		return 0, fmt.Errorf("%w (format %d, and this one reads up to %d)", errNewer, version, latest)
	}
	return version, nil
}

func checkFormat(ctx context.Context, q querier) error {
	_, err := readVersion(ctx, q, len(migrations))
	return err
}
