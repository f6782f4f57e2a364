package install

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// literal writes a string or a list of strings so that JSON and TOML both read it.
func literal(value any) string {
	if list, ok := value.([]any); ok {
		items := make([]string, len(list))
		for i, item := range list {
			items[i] = literal(item)
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	var escaped strings.Builder
	for _, r := range fmt.Sprint(value) {
		switch {
		case r == '"' || r == '\\':
			escaped.WriteString(`\` + string(r))
		case unicode.IsControl(r):
			fmt.Fprintf(&escaped, `\u%04x`, r)
		default:
			escaped.WriteRune(r)
		}
	}
	return `"` + escaped.String() + `"`
}

// splice returns a copy of text with s in place of text[start:end].
func splice(text []byte, start, end int, s string) []byte {
	return slices.Concat(text[:start], []byte(s), text[end:])
}

// cut returns text without text[start:end], and without its line if nothing else is on it.
func cut(text []byte, start, end int) []byte {
	first := lineStart(text, start)
	last := lineEnd(text, end)
	if !isBlank(text[first:start]) || !isBlank(text[end:last]) {
		return splice(text, start, end, "")
	}
	rest := bytes.TrimPrefix(bytes.TrimPrefix(text[last:], []byte("\r")), []byte("\n"))
	return slices.Concat(text[:first], rest)
}

// newline returns the line ending that text uses.
func newline(text []byte) string {
	if bytes.Contains(text, []byte("\r\n")) {
		return "\r\n"
	}
	return "\n"
}

// endLine returns text with its last line ended.
func endLine(text []byte) []byte {
	if lineStart(text, len(text)) == len(text) {
		return text
	}
	return slices.Concat(text, []byte(newline(text)))
}

func lineStart(text []byte, at int) int {
	return bytes.LastIndexAny(text[:at], "\r\n") + 1
}

// lineEnd returns the offset of the first line ending from at on, or of the end of text.
func lineEnd(text []byte, at int) int {
	if i := bytes.IndexAny(text[at:], "\r\n"); i >= 0 {
		return at + i
	}
	return len(text)
}

// indentAt returns the indentation of the line that holds the offset.
func indentAt(text []byte, at int) string {
	start := lineStart(text, at)
	return string(text[start:skipSpaces(text, start)])
}

func skipSpaces(text []byte, at int) int {
	return len(text) - len(bytes.TrimLeft(text[at:], " \t"))
}

func isBlank(text []byte) bool {
	return skipSpaces(text, 0) == len(text)
}
