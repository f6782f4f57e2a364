// Package prepared makes SQLite connections that compile each statement once. SQLite takes longer to compile most of ours
// than to run them, and database/sql cannot prepare one while a transaction holds the only writing connection.
package prepared

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
)

// Connector wraps the driver's own.
type Connector struct{ driver.Connector }

// sqliteConn is what database/sql uses of the driver's connection.
type sqliteConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.SessionResetter
	driver.Validator
}

type sqliteStatement interface {
	driver.StmtExecContext
	driver.StmtQueryContext
}

// preparingConn keeps its statements until it is closed, which frees them.
// A query must not be run again on a connection while its rows are still being read.
type preparingConn struct {
	sqliteConn
	statements map[string]driver.Stmt
}

// Connect opens a connection that keeps its statements.
func (c Connector) Connect(ctx context.Context) (driver.Conn, error) {
	opened, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	conn, ok := opened.(sqliteConn)
	if !ok {
		return nil, errors.Join(fmt.Errorf("the SQLite driver's %T lacks a method", opened), opened.Close())
	}
	return &preparingConn{sqliteConn: conn, statements: map[string]driver.Stmt{}}, nil
}

func (c *preparingConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	statement, err := c.prepared(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.ExecContext(ctx, args)
}

func (c *preparingConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	statement, err := c.prepared(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.QueryContext(ctx, args)
}

// prepared returns driver.ErrSkip for a statement that database/sql should compile, run and free itself.
func (c *preparingConn) prepared(ctx context.Context, query string) (sqliteStatement, error) {
	// Some pragmas take effect as they are compiled.
	if strings.HasPrefix(query, "PRAGMA") {
		return nil, driver.ErrSkip
	}
	if c.statements[query] == nil {
		statement, err := c.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		c.statements[query] = statement
	}
	statement, ok := c.statements[query].(sqliteStatement)
	if !ok {
		return nil, driver.ErrSkip
	}
	return statement, nil
}

func (c *preparingConn) Close() (err error) {
	for _, statement := range c.statements {
		err = errors.Join(err, statement.Close())
	}
	return errors.Join(err, c.sqliteConn.Close())
}
