package install

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

var errTaken = errors.New("already the name of another server")

// addressKeys hold a remote server's URL. With those or remoteKeys, a client takes the server for a remote one or rejects it.
var (
	addressKeys = []string{"url", "httpUrl", "serverUrl"}
	remoteKeys  = []string{
		"transport", "headers", "headersHelper", "http_headers", "env_http_headers",
		"bearer_token", "bearer_token_env_var", "auth", "oauth", "oauth_resource", "authProviderType",
	}
)

// A change is the edits, with paths inside the entry, that bring it up to date, and what to tell the user of them.
type change struct {
	entry      tree
	earlierEnv map[string]string
	edits      []edit
	// done says what the edits do, and kept what stays from the earlier entry.
	done, kept []string
}

// newChange touches only what the request speaks of. The rest of an earlier entry is the user's, unless it was another server's.
func newChange(client client, request Request, entry tree) (*change, error) {
	c := &change{entry: entry, earlierEnv: map[string]string{}}
	variables, _ := entry["env"].(tree)
	args, err := arguments(entry["args"])
	if err != nil {
		return nil, err
	}
	other := otherServer(entry, request.Program)
	switch {
	case other == "":
		for name, value := range variables {
			c.earlierEnv[name] = fmt.Sprint(value)
		}
	case !request.Replace:
		return nil, fmt.Errorf("%w (%s)", errTaken, other)
	default:
		c.done = append(c.done, "replaced the other server ("+other+"), with its arguments and variables")
		args = nil
		request.Unset = slices.Collect(maps.Keys(variables))
	}

	if client.typed || entry["type"] != nil {
		c.want("stdio", "type")
	}
	if c.want(request.Program, "command") {
		c.done = append(c.done, "set the command to "+request.Program+was(entry["command"]))
	}
	c.setArgs(args, request.Flags)
	c.setEnv(request)
	for _, key := range slices.Concat(addressKeys, remoteKeys) {
		if c.want(nil, key) {
			c.done = append(c.done, "removed "+key+", which is for a remote server")
		}
	}
	if entry["enabled"] == false || entry["disabled"] == true {
		c.kept = append(c.kept, "the switch that turns this server OFF in the client")
	}
	return c, nil
}

// otherServer says where an entry leads, or returns "" if that is nowhere or to this program.
func otherServer(entry tree, program string) string {
	for _, key := range addressKeys {
		if address, _ := entry[key].(string); address != "" {
			// Only the host is shown, since a path or a query may hold a key.
			return "at " + regexp.MustCompile(`^.*?://([^/]*@)?|[/?].*`).ReplaceAllString(address, "")
		}
	}
	if command, _ := entry["command"].(string); command != "" && !isOurs(command, program) {
		program, _, _ := strings.Cut(command, " -")
		return fmt.Sprintf("started by %.200q", program)
	}
	return ""
}

// want adds an edit unless the entry has that value already, and reports whether it did.
func (c *change) want(value any, path ...string) bool {
	if reflect.DeepEqual(lookup(c.entry, path...), value) {
		return false
	}
	c.edits = append(c.edits, edit{path, value})
	return true
}

func (c *change) setArgs(earlier []string, flags []Flag) {
	args := setFlags(earlier, flags, c.earlierEnv)
	list := []any{}
	for _, arg := range args {
		list = append(list, arg)
	}
	c.want(list, "args")

	before := options(earlier)
	after := options(args)
	for _, option := range before {
		text := shown(strings.Join(option, " "))
		if containsOption(after, option) {
			c.kept = append(c.kept, text)
		} else {
			c.done = append(c.done, "removed "+text)
		}
	}
	for _, option := range after {
		if !containsOption(before, option) {
			c.done = append(c.done, "added "+shown(strings.Join(option, " ")))
		}
	}
}

func (c *change) setEnv(request Request) {
	env := request.env()
	unset := slices.Clone(request.Unset)
	// A setting has one source. Of a variable and its file, the file would win; a flag would leave its variable misleading.
	for name := range env {
		unset = append(unset, strings.TrimSuffix(name, fileSuffix), name+fileSuffix)
	}
	for _, flag := range request.Flags {
		if flag.Variable != "" && !flag.IfAbsent {
			unset = append(unset, flag.Variable, flag.Variable+fileSuffix)
		}
	}
	slices.Sort(unset)
	for _, name := range slices.Sorted(maps.Keys(env)) {
		if c.want(env[name], "env", name) {
			c.done = append(c.done, "set "+name+" to "+shown(env[name])+was(c.earlierEnv[name]))
		}
	}
	for _, name := range slices.Compact(unset) {
		if _, given := env[name]; !given && c.want(nil, "env", name) {
			c.done = append(c.done, "removed "+name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.earlierEnv)) {
		if _, given := env[name]; !given && !slices.Contains(unset, name) {
			c.kept = append(c.kept, name)
		}
	}
}

func was(value any) string {
	if value == nil || value == "" {
		return ""
	}
	return " (it was " + shown(fmt.Sprint(value)) + ")"
}

// shown hides the password that a URL written by hand may hold.
func shown(text string) string {
	return regexp.MustCompile(`(?i)([^\s/:@]*:)[^\s/][^\s]*(@)|(password=)[^\s&]*`).ReplaceAllString(text, "$1$3***$2")
}
