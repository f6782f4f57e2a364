package main

import (
	"path/filepath"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

const storeVariable = settings.Prefix + "_STORE"

// namedStore returns the store that was asked for, if any. A URL may hold a password, so it can come from a file as secrets do.
func (s *sharedFlags) namedStore() (string, error) {
	named := strings.TrimSpace(s.Store)
	if named != "" || s.env.Value(storeVariable+settings.FileSuffix) == "" {
		return named, nil
	}
	named, err := s.env.Secret(storeVariable)
	if err != nil || store.IsURL(named) {
		return named, err
	}
	return settings.FilePath("the store in "+storeVariable+settings.FileSuffix, named)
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
		folder, err := settings.OwnFolder()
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
