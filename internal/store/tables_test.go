package store

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryFormatHasExactlyTheTablesInTheRegistry(t *testing.T) {
	for format := 1; format <= len(migrations); format++ {
		d := New(t.TempDir() + "/store.db").dialect
		p, err := d.connect()
		require.NoError(t, err)
		_, err = p.writer.Exec(strings.Join(migrations[:format], ""))
		require.NoError(t, err)
		made, err := scan(context.Background(), p.reader, itself[string], `SELECT name FROM sqlite_schema WHERE type = 'table'`)
		require.NoError(t, err)
		require.NoError(t, p.close())

		var registered []string
		for _, table := range tables {
			if table.since <= format {
				registered = append(registered, table.name)
			}
		}
		assert.ElementsMatch(t, made, registered, "format %d: say in tables.go what maintenance does with each table", format)
	}
}

func TestEveryFormatsStoreInTestdataHasARowInEachTable(t *testing.T) {
	for format := 1; format <= len(migrations); format++ {
		script, err := os.ReadFile(fmt.Sprintf("testdata/format-%d.sql", format))
		require.NoError(t, err)
		for _, table := range tables {
			if table.since <= format {
				assert.Regexp(t, `INSERT INTO "?`+table.name+`\b`, string(script), "format %d", format)
			}
		}
	}
}

func TestEveryPartOfARecordIsOneTables(t *testing.T) {
	var filled []string
	for _, table := range tables {
		if table.backup == nil {
			continue
		}
		var record Record
		if text, ok := table.backup.fields(&record)[0].(*string); ok {
			*text = "scanned"
		}
		assert.Equal(t, table.backup.query, ruleOf(record).query, table.name)
		for field, value := range reflect.ValueOf(record).Fields() {
			if !value.IsZero() {
				filled = append(filled, field.Name)
			}
		}
	}
	var all []string
	for field := range reflect.TypeFor[Record]().Fields() {
		all = append(all, field.Name)
	}
	assert.ElementsMatch(t, all, append(filled, "Dataset"))
}

func TestAnEntryOfNoKnownKindIsRefused(t *testing.T) {
	s := New(t.TempDir() + "/store.db")
	require.ErrorContains(t, s.PutEntry(t.Context(), Entry{Name: "statement/2026-11"}), "no known kind")
	require.NoError(t, s.Close())
}
