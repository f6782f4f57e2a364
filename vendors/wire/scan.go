package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
)

// Decoding takes memory for each level, item and field, however few bytes they were sent in.
const maxDepth, maxItems, maxFields = 32, 1_000_000, 10_000

// checkShape refuses JSON that would take far more memory to decode than it has bytes. It counts the items of lists,
// less the first of each, and leaves the syntax to the decoder.
func checkShape(text []byte, deepest int) (items int, err error) {
	var open []int // for each open object its fields so far, and for each open list -1
	for i := 0; i < len(text); i++ {
		switch c, last := text[i], len(open)-1; {
		case c == '"':
			i = closingQuote(text, i)
		case c == '{' || c == '[':
			if len(open) == deepest {
				return 0, fmt.Errorf("it is nested over the limit of %d levels", deepest)
			}
			if open = append(open, 0); c == '[' {
				open[last+1] = -1
			}
		case last < 0:
		case c == '}' || c == ']':
			open = open[:last]
		case c == ',' && open[last] < 0:
			if items++; items >= maxItems {
				return 0, errTooManyRows
			}
		case c == ',':
			if open[last]++; open[last] >= maxFields {
				return 0, fmt.Errorf("one of its objects is over the limit of %d fields", maxFields)
			}
		}
	}
	return items, nil
}

// closingQuote returns where the string that opens at i ends, which is past the text if it never does.
func closingQuote(text []byte, i int) int {
	for i++; i < len(text) && text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i
}

var errTooManyRows = fmt.Errorf("it is over the limit of %d rows (fewer days may fit)", maxItems)

// view is a part of the text that json.Unmarshal was given. Unlike a json.RawMessage it is no copy.
type view []byte

func (v *view) UnmarshalJSON(text []byte) error {
	*v = slices.Clip(text)
	return nil
}

// splitList returns the items of a list that is known to be valid JSON, without copying them or checking them again.
func splitList(list []byte) (items []json.RawMessage) {
	depth, start := 0, 1
	for i := 1; i < len(list); i++ {
		switch c := list[i]; {
		case c == '"':
			i = closingQuote(list, i)
		case c == '{' || c == '[':
			depth++
		case depth > 0 && (c == '}' || c == ']'):
			depth--
		case depth == 0 && (c == ',' || c == ']'):
			if item := bytes.TrimSpace(list[start:i]); len(item) > 0 {
				items = append(items, slices.Clip(item))
			}
			start = i + 1
		}
	}
	return items
}
