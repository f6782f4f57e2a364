// Package settings owns how the program is told things: variables, secrets in files, and the paths that users give.
package settings

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxSecretBytes = 16 << 10

// Lookup looks up a variable, as os.Getenv does.
type Lookup func(name string) string

// Value returns a variable without the space around it, or the quotes that cmd.exe and Docker's env files leave in.
// A placeholder that a client failed to fill in, such as ${user_config.token}, counts as unset.
func (env Lookup) Value(name string) string {
	value := strings.TrimSpace(env(name))
	if last := len(value) - 1; last > 0 && value[0] == value[last] && (value[0] == '"' || value[0] == '\'') {
		value = strings.TrimSpace(value[1:last])
	}
	if strings.HasPrefix(value, "${") && strings.HasSuffix(value, "}") {
		return ""
	}
	return value
}

// Secret returns what is in the file that name+"_FILE" names, or else in the variable. No error holds the secret.
func (env Lookup) Secret(name string) (string, error) {
	secret, from := env.Value(name), name
	if path := env.Value(name + "_FILE"); path != "" {
		var err error
		from = name + "_FILE"
		if secret, err = readSecretFile(path); err != nil {
			// A value that does not look like a path may be the secret itself, put in the wrong variable.
			if !looksLikePath(path) {
				path = "a file"
			}
			return "", fmt.Errorf("%s names %s that cannot be used (%w); give the full path of a file that holds only the secret", from, path, err)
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
	return strings.IndexAny(text, "/~.") == 0 || strings.Index(text, "${") == 0 || strings.Contains(text, `\`) || filepath.IsAbs(text)
}

// readSecretFile accepts the byte-order marks and UTF-16 that Windows editors and shells write.
func readSecretFile(path string) (string, error) {
	file, err := os.Open(ExpandHome(path))
	var data []byte
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxSecretBytes))
		err = errors.Join(err, file.Close())
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return "", pathErr.Err
	}
	secret := strings.TrimSpace(string(data))
	if err == nil && strings.Trim(secret, `"' `) == "" {
		err = errors.New("it is empty")
	}
	return secret, err
}

// homeSpellings are the ways in which shells and clients write the home folder.
var homeSpellings = []string{"~", "$HOME", "${HOME}", "${env:HOME}", "${userHome}", "%USERPROFILE%", "${USERPROFILE}", "${env:USERPROFILE}"}

// ExpandHome fills in the home folder at the start of a path, which no shell does for a value in a client's settings.
// Every path that a user gives goes through it.
func ExpandHome(path string) string {
	first, rest, _ := strings.Cut(filepath.ToSlash(path), "/")
	if !slices.ContainsFunc(homeSpellings, func(home string) bool { return strings.EqualFold(home, first) }) {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		account, err := user.Current() // a client may pass on no HOME
		if err != nil || account.HomeDir == "" {
			return path
		}
		home = account.HomeDir
	}
	return filepath.Join(home, rest)
}

// Unfilled returns the first part of a path that is a placeholder, such as ${workspaceFolder}, %APPDATA% or the folder ~ana, or "".
func Unfilled(path string) string {
	for i, part := range strings.FieldsFunc(path, func(r rune) bool { return r == '/' || r == '\\' }) {
		if strings.Contains(part, "${") || len(part) > 2 && part[0] == '%' && strings.HasSuffix(part, "%") ||
			i == 0 && (path[0] == '$' || part == "~" || path[0] == '~' && part != path) {
			return part
		}
	}
	return ""
}

// IsOneWord reports whether text is all visible ASCII, as a secret or an id in a header must be.
func IsOneWord(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}
