// Package flags owns how a flag gets its value: from the command line, else from its variable, else from its default.
package flags

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

// NewParser gives every flag a variable, named after it, unless it is tagged env:"-". The values come from env alone.
func NewParser(grammar any, env settings.Lookup, options ...kong.Option) (*kong.Kong, error) {
	variables := []kong.Option{kong.DefaultEnvars(settings.Prefix), kong.ValueFormatter(helpWithVariable), kong.Resolvers(variableResolver(env))}
	parser, err := kong.New(grammar, slices.Concat(options, variables)...)
	if err != nil {
		return nil, err
	}
	// kong would read the process's environment itself, by the names in a flag's tag.
	for _, flag := range all(parser.Model.Node) {
		flag.Tag.Envs = nil
	}
	return parser, nil
}

func helpWithVariable(value *kong.Value) string {
	if value.Flag == nil || Variable(value.Flag) == "" {
		return value.Help
	}
	return fmt.Sprintf("%s ($%s).", strings.TrimSuffix(value.Help, "."), Variable(value.Flag))
}

func variableResolver(env settings.Lookup) kong.ResolverFunc {
	return func(_ *kong.Context, _ *kong.Path, flag *kong.Flag) (any, error) {
		name := Variable(flag)
		if name == "" || env.Value(name) == "" {
			return nil, nil
		}
		value := env.Value(name)
		// kong's own error would not say where the value came from.
		trial := &kong.DecodeContext{Value: flag.Value, Scan: kong.Scan().PushTyped(value, kong.FlagValueToken)}
		if err := flag.Mapper.Decode(trial, reflect.New(flag.Target.Type()).Elem()); err != nil {
			return nil, fmt.Errorf("%w (from envar %s=%q)", err, name, value)
		}
		return value, nil
	}
}

// Variable returns the name of a flag's variable, or "" if it has none.
func Variable(flag *kong.Flag) string {
	if len(flag.Envs) == 0 {
		return ""
	}
	return flag.Envs[0]
}

// Variables lists those of every command's flags.
func Variables(root *kong.Node) (names []string) {
	for _, flag := range all(root) {
		names = append(names, flag.Envs...)
	}
	return names
}

func all(node *kong.Node) []*kong.Flag {
	flags := slices.Clone(node.Flags)
	for _, child := range node.Children {
		flags = append(flags, all(child)...)
	}
	return flags
}

// Given reports whether a flag's value is the user's rather than its default.
func Given(parsed *kong.Context, flag *kong.Flag) bool {
	return slices.ContainsFunc(parsed.Path, func(step *kong.Path) bool { return step.Flag == flag })
}

// CommandFirst moves the flags that stand before the command to the end, since kong takes a command's own flags only after it.
func CommandFirst(root *kong.Node, args []string) []string {
	takesValue := map[string]bool{}
	for _, flag := range all(root) {
		if !flag.IsBool() {
			takesValue["--"+flag.Name] = true
		}
	}
	command := 0
	for command < len(args) && strings.HasPrefix(args[command], "-") {
		if takesValue[args[command]] {
			command++
		}
		command++
	}
	if command >= len(args) || slices.Contains(args, "--") {
		return args
	}
	return slices.Concat(args[command:], args[:command])
}

// CompletePaths makes a full path of every flag that takes one.
func CompletePaths(parsed *kong.Context) error {
	for _, flag := range parsed.Flags() {
		if !takesPath(flag) {
			continue
		}
		given := strings.TrimSpace(flag.Target.String())
		if given == "" || given == "-" || strings.Contains(given, "://") { // "-" is standard output
			continue
		}
		path, err := settings.FilePath("--"+flag.Name, given)
		if err != nil {
			return err
		}
		flag.Target.SetString(path)
	}
	return nil
}

func takesPath(flag *kong.Flag) bool {
	return slices.Contains([]string{"FILE", "DIR", "PATH|URL"}, flag.PlaceHolder) && flag.Target.Kind() == reflect.String
}
