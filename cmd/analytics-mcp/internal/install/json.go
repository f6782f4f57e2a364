package install

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tailscale/hujson"
)

// jsonFormat edits JSON that may have comments and trailing commas.
type jsonFormat struct{}

func (jsonFormat) decode(text []byte) (tree, error) {
	root, err := parseJSON(withRoot(text))
	if err != nil {
		return nil, err
	}
	root.Standardize()
	decoder := json.NewDecoder(bytes.NewReader(root.Pack()))
	decoder.UseNumber()
	var tree tree
	if err := decoder.Decode(&tree); err != nil {
		return nil, fmt.Errorf("it is not valid JSON (%w)", err)
	}
	return tree, nil
}

func (jsonFormat) set(text []byte, path []string, value string) ([]byte, error) {
	text = withRoot(text)
	object, err := parseJSON(text)
	if err != nil {
		return nil, err
	}
	style := layout{step: "  ", spread: true}
	if indent, ok := memberIndent(text, object); ok {
		style.step = strings.TrimPrefix(indent, indentAt(text, object.StartOffset))
	}
	for ; ; path = path[1:] {
		if len(members(object)) > 0 {
			_, style.spread = memberIndent(text, object)
		}
		i, err := findMember(object, path[0])
		if err != nil {
			return nil, err
		}
		if i < 0 {
			return style.add(text, object, path, value), nil
		}
		object = members(object)[i].Value
		if len(path) == 1 {
			return splice(text, object.StartOffset, object.EndOffset, value), nil
		}
		if object.Value.Kind() == 'n' { // null
			nested := style.nest(newline(text)+indentAt(text, object.StartOffset), path[1:], value)
			return splice(text, object.StartOffset, object.EndOffset, nested), nil
		}
	}
}

func (jsonFormat) remove(text []byte, path []string) ([]byte, error) {
	value, err := parseJSON(text)
	if err != nil {
		return nil, err
	}
	var siblings []hujson.ObjectMember
	var i int
	for _, key := range path {
		if i, err = findMember(value, key); err != nil || i < 0 {
			return text, err
		}
		siblings = members(value)
		value = siblings[i].Value
	}
	// One comma goes with the member: its own, or for the last the one before it.
	start := siblings[i].Name.StartOffset
	if comma, ok := commaAfter(text, value); ok {
		return cut(splice(text, comma, comma+1, ""), start, value.EndOffset), nil
	}
	text = cut(text, start, value.EndOffset)
	if i > 0 {
		comma, _ := commaAfter(text, siblings[i-1].Value)
		text = splice(text, comma, comma+1, "")
	}
	return text, nil
}

// A layout is how the file around a new member is written.
type layout struct {
	step   string // one level of indentation
	spread bool   // whether members have a line each
}

// add appends a member to object.
func (l layout) add(text []byte, object hujson.Value, path []string, value string) []byte {
	all := members(object)
	if !l.spread {
		if len(all) == 0 {
			return splice(text, object.StartOffset+1, object.StartOffset+1, l.member("", path, value))
		}
		end := all[len(all)-1].Value.EndOffset
		return splice(text, end, end, ", "+l.member("", path, value))
	}

	outer := indentAt(text, object.StartOffset)
	indent, ok := memberIndent(text, object)
	if !ok {
		indent = outer + l.step
	}
	line := newline(text) + indent
	added := line + l.member(line, path, value)
	// The new line comes after any comments, so that they stay with the member before it.
	brace := object.EndOffset - 1
	at := min(brace, lineEnd(text, len(bytes.TrimRight(text[:brace], " \t\r\n"))))
	if len(all) == 0 {
		if at == brace {
			added += newline(text) + outer
		}
		return splice(text, at, at, added)
	}
	last := all[len(all)-1].Value
	if _, trailing := commaAfter(text, last); trailing {
		return splice(text, at, at, added+",")
	}
	return splice(splice(text, at, at, added), last.EndOffset, last.EndOffset, ",")
}

// member writes the first key of path and all below it. line is the line ending and indentation that precede it.
func (l layout) member(line string, path []string, value string) string {
	if len(path) > 1 {
		value = l.nest(line, path[1:], value)
	}
	return literal(path[0]) + ": " + value
}

// nest writes an object with one member.
func (l layout) nest(line string, path []string, value string) string {
	if !l.spread {
		return "{" + l.member("", path, value) + "}"
	}
	return "{" + line + l.step + l.member(line+l.step, path, value) + line + "}"
}

// withRoot gives a file that is empty, or all comments, an object to hold settings.
func withRoot(text []byte) []byte {
	if !hujson.Extra(parsable(text)).IsValid() {
		return text
	}
	return slices.Concat(endLine(text), []byte("{}"+newline(text)))
}

// parsable returns a copy of text with the same offsets, without what editors allow in comments and hujson does not:
// a legacy code page, a lone carriage return as a line ending, and a last line with no ending.
func parsable(text []byte) []byte {
	b := slices.Concat(text, []byte("\n"))
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(b[i:])
		if r == utf8.RuneError && size == 1 {
			b[i] = '?'
		} else if r == '\r' && b[i+1] != '\n' {
			b[i] = '\n'
		}
		i += size
	}
	return b
}

// parseJSON returns the object at the top of text.
func parseJSON(text []byte) (hujson.Value, error) {
	root, err := hujson.Parse(parsable(text))
	if err != nil {
		return root, fmt.Errorf("it is not valid JSON (%s)", strings.TrimPrefix(err.Error(), "hujson: "))
	}
	if root.Value.Kind() != '{' {
		return root, errors.New("it holds a list or a single value, where a JSON object belongs")
	}
	return root, nil
}

func members(value hujson.Value) []hujson.ObjectMember {
	if object, ok := value.Value.(*hujson.Object); ok {
		return object.Members
	}
	return nil
}

// findMember returns the index of the member with that key, or -1. Of two, it cannot know which one a client reads.
func findMember(object hujson.Value, key string) (int, error) {
	found := -1
	for i, member := range members(object) {
		if name, _ := member.Name.Value.(hujson.Literal); name.String() == key {
			if found >= 0 {
				return 0, fmt.Errorf("it has the key %q twice in one object, and the two must be joined", key)
			}
			found = i
		}
	}
	return found, nil
}

// memberIndent returns the indentation of the first member that starts a line, if one does.
func memberIndent(text []byte, object hujson.Value) (string, bool) {
	for _, member := range members(object) {
		if bytes.ContainsAny(member.Name.BeforeExtra, "\r\n") {
			return indentAt(text, member.Name.StartOffset), true
		}
	}
	return "", false
}

// commaAfter returns the offset of the comma that follows a member's value, if one does.
func commaAfter(text []byte, value hujson.Value) (int, bool) {
	at := value.EndOffset + len(value.AfterExtra)
	return at, text[at] == ','
}
