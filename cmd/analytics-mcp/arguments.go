package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/tools"
)

// arguments are all strings: the tools coerce them, as they do a client's.
type arguments map[string]string

func (a arguments) encode() json.RawMessage {
	encoded, _ := json.Marshal(a) // strings always marshal
	return encoded
}

func parseArguments(tool *tools.Tool, pairs []string) (arguments, error) {
	parsed := arguments{}
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return nil, fmt.Errorf("%.60q is not key=value; write it as in period=last_week, and quote a value that has spaces", pair)
		}
		if _, repeated := parsed[key]; repeated {
			return nil, fmt.Errorf("%.60q is given twice; give it once, and a list as a,b", key)
		}
		if path, isFile := strings.CutPrefix(value, "@"); isFile && tool != nil && tool.TakesObjects(key) {
			var err error
			if value, err = readArgument(path); err != nil {
				return nil, fmt.Errorf("%s could not be read from %s: %w; save it as JSON in UTF-8", key, path, err)
			}
		}
		parsed[key] = value
	}
	return parsed, nil
}

// readArgument reads a little past the most that a tool takes, and leaves the refusal to the tool.
func readArgument(path string) (string, error) {
	file, err := os.Open(settings.ExpandHome(path))
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // it was only read
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(encoding.UTF8Validator)), tools.MaxArgumentBytes+1))
	return string(text), err
}
