package tools

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// maxText is the longest string of a vendor's that is passed on whole, so that one title cannot fill a result.
const maxText = 500

var jsonString = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`"(?:[^"\\]|\\.)*"`) })

func clipLongText(value json.RawMessage, clipped *bool) json.RawMessage {
	if len(value) <= maxText {
		return value
	}
	return jsonString().ReplaceAllFunc(value, func(literal []byte) []byte {
		text := textOf(literal)
		if short := plain.Clip(text, maxText); short != text {
			*clipped = true
			return quoted(short)
		}
		return literal
	})
}

// flatten visits each plain value in a vendor's JSON, in the vendor's order, with its dotted path.
func flatten(path string, value json.RawMessage, visit func(path, text string)) {
	value = bytes.TrimSpace(value)
	if value[0] != '{' && value[0] != '[' {
		if string(value) != "null" {
			visit(path, textOf(value))
		}
		return
	}
	decoder := json.NewDecoder(bytes.NewReader(value))
	_, _ = decoder.Token() // the value is valid JSON throughout
	for i := 0; decoder.More(); i++ {
		name := strconv.Itoa(i)
		if value[0] == '{' {
			key, _ := decoder.Token()
			name, _ = key.(string)
		}
		var inner json.RawMessage
		if decoder.Decode(&inner) != nil {
			return
		}
		flatten(strings.TrimPrefix(path+"."+name, "."), inner, visit)
	}
}

func fieldsText(body vendors.Body) string {
	table := plain.NewTable("field", "value")
	for _, name := range slices.Sorted(maps.Keys(body)) {
		flatten(name, body[name], func(path, text string) { table.Add(path, text) })
	}
	return table.String()
}

func rowsText(list string, rows []json.RawMessage, total int) string {
	var columns []string
	cells := make([]map[string]string, len(rows))
	for i, row := range rows {
		cells[i] = map[string]string{}
		flatten("", row, func(path, text string) {
			if cells[i][path] = text; !slices.Contains(columns, path) {
				columns = append(columns, path)
			}
		})
	}
	heading := list + ": " + plain.Count(total, "row") + "\n"
	if len(columns) == 0 {
		return heading
	}
	table := plain.NewTable(slices.Clone(columns)...)
	for _, row := range cells {
		line := make([]string, len(columns))
		for i, column := range columns {
			line[i] = row[column]
		}
		table.Add(line...)
	}
	return heading + "\n" + table.String()
}
