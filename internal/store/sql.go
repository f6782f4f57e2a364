package store

import (
	"context"
	"database/sql"
)

// exec runs one statement as a write, and reports whether it changed any row.
func (s *Store) exec(ctx context.Context, key, statement string, args ...any) (changed bool, err error) {
	err = s.write(ctx, key, func(ctx context.Context, tx *sql.Tx) (err error) {
		changed, err = affected(tx.ExecContext(ctx, statement, args...))
		return err
	})
	return changed, err
}

func affected(result sql.Result, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

func transact(ctx context.Context, dialect dialect, db *sql.DB, key string, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err := dialect.lock(ctx, tx, key); err != nil {
		return err
	}
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// list runs a query, and scans each row into the fields that fieldsOf gives.
func list[T any](ctx context.Context, db *Store, fieldsOf func(*T) []any, query string, args ...any) (items []T, err error) {
	err = db.read(ctx, func(ctx context.Context, db querier) (err error) {
		items, err = scan(ctx, db, fieldsOf, query, args...)
		return err
	})
	return items, err
}

func scan[T any](ctx context.Context, db querier, fieldsOf func(*T) []any, query string, args ...any) (items []T, err error) {
	err = each(ctx, db, fieldsOf, func(item T) error {
		items = append(items, item)
		return nil
	}, query, args...)
	return items, err
}

func each[T any](ctx context.Context, db querier, fieldsOf func(*T) []any, visit func(T) error, query string, args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // rows.Err reports what went wrong
	for rows.Next() {
		var item T
		if err := rows.Scan(fieldsOf(&item)...); err != nil {
			return err
		}
		if err := visit(item); err != nil {
			return err
		}
	}
	return rows.Err()
}

// one is list for a query that finds one row, or else ErrNotFound.
func one[T any](ctx context.Context, db *Store, fieldsOf func(*T) []any, query string, args ...any) (item T, err error) {
	err = db.read(ctx, func(ctx context.Context, q querier) error {
		return q.QueryRowContext(ctx, query, args...).Scan(fieldsOf(&item)...)
	})
	return item, err
}

// itself gives the fields of a row of one column.
func itself[T any](value *T) []any { return []any{value} }
