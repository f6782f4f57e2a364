package vendors

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
)

// Account is a vendor that is turned on, with its settings.
type Account struct {
	// Vendor is the account's own copy of the declaration, which Configure may have changed.
	*Vendor
	// Problem, if set, is a wrong setting that keeps the vendor from being asked.
	Problem error
	// SecretName is the variable that the secret came from.
	SecretName string
	// QuotaKey names the team whose limits the account spends, whichever secret it uses.
	QuotaKey string
	// Prices gives the US dollars for one of a unit, where that is set.
	Prices map[string]*big.Rat
	// SeatPrice and PlanPrice are the US dollars a month for each seat and for the plan, or nil where that is not set.
	SeatPrice, PlanPrice *big.Rat
	// KnownPartial is set while the secret is known to see only part of the organization: see Visibility.
	KnownPartial atomic.Bool

	secrets secrets
	// apiURL is the base URL with the vendor's Prefix.
	apiURL   string
	settings map[string]string
}

// Connect returns the account that the environment describes, or nil if the vendor is off. It sends nothing.
func (v *Vendor) Connect(env settings.Lookup) *Account {
	a := &Account{Vendor: new(*v), Prices: map[string]*big.Rat{}, settings: map[string]string{}}
	for _, setting := range v.Secrets {
		if secret, err := env.Secret(setting.Name); secret != "" || err != nil {
			a.SecretName, a.Problem = setting.Name, err
			a.secrets.used, a.secrets.kind = []string{secret}, map[string]bool{}
			break
		}
	}
	if a.SecretName == "" {
		return nil
	}
	if env.Value(a.SecretName+"_FILE") != "" {
		a.secrets.reread = func() (string, error) { return env.Secret(a.SecretName) }
	}
	a.Problem = cmp.Or(a.Problem, a.readBaseURL(env), a.readScope(env), a.readOptions(env), a.readPrices(env))
	if v.Configure != nil {
		a.Problem = cmp.Or(a.Problem, v.Configure(a))
	}
	a.QuotaKey = v.Name + ":" + digest(a.apiURL)
	a.secrets.key, a.secrets.keyOf = a.keyOf(a.secrets.used[0]), a.keyOf
	return a
}

// DataKey names what the account can see, without revealing its secret. It changes when the secret is replaced,
// since two secrets may see different data.
func (a *Account) DataKey() string {
	_, key := a.secrets.current()
	return key
}

func (a *Account) keyOf(secret string) string {
	identity := []string{a.apiURL, secret}
	for _, setting := range a.Scope {
		identity = append(identity, a.settings[setting.Name])
	}
	return a.Name + ":" + digest(identity...)
}

// Setting returns the value of one of the vendor's Scope or Options.
func (a *Account) Setting(name string) string { return a.settings[name] }

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:16])
}

// readBaseURL settles on one spelling of the URL, since two spellings would be two quotas.
func (a *Account) readBaseURL(env settings.Lookup) error {
	name := a.BaseURL.Name
	text := cmp.Or(env.Value(name), a.BaseURL.Default)
	if text == "" {
		return fmt.Errorf("%s is set but %s is not; set it too. %s", a.SecretName, name, a.BaseURL.Help)
	}
	// A URL with a password or a query is not repeated in the message, as either may hold a secret.
	if strings.ContainsAny(text, "@?#") {
		return fmt.Errorf("%s has a user, a query or a fragment in it; give only the scheme, host and path", name)
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || !Trustworthy(u) {
		return fmt.Errorf("%s is %q; it must be an https:// URL (http:// works on loopback only)", name, a.redact(text))
	}
	host := strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"https": ":443", "http": ":80"}[u.Scheme])
	path := strings.TrimRight(u.EscapedPath(), "/")
	for prefix := strings.TrimRight(a.Prefix, "/"); prefix != ""; prefix = prefix[:strings.LastIndex(prefix, "/")] {
		// A lone word such as /api may be where a proxy serves the vendor, but a version is the vendor's own.
		if trimmed, had := strings.CutSuffix(path, prefix); had && (strings.Count(prefix, "/") > 1 || prefix == "/v1") {
			path = trimmed
			break
		}
	}
	a.apiURL = u.Scheme + "://" + host + path + a.Prefix
	return nil
}

// Trustworthy reports whether nobody on the network can answer in u's place: it is https, or http on loopback.
func Trustworthy(u *url.URL) bool {
	return u.Scheme == "https" || u.Scheme == "http" && onLoopback(u)
}

func onLoopback(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname()) // a name gives the zero address, which is not loopback
	return ip.IsLoopback() || strings.EqualFold(u.Hostname(), "localhost")
}

func (a *Account) readScope(env settings.Lookup) error {
	for _, setting := range a.Scope {
		value := env.Value(setting.Name)
		if !settings.IsOneWord(value) {
			return fmt.Errorf("%s is %.60q, which has a space or an unusual character; copy the id again", setting.Name, a.redact(value))
		}
		a.settings[setting.Name] = value
	}
	return nil
}

func (a *Account) readOptions(env settings.Lookup) (err error) {
	for _, setting := range a.Options {
		value := cmp.Or(env.Value(setting.Name), setting.Default)
		if a.settings[setting.Name] = strings.ToLower(value); value != "" && !slices.Contains(setting.Choices, strings.ToLower(value)) {
			err = errors.Join(err, fmt.Errorf("%s is %.40q; set it to %s", setting.Name, a.redact(value), strings.Join(setting.Choices, " or ")))
		}
	}
	return err
}
