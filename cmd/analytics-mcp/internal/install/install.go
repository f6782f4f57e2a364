// Package install owns this server's entry in an MCP client's settings: where each client keeps them, how to change
// the entry without disturbing the text around it, and the owner-only files that keep secrets out of it.
package install

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

// Request says what to install, and for which client.
type Request struct {
	Client  string            // one of Clients
	Config  string            // the settings file; "" means the client's user-level file on this system
	Name    string            // the server's key in the file; "" means DefaultName
	Replace bool              // whether another program's entry under that key may go
	Program string            // an absolute path, from Program
	Shell   settings.Lookup   // the variables that install runs with
	Flags   []Flag            // set among the arguments of an earlier entry
	Env     map[string]string // plain settings, added to those of an earlier entry
	Unset   []string          // variables to take out of an earlier entry
	// Secrets holds values by variable name. Each goes into a file under SecretsDir, which the entry names as NAME_FILE.
	Secrets    map[string]string
	SecretsDir string // an absolute path
}

// Result says what Apply did.
type Result struct {
	Config  string // the settings file
	Backup  string // its earlier text; "" if the file is new or was not rewritten
	Changed bool   // whether the settings or a secret changed
	// Changes has a line for each thing that this run did, and Kept names what stays from an earlier one. Neither shows a secret.
	Changes, Kept []string
	Next          string // what the user does now, in whole sentences
}

// Entry returns the entry as a settings file of the client's would hold it. It touches no file and holds no secret,
// so the files that it names for request.Secrets may not exist.
func Entry(request Request) (string, error) {
	client, err := request.check()
	if err != nil {
		return "", err
	}
	merged, err := merge(client, request, nil)
	return string(merged.text), err
}

// Earlier returns the variables of this program's entry, if the settings have one. It fails as Apply would on the file.
func Earlier(request Request) (map[string]string, error) {
	_, _, merged, err := prepare(request)
	return merged.earlierEnv, err
}

// prepare works out the new text of the client's settings, and writes nothing.
func prepare(request Request) (client client, file settingsFile, merged merged, err error) {
	if client, err = request.check(); err != nil {
		return client, file, merged, err
	}
	path, err := client.configPath(request.Config, request.Shell)
	if err != nil {
		return client, file, merged, err
	}
	if file, err = readSettings(path); err == nil {
		merged, err = merge(client, request, file.text)
	}
	switch {
	case errors.Is(err, errTaken):
		err = fmt.Errorf("%s was left as it is: %w. Add this one beside it with --name, such as --name ai-usage, or give --replace", path, err)
	case err != nil:
		err = fmt.Errorf("%s was left as it is: %w. %s", path, err, otherWays)
	}
	return client, file, merged, err
}

// Apply adds the entry to the client's settings, or brings it up to date. If it cannot understand the file, it writes
// nothing at all.
func Apply(request Request) (Result, error) {
	client, file, merged, err := prepare(request)
	if err != nil {
		return Result{}, err
	}
	path := file.path
	// Secrets go first: a client that watches its settings starts the server as soon as they change.
	written, err := writeSecrets(request.SecretsDir, request.Secrets)
	if err != nil {
		return Result{}, fmt.Errorf("%s was left as it is: saving a secret: %w", path, err)
	}
	result := Result{Config: path, Changed: len(written) > 0, Changes: append(merged.changes, written...), Kept: merged.kept, Next: client.next}
	if bytes.Equal(merged.text, file.text) {
		return result, nil
	}
	if result.Backup, err = file.replace(merged.text); err != nil {
		return Result{}, fmt.Errorf("%s was left as it is: %w. %s", path, err, otherWays)
	}
	result.Changed = true
	return result, nil
}

const otherWays = "Put that right and try again, name another file with --config, or use --print and add the entry yourself"

// check returns the request's client, if the request can be written as it stands.
func (r Request) check() (client, error) {
	c, err := findClient(r.Client)
	if err != nil {
		return client{}, err
	}
	if !filepath.IsAbs(r.Program) {
		return client{}, fmt.Errorf("the program's path %q must be absolute, since a client may start it from any folder", r.Program)
	}
	if strings.Trim(strings.ToLower(r.Name), "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
		return client{}, fmt.Errorf("--name is %q; use only letters, digits and hyphens, as in ai-usage", r.Name)
	}
	if len(r.Secrets) > 0 && !filepath.IsAbs(r.SecretsDir) {
		return client{}, fmt.Errorf("the folder for secrets %q must be an absolute path", r.SecretsDir)
	}
	for name, value := range r.Secrets {
		if strings.TrimSpace(value) == "" {
			return client{}, fmt.Errorf("the secret %s is empty: give it a value or leave it out", name)
		}
	}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(r.Env)), slices.Sorted(maps.Keys(r.Secrets))) {
		if name == "" || strings.ContainsFunc(name, notInName) {
			return client{}, fmt.Errorf("%q cannot name a setting: use letters, digits and underscores", name)
		}
	}
	if !utf8.ValidString(strings.Join(slices.Concat([]string{r.Program}, setFlags(nil, r.Flags, nil), slices.Collect(maps.Values(r.env()))), " ")) {
		return client{}, errors.New("a path or setting is not valid UTF-8, which a settings file cannot hold: rename or retype it")
	}
	return c, nil
}

func notInName(r rune) bool {
	return r != '_' && (r < '0' || r > '9') && (r < 'A' || r > 'Z') && (r < 'a' || r > 'z')
}

const fileSuffix = settings.FileSuffix

// env returns the variables that this run puts into the entry.
func (r Request) env() map[string]string {
	env := map[string]string{}
	maps.Copy(env, r.Env)
	for name := range r.Secrets {
		env[name+fileSuffix] = filepath.Join(r.SecretsDir, name)
	}
	maps.DeleteFunc(env, func(name, _ string) bool { return env[name+fileSuffix] != "" })
	return env
}
