package wire

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// Body is a reply's top-level fields, as the vendor sent them.
type Body map[string]json.RawMessage

// Key returns the first of the spellings in "a|b" that has a value, or "".
func (b Body) Key(spellings string) string {
	for key := range strings.SplitSeq(spellings, "|") {
		if value := b[key]; value != nil && string(value) != "null" {
			return key
		}
	}
	return ""
}

// Field decodes a field that must be present.
func Field[T any](b Body, key string) (value T, err error) {
	if b.Key(key) == "" {
		return value, fmt.Errorf("it has no %q", key)
	}
	err = json.Unmarshal(b[b.Key(key)], &value)
	return value, err
}

// view is a part of the text that json.Unmarshal was given. A json.RawMessage would be a copy, and there is no room
// for copies of the largest replies.
type view []byte

func (v *view) UnmarshalJSON(text []byte) error {
	*v = slices.Clip(text)
	return nil
}

// splitObject returns an object's fields, which point into text.
func splitObject(text []byte) (Body, error) {
	var fields map[string]view
	if err := json.Unmarshal(text, &fields); err != nil {
		return nil, err
	}
	body := Body{}
	for key, value := range fields {
		body[key] = json.RawMessage(value)
	}
	return body, nil
}

// splitList returns a list's items, which point into text.
func splitList(text []byte) ([]json.RawMessage, error) {
	var views []view
	if err := json.Unmarshal(text, &views); err != nil {
		return nil, err
	}
	items := make([]json.RawMessage, len(views))
	for i, item := range views {
		items[i] = json.RawMessage(item)
	}
	return items, nil
}

// usualSpelling returns the first of the spellings in "a|b".
func usualSpelling(spellings string) string {
	first, _, _ := strings.Cut(spellings, "|")
	return first
}
