package wire

import (
	"fmt"
)

// Decoding takes memory for each level, item and field, however few bytes they were sent in.
const maxDepth, maxItems, maxFields = 32, 1_000_000, 10_000

// checkShape refuses JSON that would take far more memory to decode than it has bytes. It counts the items of lists,
// less the first of each, and leaves the syntax to the decoder.
func checkShape(text []byte, deepest int) (items int, err error) {
	var open []container
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = closingQuote(text, i)
		case '{', '[':
			if len(open) == deepest {
				return 0, fmt.Errorf("it is nested over the limit of %d levels", deepest)
			}
			open = append(open, container{isList: text[i] == '['})
		case '}', ']':
			open = open[:max(0, len(open)-1)]
		case ',':
			if len(open) == 0 {
				continue
			}
			innermost := &open[len(open)-1]
			if innermost.isList {
				items++
			} else {
				innermost.fields++
			}
			if items >= maxItems {
				return 0, errTooManyRows
			}
			if innermost.fields >= maxFields {
				return 0, fmt.Errorf("one of its objects is over the limit of %d fields", maxFields)
			}
		}
	}
	return items, nil
}

// container is a list or an object that has begun and not yet ended.
type container struct {
	isList bool
	fields int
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
