package install

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// tomlFormat edits TOML, whether a table is written with a header, with dotted keys or inline.
// The keys that it adds need no quotes.
type tomlFormat struct{}

func (tomlFormat) decode(text []byte) (tree, error) {
	tree := tree{}
	err := toml.Unmarshal(text, &tree)
	if err == nil {
		return tree, nil
	}
	problem := strings.TrimPrefix(err.Error(), "toml: ")
	if at, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := at.Position()
		problem = fmt.Sprintf("line %d, column %d: %s", line, column, problem)
	}
	return nil, fmt.Errorf("it is not valid TOML (%s)", problem)
}

func (tomlFormat) set(text []byte, path []string, value string) ([]byte, error) {
	all, err := parseTOML(text)
	if err != nil {
		return nil, err
	}
	parent := path[:len(path)-1]
	nl := newline(text)
	pair := func(table []string) string { return strings.Join(path[len(table):], ".") + " = " + value }

	if s, ok := all.last(func(s statement) bool { return !s.header && slices.Equal(s.path, path) }); ok {
		return splice(text, s.value, s.end, value), nil
	}
	// An inline table cannot be added to from outside its braces.
	if found, ok := all.last(func(s statement) bool { return s.braces && hasPrefix(path, s.path) }); ok {
		if member, ok := all.last(func(m statement) bool { return slices.Equal(m.table, found.path) }); ok {
			return splice(text, member.end, member.end, ", "+pair(found.path)), nil
		}
		return splice(text, found.value+1, found.value+1, pair(found.path)), nil
	}
	if statement, ok := all.last(func(s statement) bool { return hasPrefix(s.path, parent) && len(s.table) <= len(parent) }); ok {
		at := lineEnd(text, statement.end)
		return splice(text, at, at, nl+indentAt(text, statement.start)+pair(statement.table)), nil
	}

	section := "[" + strings.Join(parent, ".") + "]" + nl + pair(parent)
	// A server's own tables stay beside it. A new server goes at the end.
	if server := path[:2]; len(parent) > len(server) {
		if statement, ok := all.last(func(s statement) bool { return !s.inline && hasPrefix(s.table, server) }); ok {
			at := lineEnd(text, statement.end)
			return splice(text, at, at, nl+nl+section), nil
		}
	}
	if len(text) > 0 {
		section = nl + section
	}
	return slices.Concat(endLine(text), []byte(section+nl)), nil
}

func (f tomlFormat) remove(text []byte, path []string) ([]byte, error) {
	all, err := parseTOML(text)
	if err != nil {
		return nil, err
	}
	statement, ok := all.last(func(s statement) bool { return hasPrefix(s.path, path) })
	if !ok {
		return text, nil
	}
	if statement.inline { // One comma goes with it.
		before := bytes.TrimRight(text[:statement.start], " \t")
		if after := skipSpaces(text, statement.end); text[after] == ',' {
			statement.end = skipSpaces(text, after+1)
		} else if bytes.HasSuffix(before, []byte(",")) {
			statement.start = len(before) - 1
		}
	}
	return f.remove(cut(text, statement.start, statement.end), path)
}

// A statement is a table's header or a key with its value.
type statement struct {
	path              []string // from the top of the file
	table             []string // the table that it stands in; for a header, the one that it opens
	start, value, end int      // offsets; a header has no value
	header            bool
	inline            bool // it stands in an inline table
	braces            bool // its value is an inline table
}

// statements are in the order of the text.
type statements []statement

func (all statements) last(match func(statement) bool) (statement, bool) {
	for _, statement := range slices.Backward(all) {
		if match(statement) {
			return statement, true
		}
	}
	return statement{}, false
}

func parseTOML(text []byte) (statements, error) {
	var (
		parser unstable.Parser
		all    statements
		table  []string
	)
	parser.Reset(text)
	for parser.NextExpression() {
		node := parser.Expression()
		if node.Kind == unstable.KeyValue {
			all = append(all, keyValues(text, node, table, false)...)
			continue
		}
		var start, end int
		table, start, end = dottedKey(node)
		start = bytes.LastIndexByte(text[:start], '[')
		end = skipSpaces(text, end) + len("]")
		if node.Kind == unstable.ArrayTable {
			start--
			end++
		}
		all = append(all, statement{path: table, table: table, start: start, end: end, header: true})
	}
	if err := parser.Error(); err != nil {
		return nil, fmt.Errorf("it is written in a form that cannot be edited safely (%w)", err)
	}
	return all, nil
}

// keyValues returns the statement at node, then those inside its value.
func keyValues(text []byte, node *unstable.Node, table []string, inline bool) statements {
	key, start, keyEnd := dottedKey(node)
	statement := statement{
		path: slices.Concat(table, key), table: table,
		start: start, value: skipSpaces(text, skipSpaces(text, keyEnd)+len("=")), end: int(node.Raw.Offset + node.Raw.Length),
		inline: inline, braces: node.Value().Kind == unstable.InlineTable,
	}
	all := statements{statement}
	for members := node.Value().Children(); statement.braces && members.Next(); {
		all = append(all, keyValues(text, members.Node(), statement.path, true)...)
	}
	return all
}

// dottedKey returns the parts of a node's key, and its offsets.
func dottedKey(node *unstable.Node) (key []string, start, end int) {
	for parts := node.Key(); parts.Next(); {
		part := parts.Node()
		if key == nil {
			start = int(part.Raw.Offset)
		}
		key = append(key, string(part.Data))
		end = int(part.Raw.Offset + part.Raw.Length)
	}
	return key, start, end
}

func hasPrefix(path, prefix []string) bool {
	return len(path) >= len(prefix) && slices.Equal(path[:len(prefix)], prefix)
}
