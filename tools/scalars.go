package tools

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/invopop/jsonschema"
)

func coerceInteger(schema *jsonschema.Schema, value json.RawMessage, path string) (json.RawMessage, error) {
	low := int64(0)
	high := int64(math.MaxInt32)
	if n, err := schema.Minimum.Int64(); err == nil {
		low = n
	}
	if n, err := schema.Maximum.Int64(); err == nil {
		high = n
	}
	// "1.000" is one or a thousand, so only a single zero may follow a point.
	n, err := strconv.ParseInt(strings.TrimSuffix(textOf(value), ".0"), 10, 64)
	if err != nil || n < low || n > high {
		return nil, wrong(path, value, "give a whole number from %d to %d", low, high)
	}
	return strconv.AppendInt(nil, n, 10), nil
}

func coerceNumber(schema *jsonschema.Schema, value json.RawMessage, path string) (json.RawMessage, error) {
	low, _ := schema.Minimum.Float64() // 0 if there is none
	var n float64
	if json.Unmarshal([]byte(textOf(value)), &n) != nil || n < low {
		return nil, wrong(path, value, "give a number of %s or more, with no separator or unit", strconv.FormatFloat(low, 'f', -1, 64))
	}
	if high, err := schema.Maximum.Float64(); err == nil && n > high {
		return nil, wrong(path, value, "give a number of at most %s", schema.Maximum)
	}
	return strconv.AppendFloat(nil, n, 'f', -1, 64), nil
}

func coerceBoolean(value json.RawMessage, path string) (json.RawMessage, error) {
	switch strings.ToLower(textOf(value)) {
	case "true", "yes", "1":
		return json.RawMessage("true"), nil
	case "false", "no", "0":
		return json.RawMessage("false"), nil
	}
	return nil, wrong(path, value, "give true or false")
}

func coerceString(schema *jsonschema.Schema, value json.RawMessage, path string) (json.RawMessage, error) {
	text := textOf(value)
	most := maxStringBytes
	if schema.MaxLength != nil {
		most = int(*schema.MaxLength)
	}
	if len(text) > most {
		return nil, wrong(path, value, "that is over the limit of %d bytes, so give something shorter", most)
	}
	if schema.Enum == nil {
		return quoted(text), nil
	}
	for _, choice := range schema.Enum {
		if name := fmt.Sprint(choice); strings.EqualFold(name, strings.ReplaceAll(text, " ", "_")) {
			return quoted(name), nil
		}
	}
	return nil, wrong(path, value, "%s", choices(schema))
}

func choices(schema *jsonschema.Schema) string {
	return when(schema.Enum != nil, "use one of: "+enumNames(schema))
}

func enumNames(schema *jsonschema.Schema) string {
	names := make([]string, len(schema.Enum))
	for i, choice := range schema.Enum {
		names[i] = fmt.Sprint(choice)
	}
	return strings.Join(names, ", ")
}
