package vendors

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Account is a vendor that is turned on, with its settings.
type Account struct {
	// Vendor is the account's own copy of the declaration, which Configure may have changed.
	*Vendor
	// Problem, if set, is a wrong setting that keeps the vendor from being asked.
	Problem error
	// Client is what it takes to reach the vendor: the secret, the base URL and the key of the quota.
	Client *wire.Client
	// Prices gives the US dollars for one of a unit, where that is set.
	Prices map[string]*big.Rat
	// SeatPrice and PlanPrice are the US dollars a month for each seat and for the plan, or nil where that is not set.
	SeatPrice, PlanPrice *big.Rat
	// KnownPartial is set while the secret is known to see only part of the organization: see Visibility.
	KnownPartial atomic.Bool

	settings map[string]string
}

// Connect returns the account that the environment describes, or nil if the vendor is off. It sends nothing.
func (v *Vendor) Connect(env settings.Lookup) *Account {
	a := &Account{Vendor: new(*v), Prices: map[string]*big.Rat{}, settings: map[string]string{}}
	if a.Client, a.Problem = a.newClient(env); a.Client == nil {
		return nil
	}
	a.Problem = cmp.Or(a.Problem, a.readOptions(env), a.readPrices(env))
	if v.Configure != nil {
		a.Problem = cmp.Or(a.Problem, v.Configure(a))
	}
	return a
}

// DataKey names what the account can see, without revealing its secret. It changes when the secret is replaced,
// since two secrets may see different data.
func (a *Account) DataKey() string { return a.Client.DataKey() }

// Setting returns the value of one of the vendor's Scope or Options.
func (a *Account) Setting(name string) string { return a.settings[name] }

func (a *Account) readOptions(env settings.Lookup) (err error) {
	for _, setting := range a.Options {
		value := cmp.Or(env.Value(setting.Name), setting.Default)
		if a.settings[setting.Name] = strings.ToLower(value); value != "" && !slices.Contains(setting.Choices, strings.ToLower(value)) {
			err = errors.Join(err, fmt.Errorf("%s is %.40q; set it to %s", setting.Name, a.Client.Redact(value), strings.Join(setting.Choices, " or ")))
		}
	}
	return err
}
