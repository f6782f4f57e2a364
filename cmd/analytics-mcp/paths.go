package main

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/userpath"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// AfterApply is called by kong once the flags are read. It makes a full path of every flag that takes one.
func (*commandLine) AfterApply(parsed *kong.Context) error {
	for _, flag := range parsed.Flags() {
		if !takesPath(flag) {
			continue
		}
		given := strings.TrimSpace(flag.Target.String())
		if given == "" || given == "-" || store.IsURL(given) { // "-" is standard output
			continue
		}
		path, err := userpath.File("--"+flag.Name, given)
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

// ownFolder holds the default store and installed secrets. XDG variables are ignored: clients differ in passing them on,
// and two stores would be two quotas.
func ownFolder() (string, error) {
	home, err := os.UserHomeDir()
	if err != nil {
		account, lookupErr := user.Current()
		if lookupErr != nil || account.HomeDir == "" {
			return "", fmt.Errorf("there is no home folder (%w); set one, or give --store", err)
		}
		home = account.HomeDir
	}
	home, err = userpath.Folder("HOME", home)
	return filepath.Join(home, ".analytics-mcp"), err
}

// namedStore returns the store that was asked for, if any. A URL may hold a password, so it can come from a file as secrets do.
func (s *sharedFlags) namedStore() (string, error) {
	named, env := strings.TrimSpace(s.Store), settings.Lookup(os.Getenv)
	if named != "" || env.Value(envPrefix+"_STORE_FILE") == "" {
		return named, nil
	}
	named, err := env.Secret(envPrefix + "_STORE")
	if err != nil || store.IsURL(named) {
		return named, err
	}
	return userpath.File("the store in "+envPrefix+"_STORE_FILE", named)
}

// location returns where the store is. The demo's lies beside it, or in our folder if it is a database server.
func (s *sharedFlags) location() (string, error) {
	location, err := s.namedStore()
	if err != nil {
		return "", err
	}
	if store.IsURL(location) && !s.Demo {
		return location, nil
	}
	if location == "" || store.IsURL(location) {
		folder, err := ownFolder()
		if err != nil {
			return "", err
		}
		location = filepath.Join(folder, "store.db")
	}
	if s.Demo {
		location = strings.TrimSuffix(location, ".db") + "-demo.db"
	}
	return location, nil
}
