package settings

import (
	"fmt"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
)

// FilePath returns the absolute path, with the home folder filled in. It refuses any other placeholder, which would
// become a folder of that name. Errors call the path by setting.
func FilePath(setting, path string) (string, error) {
	path = ExpandHome(path)
	if placeholder := Unfilled(path); placeholder != "" {
		return "", fmt.Errorf("%s has %q in it, which nothing filled in; give the full path", setting, placeholder)
	}
	return filepath.Abs(path)
}

// FolderPath is FilePath for a folder, where a bare ~ana is a placeholder too.
func FolderPath(setting, path string) (string, error) {
	return FilePath(setting, path+string(filepath.Separator))
}

// OwnFolder holds the default store and installed secrets. XDG variables are ignored: clients differ in passing them on,
// and two stores would be two quotas.
func OwnFolder() (string, error) {
	home, err := homeFolder()
	if err != nil {
		return "", fmt.Errorf("there is no home folder (%w); set one, or give --store", err)
	}
	home, err = FolderPath("HOME", home)
	return filepath.Join(home, ".analytics-mcp"), err
}

// homeFolder falls back on the user's account, as a client may pass on no HOME.
func homeFolder() (string, error) {
	home, unset := HomeFromVariable()
	if unset == nil {
		return home, nil
	}
	account, err := user.Current()
	if err != nil || account.HomeDir == "" {
		return "", unset
	}
	return account.HomeDir, nil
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
	home, err := homeFolder()
	if err != nil {
		return path
	}
	return filepath.Join(home, rest)
}

// Unfilled returns the first part of a path that is a placeholder, such as ${workspaceFolder}, %APPDATA% or the folder ~ana, or "".
func Unfilled(path string) string {
	for i, part := range strings.FieldsFunc(path, func(r rune) bool { return r == '/' || r == '\\' }) {
		variable := strings.Contains(part, "${") || len(part) > 2 && strings.HasPrefix(part, "%") && strings.HasSuffix(part, "%")
		// A lone name that starts with ~ may well be a file's.
		home := strings.HasPrefix(path, "$") || part == "~" || strings.HasPrefix(path, "~") && part != path
		if variable || i == 0 && home {
			return part
		}
	}
	return ""
}
