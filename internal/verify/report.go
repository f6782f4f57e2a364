package verify

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Report is the findings and the replies' shapes, with no name, secret or amount, so that it can go into a public bug report.
func Report(version string, results []Result) string {
	var out strings.Builder
	fmt.Fprintf(&out, "analytics-mcp %s: verify\nIt holds no name, secret or amount.\n", version)
	for _, r := range results {
		fmt.Fprintf(&out, "\n== %s, %s\n", r.Account.Name, r.Days)
		for _, option := range r.Account.Options {
			fmt.Fprintf(&out, "%s=%s\n", option.Name, r.Account.Setting(option.Name))
		}
		for _, o := range r.Outcomes {
			fmt.Fprintf(&out, "%s: %s%s\n", o.Verdict, o.Check.Assumption, o.withoutAmounts())
		}
		for _, path := range slices.Sorted(maps.Keys(r.shapes)) {
			fmt.Fprintf(&out, "  %s: %s\n", path, strings.Join(slices.Sorted(maps.Keys(r.shapes[path])), " or "))
		}
	}
	return out.String()
}

func (o Outcome) withoutAmounts() string {
	a, b := o.Figures[0], o.Figures[1]
	switch {
	case o.Failed:
		return " (a request failed)"
	case o.Verdict != vendors.Contradicted:
		return ""
	case b.Value.Float() == 0:
		return fmt.Sprintf(" (%s is zero, and %s is not)", b.From, a.From)
	}
	return fmt.Sprintf(" (%s is %.3g times %s)", a.From, a.Value.Float()/b.Value.Float(), b.From)
}

// shapes holds the kinds of value found at each path of each endpoint's replies.
type shapes map[string]map[string]bool

const (
	maxPaths = 1000
	// A reply's start shows its shape, but the fields that follow a long list matter too.
	maxShapeBytes = 8 << 20
)

func (s shapes) add(endpoint string, body []byte) {
	decoder := json.NewDecoder(bytes.NewReader(body[:min(len(body), maxShapeBytes)]))
	decoder.UseNumber()
	s.walk(decoder, endpoint)
}

// walk reads one value, and reports whether it was whole.
func (s shapes) walk(decoder *json.Decoder, path string) bool {
	token, err := decoder.Token()
	if err != nil || len(s) >= maxPaths || len(path) > 200 {
		return false
	}
	if token != json.Delim('{') && token != json.Delim('[') {
		s.record(path, kindOf(token))
		return true
	}
	if !decoder.More() {
		s.record(path, "empty")
	}
	for decoder.More() {
		step := "[]"
		if token == json.Delim('{') {
			key, _ := decoder.Token() // a broken reply fails on its next token too
			step = "." + fieldName(key)
		}
		if !s.walk(decoder, path+step) {
			return false
		}
	}
	_, err = decoder.Token()
	return err == nil
}

func (s shapes) record(path, kind string) {
	if s[path] == nil {
		s[path] = map[string]bool{}
	}
	s[path][kind] = true
}

// fieldName hides a key that is not spelled like a field, as it may be somebody's address or id.
func fieldName(key json.Token) string {
	name, _ := key.(string)
	if len(name) > 60 || strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz_") != "" {
		return "*"
	}
	return name
}

func kindOf(token json.Token) string {
	switch value := token.(type) {
	case json.Number:
		if strings.ContainsAny(string(value), ".eE") {
			return "fraction"
		}
		return "integer"
	case string:
		if value != "" && strings.Trim(value, "0123456789.") == "" {
			return "number in a string"
		}
		return "string"
	case bool:
		return "boolean"
	}
	return "null"
}
