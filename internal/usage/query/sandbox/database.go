package sandbox

import (
	"context"
	"database/sql"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// maxValueBytes bounds one text or blob, and with that the memory that one step can take.
const maxValueBytes = 1 << 20

var errSameName = errors.New("two columns of the result are called")

// database is a child's SQLite. It registers functions with the driver, so a process has only one, and never closes it.
type database struct {
	job
	conn    *sql.Conn
	columns []string
	notes   []string
	// loading lets through the statements that fill the tables.
	loading bool
}

// driverConn is what we need of the driver beyond database/sql.
type driverConn interface {
	sqlite.AuthorizerRegisterer
	ColumnInfo(query string) ([]sqlite.ColumnInfo, error)
}

// open makes the empty tables, and compiles the statement against them.
func open(j job) (*database, error) {
	db := &database{job: j}
	db.registerPercentiles()
	if !j.AsksForCase {
		registerCaselessInstr()
	}
	if strings.ContainsFunc(j.Written, func(r rune) bool { return r > unicode.MaxASCII }) {
		registerUnicodeCase()
	}
	// Without _dqs=0, an unknown name in double quotes is read as a string.
	pool, err := sql.Open("sqlite", ":memory:?_dqs=0&_pragma=temp_store(memory)&_pragma=journal_mode(off)")
	if err != nil {
		return nil, err
	}
	if db.conn, err = pool.Conn(context.Background()); err != nil {
		return nil, err
	}
	for _, t := range j.Tables {
		if _, err := db.conn.ExecContext(context.Background(), t.create()); err != nil {
			return nil, err
		}
	}
	for limit, value := range map[int]int{sqlite3.SQLITE_LIMIT_LENGTH: maxValueBytes, sqlite3.SQLITE_LIMIT_ATTACHED: 0} {
		if _, err := sqlite.Limit(db.conn, limit, value); err != nil {
			return nil, err
		}
	}
	return db, db.conn.Raw(func(conn any) error { return db.compile(conn.(driverConn)) })
}

func (db *database) compile(conn driverConn) error {
	if err := conn.RegisterAuthorizer(db.authorize); err != nil {
		return err
	}
	columns, err := conn.ColumnInfo(db.Written)
	for _, c := range columns {
		if slices.ContainsFunc(db.columns, func(name string) bool { return strings.EqualFold(name, c.Name) }) {
			return fmt.Errorf("%w %q", errSameName, plain.Line(c.Name, 60))
		}
		db.columns = append(db.columns, c.Name)
	}
	return err
}

func (db *database) authorize(action sqlite.AuthorizerActionCode, table, column, _, _ string) sqlite.AuthorizerReturnCode {
	allowed := db.loading
	switch action {
	case sqlite.AuthSelect, sqlite.AuthFunction, sqlite.AuthRecursive:
		allowed = true
	case sqlite.AuthRead:
		// A read of no column, as by count(*), is also reported for the statement's own WITH tables.
		name := strings.ToLower(table)
		builtIn := strings.HasPrefix(name, "sqlite_") || strings.HasPrefix(name, "pragma_") || name == "dbstat"
		allowed = column == "" && !builtIn || slices.ContainsFunc(db.Tables, func(t tableSchema) bool { return t.Name == name })
	}
	if allowed {
		return sqlite.AuthorizerOK
	}
	return sqlite.AuthorizerDeny
}

func (t tableSchema) create() string {
	columns := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		columns[i] = `"` + c.Name + `" REAL`
		if c.IsText {
			columns[i] = `"` + c.Name + `" TEXT COLLATE NOCASE`
		}
	}
	return "CREATE TABLE " + t.Name + " (" + strings.Join(columns, ", ") + ")"
}

func (t tableSchema) insert(rows int) string {
	values := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		values[i] = "NULL"
		if c.Sent {
			values[i] = "?"
		}
	}
	return "INSERT INTO " + t.Name + " VALUES " + strings.Repeat(",("+strings.Join(values, ",")+")", rows)[1:]
}

// load reads the tables' rows.
func (db *database) load(in *gob.Decoder) error {
	db.loading = true
	defer func() { db.loading = false }()
	var values []any
	for _, t := range db.Tables {
		var insert *sql.Stmt
		for left := t.Rows; left > 0; left -= batchRows {
			var b batch
			err := in.Decode(&b)
			if err == nil && (insert == nil || b.Rows < batchRows) {
				insert, err = db.conn.PrepareContext(context.Background(), t.insert(b.Rows))
			}
			if err != nil {
				return err
			}
			values = b.appendValues(values[:0], t)
			if _, err := insert.Exec(values...); err != nil {
				return err
			}
		}
	}
	return nil
}

// appendValues appends the arguments of the batch's insert. SQLite itself takes NaN for NULL.
func (b batch) appendValues(values []any, t tableSchema) []any {
	numbers, texts := b.Numbers, b.Texts
	for range b.Rows {
		for _, c := range t.Columns {
			switch {
			case !c.Sent:
			case !c.IsText:
				values = append(values, numbers[0])
				numbers = numbers[1:]
			case texts[0] == "":
				values = append(values, nil)
				texts = texts[1:]
			default:
				values = append(values, texts[0])
				texts = texts[1:]
			}
		}
	}
	return values
}

func (db *database) note(note string) {
	if !slices.Contains(db.notes, note) {
		db.notes = append(db.notes, note)
	}
}
