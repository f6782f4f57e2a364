package tools

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/invopop/jsonschema"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

const (
	// MaxArgumentBytes bounds all the arguments of one call.
	MaxArgumentBytes = 4 << 20
	maxStringBytes   = 1000
	maxItems         = 1000
)

// Decode takes arguments as clients really send them, by the tool's schema, into each of some structs.
func (t *Tool) Decode(arguments json.RawMessage, into ...any) error {
	if len(arguments) > MaxArgumentBytes {
		return fmt.Errorf("the arguments are over the limit of %d MiB; send less at once", MaxArgumentBytes>>20)
	}
	if absent(arguments) {
		arguments = json.RawMessage("{}")
	}
	clean, err := coerceObject(t.Input, arguments, "")
	for _, target := range into {
		if err == nil {
			err = json.Unmarshal(clean, target)
		}
	}
	return err
}

// TakesObjects reports whether an argument is a list of objects, which is worth keeping in a file.
func (t *Tool) TakesObjects(argument string) bool {
	property, ok := t.Input.Properties.Get(argument)
	return ok && property.Items != nil && property.Items.Type == "object"
}

// textOf returns a string's content without the space around it, or any other value as it was written.
func textOf(value json.RawMessage) string {
	var text string
	value = bytes.TrimSpace(value)
	if len(value) == 0 || value[0] != '"' || json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return strings.TrimSpace(text)
}

// Blank reports whether an argument's text is one of the ways in which clients say "not given".
func Blank(text string) bool {
	text = strings.TrimSpace(text)
	return text == "" || text == "null" || text == "[]"
}

func absent(value json.RawMessage) bool { return Blank(textOf(value)) }

func quoted(text string) json.RawMessage {
	value, _ := json.Marshal(text) // a string always marshals
	return value
}

func wrong(path string, value json.RawMessage, advice string, args ...any) error {
	return fmt.Errorf("%s is %q; %s", path, plain.Line(textOf(value), 60), fmt.Sprintf(advice, args...))
}

// coerce returns a value in the form that its schema asks for, or nil if it says nothing.
func coerce(schema *jsonschema.Schema, value json.RawMessage, path string) (json.RawMessage, error) {
	switch {
	case absent(value):
		return nil, nil
	case schema.Type == "object":
		return coerceObject(schema, value, path)
	case schema.Type == "array":
		return coerceArray(schema, value, path)
	}
	var list []json.RawMessage
	value = bytes.TrimSpace(value)
	if value[0] == '[' && json.Unmarshal(value, &list) == nil && len(list) == 1 {
		value = list[0]
		if absent(value) {
			return nil, nil
		}
	}
	if value[0] == '[' || value[0] == '{' {
		return nil, wrong(path, value, "give a single %s", schema.Type)
	}
	switch schema.Type {
	case "integer":
		return coerceInteger(schema, value, path)
	case "number":
		return coerceNumber(schema, value, path)
	case "boolean":
		return coerceBoolean(value, path)
	default:
		return coerceString(schema, value, path)
	}
}

// fieldsOf reads an object, and refuses a repeated key, of which json.Unmarshal would keep the last value alone.
func fieldsOf(schema *jsonschema.Schema, value json.RawMessage, path string) (map[string]json.RawMessage, error) {
	decoder := json.NewDecoder(strings.NewReader(textOf(value)))
	fields := map[string]json.RawMessage{}
	next := func() json.Token {
		token, _ := decoder.Token() // nil after an error, which no check below accepts
		return token
	}
	valid := next() == json.Delim('{')
	for valid && decoder.More() {
		name, named := next().(string)
		if named && fields[name] != nil {
			return nil, fmt.Errorf("%q is given twice; give it once", member(path, name))
		}
		var field json.RawMessage
		valid = named && decoder.Decode(&field) == nil
		fields[name] = field
	}
	if valid && next() == json.Delim('}') {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return fields, nil
		}
	}
	return nil, wrong(strings.TrimSpace("the value "+path), value, "give a JSON object with: %s", propertyNames(schema))
}

// member is the path of an object's field, fit for a message.
func member(path, name string) string { return path + when(path != "", ".") + plain.Line(name, 60) }

