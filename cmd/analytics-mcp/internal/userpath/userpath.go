// Package userpath owns turning a path that a user gave, in a flag or a variable, into a full one.
package userpath

import (
	"fmt"
	"path/filepath"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

// File returns the absolute path, with the home folder filled in. It refuses any other placeholder, which would become
// a folder of that name. Errors call the path by setting.
func File(setting, path string) (string, error) {
	path = settings.ExpandHome(path)
	if placeholder := settings.Unfilled(path); placeholder != "" {
		return "", fmt.Errorf("%s has %q in it, which nothing filled in; give the full path", setting, placeholder)
	}
	return filepath.Abs(path)
}

// Folder is File for a folder, where a bare ~ana is a placeholder too.
func Folder(setting, path string) (string, error) {
	return File(setting, path+string(filepath.Separator))
}
