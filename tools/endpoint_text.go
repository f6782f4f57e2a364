package tools

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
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

// exponentOrString matches a number with an exponent, also in the quotes that some vendors put around an amount.
// It matches any other string whole, so that nothing in one is taken for a number.
var exponentOrString = sync.OnceValue(func() *regexp.Regexp {
	const number = `(-?\d+(?:\.\d+)?[eE][-+]?\d{1,4})`
	return regexp.MustCompile(`"(?:value|amount)"\s*:\s*"` + number + `"|` + jsonString().String() + `|` + number + `\b`)
})

// plainNumbers writes the likes of 184716551E-6 as 184.716551, with no digit lost. One that would be very long is left alone.
func plainNumbers(value json.RawMessage) json.RawMessage {
	const maxDigits = 60
	if !hasExponent(value) {
		return value
	}
	return exponentOrString().ReplaceAllFunc(value, func(found []byte) []byte {
		groups := exponentOrString().FindSubmatch(found)
		written := slices.Concat(groups[1], groups[2])
		exact, ok := new(big.Rat).SetString(string(written))
		if !ok {
			return found
		}
		places, _ := exact.FloatPrec()
		if decimal := exact.FloatString(places); len(decimal) <= maxDigits {
			return bytes.Replace(found, written, []byte(decimal), 1)
		}
		return found
	})
}

// hasExponent spares most values the slower regular expression.
func hasExponent(value []byte) bool {
	for i := 1; i < len(value)-1; i++ {
		if (value[i] == 'e' || value[i] == 'E') && '0' <= value[i-1] && value[i-1] <= '9' {
			return true
		}
	}
	return false
}

// without drops some keys from an object and from the objects in it.
func without(value json.RawMessage, omit func(key string) bool) json.RawMessage {
	var object wire.Body
	if omit == nil || json.Unmarshal(value, &object) != nil {
		return value
	}
	for key, field := range object {
		object[key] = without(field, omit)
		if omit(key) {
			delete(object, key)
		}
	}
	value, _ = json.Marshal(object) // it was just decoded
	return value
}

// maxCells is more values than any result has room for. A table stops there: it is too large either way, and is
// asked for again with fewer rows.
const maxCells = mostBytes / 2

type cell struct{ path, text string }

// flatten appends each plain value in a vendor's JSON, in the vendor's order, with its dotted path.
func flatten(cells []cell, path string, value json.RawMessage) []cell {
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.UseNumber()
	return appendCells(cells, path, decoder)
}

func appendCells(cells []cell, path string, decoder *json.Decoder) []cell {
	token, _ := decoder.Token() // the value is valid JSON throughout
	if token != json.Delim('{') && token != json.Delim('[') {
		if token == nil {
			return cells
		}
		return append(cells, cell{path, fmt.Sprint(token)})
	}
	for i := 0; decoder.More() && len(cells) < maxCells; i++ {
		name := strconv.Itoa(i)
		if token == json.Delim('{') {
			key, _ := decoder.Token()
			name, _ = key.(string)
		}
		cells = appendCells(cells, plain.Clip(strings.TrimPrefix(path+"."+name, "."), maxText), decoder)
	}
	_, _ = decoder.Token() // the closing bracket
	return cells
}

func fieldsText(body wire.Body) string {
	var cells []cell
	for _, name := range slices.Sorted(maps.Keys(body)) {
		cells = flatten(cells, name, body[name])
	}
	table := plain.NewTable("field", "value")
	for _, c := range cells {
		table.Add(c.path, c.text)
	}
	return table.String()
}

func rowsText(list string, rows []json.RawMessage, total int) string {
	var columns []string
	var lines [][]cell
	position := map[string]int{}
	for _, row := range rows {
		if len(lines)*len(columns) > maxCells {
			break
		}
		cells := slices.DeleteFunc(flatten(nil, "", row), func(c cell) bool { return c.text == "" })
		for _, c := range cells {
			if _, known := position[c.path]; !known {
				position[c.path] = len(columns)
				columns = append(columns, c.path)
			}
		}
		lines = append(lines, cells)
	}
	heading := list + ": " + plain.Count(total, "row") + "\n"
	if len(columns) == 0 {
		return heading
	}
	table := plain.NewTable(slices.Clone(columns)...)
	for _, cells := range lines {
		line := make([]string, len(columns))
		for _, c := range cells {
			line[position[c.path]] = c.text
		}
		table.Add(line...)
	}
	return heading + "\n" + table.String()
}
