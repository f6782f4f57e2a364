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

func (cmd *installCommand) Run(ctx context.Context, parsed *kong.Context, shared *sharedFlags, console console) error {
	request, err := cmd.request(parsed, shared)
	if err != nil {
		return err
	}
	// A wrong client or settings file is refused before anyone is asked for a secret.
	env := install.Environment{Request: &request}
	if cmd.Print {
		_, err = install.Entry(request)
	} else {
		env.Earlier, err = install.Earlier(request)
	}
	if err != nil {
		return err
	}
	warnOfFiles(shared, console)
	if !shared.Demo {
		if err := cmd.addEnvironment(ctx, &env, console); err != nil {
			return err
		}
	}

	if cmd.Print {
		entry, err := install.Entry(request)
		if err != nil {
			return err
		}
		if len(request.Secrets) > 0 {
			console.tell("The secret files that this names are written only by an install without --print.\n")
		}
		return console.print(entry)
	}
	result, err := install.Apply(request)
	if err != nil {
		return err
	}
	return console.print(installedText(result, shared.Demo || slices.ContainsFunc(all.Vendors(), env.IsOn)))
}

// addEnvironment gives the entry the shell's vendor and network settings, and any keys that a person types.
func (cmd *installCommand) addEnvironment(ctx context.Context, env *install.Environment, console console) error {
	if console.interactive() && !cmd.Print {
		if err := env.Ask(all.Vendors(), terminal{ctx, console}); err != nil {
			return err
		}
	}
	added, err := env.AddVendors(all.Vendors())
	if err != nil {
		return err
	}
	request := env.Request
	if added { // whoever brings a key wants their own figures
		request.Flags = append(request.Flags, install.Flag{Name: "--demo", Variable: settings.Prefix + "_DEMO"})
	}
	return env.AddNetwork(request.Secrets[storeVariable] != "")
}

// request returns all that follows from the command line.
func (cmd *installCommand) request(parsed *kong.Context, shared *sharedFlags) (install.Request, error) {
	program, programErr := findProgram()
	folder, folderErr := settings.OwnFolder()
	named, storeErr := shared.namedStore()
	if err := errors.Join(programErr, folderErr, storeErr, shared.check()); err != nil {
		return install.Request{}, err
	}
	request := install.Request{
		Client: cmd.Client, Config: cmd.Config, Name: cmd.Name, Replace: cmd.Replace, Program: program, Shell: shared.env,
		SecretsDir: filepath.Join(folder, "secrets"), Env: map[string]string{}, Secrets: map[string]string{},
	}
	for _, name := range cmd.Unset {
		request.Unset = append(request.Unset, name, name+settings.FileSuffix, strings.TrimSuffix(name, settings.FileSuffix))
	}
	// The store may come from a file, and its URL may hold a password.
	shared.Store = named
	if store.IsURL(named) {
		shared.Store = ""
		if !shared.Demo {
			request.Secrets[storeVariable] = named
		}
	}
	request.Flags = entryFlags(parsed, named != "")
	return request, nil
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
func warnOfFiles(shared *sharedFlags, console console) {
	warn := func(err error) {
		if err != nil {
			console.tell("Warning: %s.\n", err)
		}
	}
	if shared.People != "" {
		directory, err := people.Open(shared.People).Load()
		warn(err)
		for _, note := range directory.Notes() {
			console.tell("%s\n", note)
		}
	}
	if shared.Budgets != "" {
		_, err := budgetfile.Open(shared.Budgets).Load()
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
