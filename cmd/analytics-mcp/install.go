package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/install"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/settings/flags"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
)

type installCommand struct {
	Client  string   `arg:"" help:"One of ${clients}."`
	Config  string   `placeholder:"FILE" help:"The client's settings file, if it is not in the usual place."`
	Print   bool     `help:"Show the entry, and write nothing."`
	Name    string   `env:"-" placeholder:"NAME" help:"The server's name in the client. The default is analytics."`
	Replace bool     `env:"-" help:"Replace another program's server of that name."`
	Unset   []string `env:"-" placeholder:"VARIABLE" help:"Take these variables out of the entry, as to turn a vendor off."`
}

func (installCommand) Help() string {
	return "The entry gets the flags given, and the vendor, proxy and certificate settings now in the environment. Secrets go into " +
		"owner-only files, which it names. Installing again keeps what is not given, and says what changed.\n\n" +
		"Examples:\n\n\tanalytics-mcp install claude-desktop\n\tanalytics-mcp install cursor --demo\n" +
		"\tanalytics-mcp install cursor --read-only=false"
}

// findProgram is replaced by the tests, whose own binary is a temporary one.
var findProgram = install.Program

func (cmd *installCommand) Run(ctx context.Context, parsed *kong.Context, s *sharedFlags, c console) error {
	r, err := cmd.request(parsed, s)
	if err != nil {
		return err
	}
	// A wrong client or settings file is refused before anyone is asked for a secret.
	env := install.Environment{Request: &r}
	if cmd.Print {
		_, err = install.Entry(r)
	} else {
		env.Earlier, err = install.Earlier(r)
	}
	if err != nil {
		return err
	}
	warnOfFiles(s, c)
	if !s.Demo {
		if err := cmd.addEnvironment(ctx, &env, c); err != nil {
			return err
		}
	}

	if cmd.Print {
		entry, err := install.Entry(r)
		if err != nil {
			return err
		}
		if len(r.Secrets) > 0 {
			c.tell("The secret files that this names are written only by an install without --print.\n")
		}
		return c.print(entry)
	}
	result, err := install.Apply(r)
	if err != nil {
		return err
	}
	return c.print(installedText(result, s.Demo || slices.ContainsFunc(all.Vendors(), env.IsOn)))
}

// addEnvironment gives the entry the shell's vendor and network settings, and any keys that a person types.
func (cmd *installCommand) addEnvironment(ctx context.Context, env *install.Environment, c console) error {
	if c.interactive() && !cmd.Print {
		if err := env.Ask(all.Vendors(), terminal{ctx, c}); err != nil {
			return err
		}
	}
	added, err := env.AddVendors(all.Vendors())
	if err != nil {
		return err
	}
	r := env.Request
	if added { // whoever brings a key wants their own figures
		r.Flags = append(r.Flags, install.Flag{Name: "--demo", Variable: settings.Prefix + "_DEMO"})
	}
	return env.AddNetwork(r.Secrets[storeVariable] != "")
}

// request returns all that follows from the command line.
func (cmd *installCommand) request(parsed *kong.Context, s *sharedFlags) (install.Request, error) {
	program, programErr := findProgram()
	folder, folderErr := settings.OwnFolder()
	named, storeErr := s.namedStore()
	if err := errors.Join(programErr, folderErr, storeErr, s.check()); err != nil {
		return install.Request{}, err
	}
	r := install.Request{
		Client: cmd.Client, Config: cmd.Config, Name: cmd.Name, Replace: cmd.Replace, Program: program, Shell: s.env,
		SecretsDir: filepath.Join(folder, "secrets"), Env: map[string]string{}, Secrets: map[string]string{},
	}
	for _, name := range cmd.Unset {
		r.Unset = append(r.Unset, name, name+settings.FileSuffix, strings.TrimSuffix(name, settings.FileSuffix))
	}
	// The store may come from a file, and its URL may hold a password.
	s.Store = named
	if store.IsURL(named) {
		s.Store = ""
		if !s.Demo {
			r.Secrets[storeVariable] = named
		}
	}
	r.Flags = entryFlags(parsed, named != "")
	return r, nil
}

// entryFlags returns the general flags that were given, and those whose install tag has a value for when they are not.
func entryFlags(parsed *kong.Context, storeNamed bool) (chosen []install.Flag) {
	for _, flag := range parsed.Model.Flags {
		setting := install.Flag{Name: "--" + flag.Name, Variable: flags.Variable(flag)}
		usual := flag.Tag.Get("install")
		switch {
		case setting.Variable == "": // --help and --version
			continue
		case flags.Given(parsed, flag), flag.Name == "store" && storeNamed:
			setting.Words = flagWords(flag)
		case usual != "":
			setting.Words = []string{setting.Name, usual}
			setting.IfAbsent = true
		default:
			continue
		}
		chosen = append(chosen, setting)
	}
	return chosen
}

// flagWords returns the arguments that give a flag its present value from any folder, or none if it is off or empty.
func flagWords(flag *kong.Flag) []string {
	name := "--" + flag.Name
	value := fmt.Sprint(reflect.Indirect(flag.Target))
	if list, ok := reflect.TypeAssert[[]string](flag.Target); ok {
		value = kong.JoinEscaped(list, ',')
	}
	switch {
	case value == "", flag.IsBool() && value == cmp.Or(flag.Default, "false"):
		return nil
	case flag.IsBool() && value == "true":
		return []string{name}
	case flag.IsBool(), strings.HasPrefix(value, "-"):
		return []string{name + "=" + value}
	}
	return []string{name, value}
}

// warnOfFiles does not stop the install, since the people and budgets files may yet be made or fixed.
func warnOfFiles(s *sharedFlags, c console) {
	warn := func(err error) {
		if err != nil {
			c.tell("Warning: %s.\n", err)
		}
	}
	if s.People != "" {
		directory, err := people.Open(s.People).Load()
		warn(err)
		for _, note := range directory.Notes() {
			c.tell("%s\n", note)
		}
	}
	if s.Budgets != "" {
		_, err := budgetfile.Open(s.Budgets).Load()
		warn(err)
	}
}

func installedText(result install.Result, anyOn bool) string {
	lines := []string{"Installed in " + result.Config + ":"}
	if !result.Changed {
		lines[0] = result.Config + " is up to date."
	}
	for _, change := range result.Changes {
		lines = append(lines, "  "+change)
	}
	if len(result.Kept) > 0 {
		lines = append(lines, "Kept: "+strings.Join(result.Kept, ", ")+".")
	}
	if result.Backup != "" {
		lines = append(lines, "The earlier version is in "+result.Backup+".")
	}
	if !anyOn {
		lines = append(lines, "To turn a vendor on, set the variable that \"analytics-mcp status\" names, and install again.")
	}
	return strings.Join(append(lines, result.Next), "\n")
}