func coerceObject(schema *jsonschema.Schema, value json.RawMessage, path string) (json.RawMessage, error) {
	fields, err := fieldsOf(schema, value, path)
	if err != nil {
		return nil, err
	}
	delete(fields, "wait_for_previous") // added by Gemini CLI
	delete(fields, "toolCallId")        // added by n8n
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		property, known := schema.Properties.Get(name)
		if !known {
			// Dropping it could drop a filter, and give a confident wrong answer.
			return nil, fmt.Errorf("there is no argument %q; the valid ones are: %s", member(path, name), propertyNames(schema))
		}
		if isFiller(property, fields[name]) && !slices.Contains(schema.Required, name) {
			delete(fields, name)
			continue
		}
		clean, err := coerce(property, fields[name], member(path, name))
		if err != nil {
			return nil, err
		}
		fields[name] = clean
		if clean == nil {
			delete(fields, name)
		}
	}
	for _, name := range schema.Required {
		if fields[name] == nil {
			property, _ := schema.Properties.Get(name)
			return nil, fmt.Errorf("%s is required: %s", member(path, name), strings.TrimSpace(property.Description+" "+choices(property)))
		}
	}
	return json.Marshal(fields)
}

// isFiller reports whether a value is a 0 where none is allowed, which some clients put into every unused argument.
func isFiller(schema *jsonschema.Schema, value json.RawMessage) bool {
	if text := textOf(value); text != "0" && text != "0.0" {
		return false
	}
	if schema.Type == "integer" || schema.Type == "number" {
		low, _ := schema.Minimum.Float64() // 0 if there is none
		return low > 0
	}
	return value[0] != '"' && schema.Type != "boolean"
}

func propertyNames(schema *jsonschema.Schema) string {
	if schema.Properties.Len() == 0 {
		return "(none)"
	}
	return strings.Join(slices.Collect(schema.Properties.KeysFromOldest()), ", ")
}

func coerceArray(schema *jsonschema.Schema, value json.RawMessage, path string) (json.RawMessage, error) {
	text := textOf(value)
	objects := schema.Items.Type == "object"
	var items []json.RawMessage
	var wrapper map[string]json.RawMessage
	err := json.Unmarshal([]byte(text), &items)
	switch syntax, broken := errors.AsType[*json.SyntaxError](err); {
	case err == nil:
	case objects && json.Unmarshal([]byte(text), &wrapper) == nil && len(wrapper) == 1 && bytes.HasPrefix(wrapper[path], []byte("[")):
		return coerce(schema, wrapper[path], path) // a whole set of arguments, as an undo is
	case objects && broken:
		line := 1 + strings.Count(text[:min(int(syntax.Offset), len(text))], "\n")
		return nil, wrong(path, value, "that is not JSON (line %d: %s), so correct it there", line, plain.Line(syntax.Error(), 100))
	case objects && wrapper != nil:
		items = []json.RawMessage{value}
	case objects || strings.HasPrefix(text, "{"):
		return nil, wrong(path, value, "give a JSON array")
	default:
		// What is left is a lone value, a comma-separated list, or a list that a shell or Python has re-quoted.
		if text[0] == '[' && strings.HasSuffix(text, "]") {
			text = text[1 : len(text)-1]
		}
		for item := range strings.SplitSeq(text, ",") {
			items = append(items, quoted(strings.Trim(item, ` '"`)))
		}
	}
	most := maxItems
	if schema.MaxItems != nil {
		most = int(*schema.MaxItems)
	}
	if len(items) > most {
		return nil, fmt.Errorf("%s has %d entries, over the limit of %d; send fewer at once", path, len(items), most)
	}

	var list []json.RawMessage
	seen := map[string]bool{}
	for i, item := range items {
		itemPath := path
		if objects {
			itemPath = fmt.Sprintf("%s[%d]", path, i)
		}
		clean, err := coerce(schema.Items, item, itemPath)
		if err != nil {
			return nil, err
		}
		if clean != nil && (objects || !seen[string(clean)]) {
			list = append(list, clean)
			seen[string(clean)] = true
		}
	}
	if list == nil {
		return nil, nil
	}
	return json.Marshal(list)
}
