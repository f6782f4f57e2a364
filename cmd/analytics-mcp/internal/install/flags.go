package install

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Flag is what one run has to say about one of the server's flags. Flags of which it says nothing stay as they are.
type Flag struct {
	Name     string   // with its dashes
	Variable string   // the variable that sets the same
	Words    []string // the arguments, starting with Name; none takes the flag out
	IfAbsent bool     // whether to leave alone an entry that has the flag or its variable
}

// setFlags returns the arguments with each flag set, in its earlier place if it had one.
func setFlags(args []string, flags []Flag, env map[string]string) []string {
	all := options(args)
	for _, flag := range flags {
		isFlag := func(option []string) bool {
			return option[0] == flag.Name || strings.HasPrefix(option[0], flag.Name+"=")
		}
		at := slices.IndexFunc(all, isFlag)
		if flag.IfAbsent && (at >= 0 || env[flag.Variable] != "") {
			continue
		}
		all = slices.DeleteFunc(all, isFlag)
		if at < 0 {
			at = len(all)
		}
		if len(flag.Words) > 0 {
			all = slices.Insert(all, at, flag.Words)
		}
	}
	return slices.Concat(all...)
}

// options groups arguments into flags, each with its value. The only other word that starts a server is "serve".
func options(args []string) [][]string {
	var all [][]string
	for _, arg := range args {
		last := len(all) - 1
		takesValue := last >= 0 && len(all[last]) == 1 && strings.HasPrefix(all[last][0], "-") && !strings.Contains(all[last][0], "=")
		if takesValue && !strings.HasPrefix(arg, "-") && arg != "serve" {
			all[last] = append(all[last], arg)
		} else {
			all = append(all, []string{arg})
		}
	}
	return all
}

func containsOption(all [][]string, option []string) bool {
	return slices.ContainsFunc(all, func(other []string) bool { return slices.Equal(other, option) })
}

// arguments reads an entry's args, in which people also write numbers without quotes.
func arguments(value any) ([]string, error) {
	errShape := errors.New(`a server whose "args" is not a list of strings`)
	list, ok := value.([]any)
	if !ok && value != nil {
		return nil, errShape
	}
	var args []string
	for _, arg := range list {
		switch arg.(type) {
		case string, json.Number, int64, float64:
			args = append(args, fmt.Sprint(arg))
		default:
			return nil, errShape
		}
	}
	return args, nil
}
