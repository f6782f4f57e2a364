package install

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// DefaultName has no underscore, which Gemini CLI would take for the end of the server's name.
const DefaultName = "analytics"

const byteOrderMark = "\ufeff"

// A tree is a decoded settings file, or a part of one. Its shape is the client's and the user's.
type tree = map[string]any

// A format changes one key of a settings file's text at a time, and leaves the other bytes as they are.
// set and remove are given only text that decode accepts.
type format interface {
	decode(text []byte) (tree, error)
	// set gives the key at path a value, written as a literal, and adds the key and its parents if they are missing.
	set(text []byte, path []string, literal string) ([]byte, error)
	remove(text []byte, path []string) ([]byte, error)
}

// An edit gives the key at path a string or a list of strings, or removes it if value is nil.
type edit struct {
	path  []string
	value any
}

type merged struct {
	text          []byte
	earlierEnv    map[string]string
	changes, kept []string
}

// merge returns the text of a settings file with the request's entry in it.
func merge(client client, request Request, original []byte) (merged, error) {
	if bytes.IndexByte(original, 0) >= 0 {
		return merged{}, errors.New("it is UTF-16 or not text at all, and must be saved as UTF-8")
	}
	text := bytes.TrimPrefix(original, []byte(byteOrderMark))
	mark := original[:len(original)-len(text)]
	want, err := client.format.decode(text)
	if err != nil {
		return merged{}, err
	}
	name := cmp.Or(request.Name, DefaultName)
	if err := checkShape(want, client.servers, name, "env"); err != nil {
		return merged{}, err
	}
	entry, _ := lookup(want, client.servers, name).(tree)
	change, err := newChange(client, request, entry)
	if err != nil {
		return merged{}, fmt.Errorf("%q is %w", name, err)
	}
	for _, edit := range change.edits {
		path := slices.Concat([]string{client.servers, name}, edit.path)
		if edit.value == nil {
			text, err = client.format.remove(text, path)
		} else {
			text, err = client.format.set(text, path, literal(edit.value))
		}
		if err != nil {
			return merged{}, err
		}
		put(want, path, edit.value)
	}
	if got, err := client.format.decode(text); err != nil || !sameTree(got, want) {
		return merged{}, fmt.Errorf("%q is written in a form that cannot be edited safely", client.servers)
	}
	return merged{text: slices.Concat(mark, text), earlierEnv: change.earlierEnv, changes: change.done, kept: change.kept}, nil
}

// checkShape requires each key along path to hold further keys, or nothing.
func checkShape(node tree, path ...string) error {
	for i := range path {
		switch lookup(node, path[:i+1]...).(type) {
		case tree, nil:
		default:
			return fmt.Errorf("%q holds a list or a single value, where keys with values belong", strings.Join(path[:i+1], "."))
		}
	}
	return nil
}

func lookup(value any, path ...string) any {
	for _, key := range path {
		tree, _ := value.(tree)
		value = tree[key]
	}
	return value
}

// put does to a tree what an edit should do to its text.
func put(node tree, path []string, value any) {
	key := path[0]
	switch {
	case len(path) > 1:
		child, ok := node[key].(tree)
		if !ok {
			child = tree{}
			node[key] = child
		}
		put(child, path[1:], value)
	case value == nil:
		delete(node, key)
	default:
		node[key] = value
	}
}

// sameTree falls back on printing because TOML's nan does not equal itself.
func sameTree(a, b tree) bool {
	return reflect.DeepEqual(a, b) || fmt.Sprintf("%#v", a) == fmt.Sprintf("%#v", b)
}
