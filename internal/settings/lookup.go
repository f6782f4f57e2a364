// Package settings owns how the program is told things: variables, secrets in files, and the paths that users give.
// Everything else is handed a Lookup, and so cannot tell which layer a value came from.
package settings

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// Prefix begins the names of the program's own variables.
	Prefix = "ANALYTICS_MCP"
	// FileSuffix turns a secret's variable into the one that names its file.
	FileSuffix = "_FILE"

	maxSecretBytes = 16 << 10
)

// Lookup looks up a variable, as os.Getenv does.
type Lookup func(name string) string

// Value returns a variable without the space around it, or the quotes that cmd.exe and Docker's env files leave in.
// A placeholder that a client failed to fill in, such as ${user_config.token}, counts as unset.
func (env Lookup) Value(name string) string {
	value := strings.TrimSpace(env(name))
	if isQuoted(value) {
		value = strings.TrimSpace(value[1 : len(value)-1])
	}
	if strings.HasPrefix(value, "${") && strings.HasSuffix(value, "}") {
		return ""
	}
	return value
}

func isQuoted(text string) bool {
	return len(text) >= 2 && text[0] == text[len(text)-1] && (text[0] == '"' || text[0] == '\'')
}

// Secret returns what is in the file that name+"_FILE" names, or else in the variable. No error holds the secret.
func (env Lookup) Secret(name string) (string, error) {
	from := name
	secret := env.Value(name)
	if path := env.Value(name + FileSuffix); path != "" {
		from = name + FileSuffix
		var err error
		secret, err = readSecretFile(path)
		if err != nil {
			// A value that does not look like a path may be the secret itself, put in the wrong variable.
			if !looksLikePath(path) {
				path = "a file"
			}
			return "", fmt.Errorf("%s names %s that cannot be used (%w); give the full path of a file that holds only the secret", from, path, withoutPath(err))
		}
	}
	secret = strings.TrimSpace(strings.TrimPrefix(strings.Trim(secret, `"'`), "Bearer "))
	if !IsOneWord(secret) || len(secret) >= maxSecretBytes {
		return "", fmt.Errorf("the secret in %s is too long, or has a space, a line break or an unusual character inside it; copy it again", from)
	}
	return secret, nil
}

// looksLikePath is not satisfied by a slash inside, which a secret in base64 may have too.
func looksLikePath(text string) bool {
	return strings.IndexAny(text, "/~.") == 0 || strings.HasPrefix(text, "${") || strings.Contains(text, `\`) || filepath.IsAbs(text)
}

// readSecretFile accepts the byte-order marks and UTF-16 that Windows editors and shells write.
func readSecretFile(path string) (string, error) {
	file, err := os.Open(ExpandHome(path))
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // it was only read
	decoded := transform.NewReader(file, unicode.BOMOverride(transform.Nop))
	data, err := io.ReadAll(io.LimitReader(decoded, maxSecretBytes))
	if err != nil {
		return "", err
	}
	secret := strings.TrimSpace(string(data))
	if strings.Trim(secret, `"' `) == "" {
		return "", errors.New("it is empty")
	}
	return secret, nil
}

// IsOneWord reports whether text is all visible ASCII, as a secret or an id in a header must be.
func IsOneWord(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}
