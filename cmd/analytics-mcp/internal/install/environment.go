package install

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Environment decides which variables go into a Request.
type Environment struct {
	Request *Request
	// Earlier is the variables of the entry as it is.
	Earlier map[string]string

	typed map[string]string
}

// given looks up what this run brings.
func (e *Environment) given(name string) string {
	if slices.Contains(e.Request.Unset, name) {
		return ""
	}
	return cmp.Or(e.typed[name], e.Request.Shell.Value(name))
}

// kept looks up what stays from the earlier entry.
func (e *Environment) kept(name string) string {
	if slices.Contains(e.Request.Unset, name) {
		return ""
	}
	return e.Earlier[name]
}

// IsOn reports whether the entry will have a secret of the vendor's.
func (e *Environment) IsOn(vendor *vendors.Vendor) bool {
	return vendor.Connect(e.given) != nil || slices.ContainsFunc(vendor.Secrets, func(s vendors.Setting) bool {
		return e.kept(s.Name)+e.kept(s.Name+fileSuffix) != ""
	})
}

// connect returns the account of a secret that this run brings, with the settings that the entry will have, or nil.
func (e *Environment) connect(vendor *vendors.Vendor) *vendors.Account {
	plain := map[string]string{}
	for _, setting := range vendor.Settings() {
		if !setting.Secret {
			plain[setting.Name] = e.kept(setting.Name)
		}
	}
	return vendor.Connect(func(name string) string { return cmp.Or(e.given(name), plain[name]) })
}

// AddVendors passes on every setting that the vendors declare, and reports whether a secret was among them.
func (e *Environment) AddVendors(list []*vendors.Vendor) (added bool, err error) {
	for _, vendor := range list {
		account := e.connect(vendor)
		if err := e.problem(vendor, account); err != nil {
			return false, err
		}
		added = added || account != nil
		for _, setting := range vendor.Settings() {
			set, err := e.add(setting.Name, setting.Secret)
			if err != nil {
				return false, err
			}
			if !set && setting.Secret && account != nil && slices.ContainsFunc(vendor.Secrets, named(setting.Name)) {
				// Left in an earlier entry, the vendor's other kind of secret could be used in place of the new one.
				e.Request.Unset = append(e.Request.Unset, setting.Name, setting.Name+fileSuffix)
			}
		}
	}
	return added, nil
}

// problem returns why a vendor would not work after this run. account is nil if the run brings no secret of the vendor's;
// a fault that the entry had before is then no reason to refuse the rest.
func (e *Environment) problem(vendor *vendors.Vendor, account *vendors.Account) error {
	if account == nil {
		before := vendor.Connect(func(name string) string { return e.Earlier[name] })
		if before == nil || before.Problem != nil {
			return nil
		}
		account = vendor.Connect(func(name string) string { return cmp.Or(e.given(name), e.kept(name)) })
	} else if vendor.Connect(e.given).Problem != nil {
		return account.Problem
	}
	if account == nil || account.Problem == nil {
		return nil
	}
	return fmt.Errorf("with the settings that the entry has already, %w. --unset VARIABLE takes one out", account.Problem)
}

func named(name string) func(vendors.Setting) bool {
	return func(s vendors.Setting) bool { return s.Name == name }
}

// add passes on one variable, and reports whether it was set.
func (e *Environment) add(name string, secret bool) (set bool, err error) {
	value := e.given(name)
	file := e.given(name + fileSuffix)
	switch {
	case secret && file != "":
		e.Request.Env[name+fileSuffix], err = settings.FilePath(name+fileSuffix, file)
	case value == "":
		return false, nil
	case secret:
		e.Request.Secrets[name] = value
	default:
		e.Request.Env[name] = value
	}
	return true, err
}

// The further variables by which Go and the PostgreSQL driver find their way through a company's network.
var (
	pathVariables     = []string{"SSL_CERT_FILE", "SSL_CERT_DIR"}
	databaseVariables = []string{"PGHOST", "PGPORT", "PGDATABASE", "PGUSER", "PGSERVICE", "PGSSLMODE", "PGOPTIONS"}
	databasePaths     = []string{"PGPASSFILE", "PGSERVICEFILE", "PGSSLROOTCERT", "PGSSLCERT", "PGSSLKEY"}
)

// AddNetwork passes on the proxy and certificate settings, which a client started from the desktop does not have,
// and PostgreSQL's if the store is there.
func (e *Environment) AddNetwork(database bool) error {
	for _, name := range settings.ProxyVariables {
		// Go reads either case, and prefers the upper.
		value := cmp.Or(e.given(name), e.given(strings.ToLower(name)))
		switch {
		case value == "", slices.Contains(e.Request.Unset, name):
		case strings.Contains(value, "@"):
			e.Request.Secrets[name] = value
		default:
			e.Request.Env[name] = value
		}
	}
	paths := pathVariables
	if database {
		paths = slices.Concat(paths, databasePaths)
		for _, name := range slices.Concat(databaseVariables, settings.DatabaseSecrets) {
			if _, err := e.add(name, slices.Contains(settings.DatabaseSecrets, name)); err != nil {
				return err
			}
		}
	}
	for _, name := range paths {
		list := filepath.SplitList(e.given(name))
		for i, path := range list {
			full, err := settings.FilePath(name, path)
			if err != nil {
				return err
			}
			if path != "" && (path != "system" || exists(path)) { // PGSSLROOTCERT may be that word
				list[i] = full
			}
		}
		if len(list) > 0 {
			e.Request.Env[name] = strings.Join(list, string(filepath.ListSeparator))
		}
	}
	return nil
}
