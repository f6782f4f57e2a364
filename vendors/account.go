package vendors

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/internal/pricing"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Account is one organization at one vendor: a source of facts, with its settings.
type Account struct {
	// Name is the user's own name for the account, and says which account is meant. Nothing that was fetched is stored under it.
	// An answer's vendor, a tool's prefix and the eraser take Vendor.Name.
	Name string
	// Title names the account in a sentence. It is the vendor's title, with Name after it where that is not the vendor's.
	Title string
	// Vendor is the account's own copy of the declaration, which Configure may have changed.
	*Vendor
	// Problem, if set, is a wrong setting that keeps the vendor from being asked.
	Problem error
	// Client is what it takes to reach the vendor: the secret, the base URL and the key of the quota.
	// It is nil for an account whose facts are only in the store.
	Client *wire.Client
	Prices pricing.Prices
	// KnownPartial is set while the secret is known to see only part of the organization: see Visibility.
	KnownPartial atomic.Bool

	settings map[string]string
}

// Connect returns the account named after the vendor, as the environment describes it, or nil if the vendor is off. It sends nothing.
func (v *Vendor) Connect(env settings.Lookup) *Account { return v.ConnectAs(v.Name, env) }

// ConnectAs is Connect for an account of any name.
func (v *Vendor) ConnectAs(name string, env settings.Lookup) *Account {
	a := newAccount(name, *v)
	a.Client, a.Problem = a.newClient(env)
	if a.Client == nil {
		return nil
	}
	// Every step runs, so that the account is whole whatever is wrong. The first problem is kept.
	optionsErr := a.readOptions(env)
	pricesErr := a.readPrices(env)
	var configureErr error
	if v.Configure != nil {
		configureErr = v.Configure(a)
	}
	a.Problem = cmp.Or(a.Problem, optionsErr, pricesErr, configureErr)
	return a
}

// StoredAccount returns an account whose facts are only in the store. It has no Client, and its copy of the
// declaration has nothing that would take a request.
func (v *Vendor) StoredAccount(name string) *Account {
	stored := Vendor{
		Name: v.Name, Title: v.Title, Currencies: v.Currencies, Lacks: v.Lacks,
		BareNames: v.BareNames, PersonIDs: v.PersonIDs, Figures: v.Figures,
	}
	for _, d := range v.Datasets {
		stored.Datasets = append(stored.Datasets, d.withoutFetching())
	}
	a := newAccount(name, stored)
	a.Problem = a.readPrices(func(string) string { return "" }) // only those that the vendor fixes
	return a
}

func newAccount(name string, v Vendor) *Account {
	title := v.Title
	if !strings.EqualFold(name, v.Name) {
		title += " (" + name + ")"
	}
	return &Account{Name: name, Title: title, Vendor: &v, settings: map[string]string{}}
}

// DataKey is what the account's facts and replies are stored under. With a Client it follows the secret and its scope,
// so that renaming the account loses nothing. Without one it follows the account's name.
func (a *Account) DataKey() string {
	if a.Client == nil {
		return a.Vendor.Name + ":" + wire.Digest("account", strings.ToLower(a.Name))
	}
	return a.Client.DataKey()
}

// Setting returns the value of one of the vendor's Scope or Options.
func (a *Account) Setting(name string) string { return a.settings[name] }

func (a *Account) readOptions(env settings.Lookup) (err error) {
	for _, setting := range a.Options {
		value := cmp.Or(env.Value(setting.Name), setting.Default)
		choice := strings.ToLower(value)
		a.settings[setting.Name] = choice
		if choice != "" && !slices.Contains(setting.Choices, choice) {
			problem := fmt.Errorf("%s is %.40q; set it to %s", setting.Name, a.Client.Redact(value), strings.Join(setting.Choices, " or "))
			err = errors.Join(err, settings.About(problem, setting.Name))
		}
	}
	return err
}
