// Package spectest holds a client's requests and a simulator's replies against a vendor's official OpenAPI spec.
// Only tests import it.
package spectest

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"
)

// Spec is one or more OpenAPI 3.0 or 3.1 documents.
type Spec struct {
	documents []node

	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

// Load reads the JSON files, gzipped or not, that a variable lists as PATH does. It skips the test if that is unset.
func Load(t testing.TB, variable string) *Spec {
	t.Helper()
	paths := filepath.SplitList(os.Getenv(variable))
	if len(paths) == 0 {
		t.Skipf("%s does not name the vendor's spec", variable)
	}
	s := &Spec{compiler: jsonschema.NewCompiler()}
	s.compiler.AssertFormat()
	for i, path := range paths {
		document, err := read(path)
		require.NoError(t, err, path)
		if version, _ := document["openapi"].(string); strings.HasPrefix(version, "3.0") {
			document["$schema"] = "http://json-schema.org/draft-04/schema#"
			allowNulls(document)
		}
		name := fmt.Sprintf("spec:///%d", i)
		require.NoError(t, s.compiler.AddResource(name, document))
		s.documents = append(s.documents, node{document, document, name + "#"})
	}
	return s
}

func read(path string) (map[string]any, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text := io.Reader(bytes.NewReader(data))
	if unzipped, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
		text = unzipped
	}
	value, err := jsonschema.UnmarshalJSON(text)
	document, _ := value.(map[string]any)
	return document, err
}

// allowNulls rewrites OpenAPI 3.0's nullable, which JSON Schema lacks.
func allowNulls(value any) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			allowNulls(item)
		}
	case map[string]any:
		for _, item := range value {
			allowNulls(item)
		}
		if value["nullable"] == true {
			schema := maps.Clone(value)
			clear(value)
			value["anyOf"] = []any{map[string]any{"type": "null"}, schema}
		}
	}
}

// node is a place in a document.
type node struct {
	value, root any
	location    string
}

// at follows keys and indexes, and any $ref on the way. A place that does not exist has no value.
func (n node) at(keys ...string) node {
	for _, key := range keys {
		if list, ok := n.value.([]any); ok {
			i, _ := strconv.Atoi(key) // the caller counts
			n.value = list[i]
		} else {
			n.value = n.object()[key]
		}
		n.location += "/" + url.PathEscape(strings.NewReplacer("~", "~0", "/", "~1").Replace(key))
		if ref, ok := n.object()["$ref"].(string); ok {
			document, _, _ := strings.Cut(n.location, "#")
			n = node{n.root, n.root, document + "#"}.at(strings.Split(ref, "/")[1:]...)
		}
	}
	return n
}

func (n node) object() map[string]any {
	object, _ := n.value.(map[string]any)
	return object
}

// operation finds a request's. Of several paths that match it takes the most literal.
func (s *Spec) operation(r *http.Request) (found node) {
	matches := func(want, got string) bool { return want == got || strings.HasPrefix(want, "{") }
	for _, document := range s.documents {
		for _, key := range slices.Sorted(maps.Keys(document.at("paths").object())) { // a brace sorts after any letter
			path, _, _ := strings.Cut(key, "?")
			if !slices.EqualFunc(strings.Split(path, "/"), strings.Split(r.URL.Path, "/"), matches) {
				continue
			}
			found = document.at("paths", key, strings.ToLower(r.Method))
			if found.value != nil {
				return found
			}
		}
	}
	return found
}

// validate accepts a value in any of its readings.
func (s *Spec) validate(schema node, readings ...any) error {
	compiled, err := s.compiler.Compile(schema.location)
	if err != nil {
		return err
	}
	for _, reading := range readings {
		if err = compiled.Validate(reading); err == nil {
			break
		}
	}
	return err
}

// readings returns what a parameter's text may stand for: a list, a number or a flag, or itself.
func readings(texts []string) []any {
	var list []any
	for _, text := range texts {
		list = append(list, text)
	}
	if len(texts) > 1 {
		return []any{list}
	}
	if value, err := jsonschema.UnmarshalJSON(strings.NewReader(texts[0])); err == nil {
		return []any{list, value, texts[0]}
	}
	return []any{list, texts[0]}
}

func (s *Spec) checkParameters(operation node, r *http.Request) (faults []error) {
	query := r.URL.Query()
	declared, _ := operation.at("parameters").value.([]any)
	for i := range declared {
		parameter := operation.at("parameters", strconv.Itoa(i))
		name, _ := parameter.at("name").value.(string)
		var texts []string
		switch parameter.at("in").value {
		case "query":
			texts = slices.Concat(query[name], query[name+"[]"])
			query.Del(name)
			query.Del(name + "[]")
		case "header":
			texts = r.Header.Values(name)
		default:
			continue
		}
		if len(texts) == 0 {
			if parameter.at("required").value == true {
				faults = append(faults, fmt.Errorf("%s is required", name))
			}
		} else if err := s.validate(parameter.at("schema"), readings(texts)...); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", name, err))
		}
	}
	for name := range query {
		faults = append(faults, fmt.Errorf("%s is not a parameter", name))
	}
	return faults
}

func (s *Spec) checkReply(operation node, status int, body []byte) error {
	for _, key := range []string{strconv.Itoa(status), strconv.Itoa(status/100) + "XX", "default"} {
		reply := operation.at("responses", key)
		if reply.value == nil {
			continue
		}
		schema := reply.at("content", "application/json", "schema")
		if schema.value == nil {
			return nil
		}
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
		if err != nil {
			return err
		}
		return s.validate(schema, value)
	}
	return fmt.Errorf("status %d is not among its replies", status)
}

// check returns how a request's path, query and headers, and the status and body of its reply, depart from the spec.
func (s *Spec) check(r *http.Request, status int, body []byte) error {
	operation := s.operation(r)
	if operation.value == nil {
		return errors.New("the spec has no such operation")
	}
	return errors.Join(append(s.checkParameters(operation, r), s.checkReply(operation, status, body))...)
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// Transport fails the test for each exchange with next that departs from the spec, and if there is none at all.
// unlisted are the starts of paths that the spec does not cover.
func (s *Spec) Transport(t testing.TB, next http.RoundTripper, unlisted ...string) http.RoundTripper {
	checked := 0
	t.Cleanup(func() { require.Positive(t, checked, "no request was held against the spec") })
	return roundTripper(func(r *http.Request) (*http.Response, error) {
		response, err := next.RoundTrip(r)
		if err != nil || slices.ContainsFunc(unlisted, func(start string) bool { return strings.HasPrefix(r.URL.Path, start) }) {
			return response, err
		}
		body, err := io.ReadAll(response.Body)
		if err := errors.Join(err, response.Body.Close()); err != nil {
			return nil, err
		}
		response.Body = io.NopCloser(bytes.NewReader(body))
		s.mu.Lock()
		defer s.mu.Unlock()
		checked++
		if err := s.check(r, response.StatusCode, body); err != nil {
			t.Errorf("%s %s: %v", r.Method, r.URL.RequestURI(), err)
		}
		return response, nil
	})
}
