package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// This file alone touches the process's environment.

// Environment is a set of variables that can also be listed.
type Environment struct {
	Lookup
	Names []string
}

// Process returns this process's variables.
func Process() Environment {
	env := Environment{Lookup: os.Getenv}
	for _, pair := range os.Environ() {
		name, _, _ := strings.Cut(pair, "=")
		env.Names = append(env.Names, name)
	}
	return env
}

// HomeFromVariable returns the folder in HOME, or in what the system has in its place.
func HomeFromVariable() (string, error) { return os.UserHomeDir() }

// The variables that may hold a secret, and that Go's HTTP client and the PostgreSQL driver read by themselves.
var (
	ProxyVariables  = []string{"HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"}
	DatabaseSecrets = []string{"PGPASSWORD", "PGSSLPASSWORD"}
)

// ExportLibrarySecrets sets each of those variables from the file that NAME_FILE names, as the libraries know nothing
// of such files. It must run before the first request.
func (env Lookup) ExportLibrarySecrets() error {
	for _, name := range slices.Concat(ProxyVariables, DatabaseSecrets) {
		path := env.Value(name + FileSuffix)
		if path == "" {
			continue
		}
		text, err := os.ReadFile(ExpandHome(path))
		if err == nil {
			err = os.Setenv(name, strings.TrimSpace(string(text)))
		}
		if err != nil {
			return fmt.Errorf("%s names a file that cannot be used (%w); install again, or unset it", name+FileSuffix, withoutPath(err))
		}
	}
	return nil
}

// withoutPath keeps a path out of an error, since it may be the secret itself, put in the wrong variable.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
