package vendors

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// newClient returns nil if none of the vendor's secrets is set. A wrong setting gives an error as well as a client.
func (a *Account) newClient(env settings.Lookup) (*wire.Client, error) {
	secretName, secret, secretErr := a.readSecret(env)
	if secretName == "" {
		return nil, nil
	}
	apiURL, urlErr := a.readBaseURL(env, secretName, secret)
	scope, scopeErr := a.readScope(env, secret)
	config := wire.Config{
		API: &a.API, VendorName: a.Vendor.Name, Title: a.Title,
		URL: apiURL, BaseURLName: a.BaseURL.Name, SecretName: secretName, Scope: scope,
	}
	if a.Classify != nil {
		config.Classify = func(r wire.Refusal) (wire.Fault, string) { return a.Classify(a, r) }
	}
	var reread func() (string, error)
	if env.Value(secretName+"_FILE") != "" {
		reread = func() (string, error) { return env.Secret(secretName) }
	}
	return wire.NewClient(config, secret, reread), cmp.Or(secretErr, settings.About(urlErr, a.BaseURL.Name), scopeErr)
}

// readSecret returns the first of the vendor's secrets that is set, and the name of its setting.
func (v *Vendor) readSecret(env settings.Lookup) (name, secret string, err error) {
	for _, setting := range v.Secrets {
		if secret, err := env.Secret(setting.Name); secret != "" || err != nil {
			return setting.Name, secret, err
		}
	}
	return "", "", nil
}

// readBaseURL returns the base URL with the vendor's Prefix. It settles on one spelling, since two would be two quotas.
func (v *Vendor) readBaseURL(env settings.Lookup, secretName, secret string) (string, error) {
	name := v.BaseURL.Name
	text := cmp.Or(env.Value(name), v.BaseURL.Default)
	if text == "" {
		return "", fmt.Errorf("%s is set but %s is not; set it too. %s", secretName, name, v.BaseURL.Help)
	}
	// A URL with a password or a query is not repeated in the message, as either may hold a secret.
	if strings.ContainsAny(text, "@?#") {
		return "", fmt.Errorf("%s has a user, a query or a fragment in it; give only the scheme, host and path", name)
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || !wire.Trustworthy(u) {
		return "", fmt.Errorf("%s is %q; it must be an https:// URL (http:// works on loopback only)", name, wire.Redact(text, secret))
	}
	host := strings.TrimSuffix(strings.ToLower(u.Host), defaultPorts[u.Scheme])
	path := withoutPrefix(strings.TrimRight(u.EscapedPath(), "/"), v.Prefix)
	return u.Scheme + "://" + host + path + v.Prefix, nil
}

var defaultPorts = map[string]string{"https": ":443", "http": ":80"}

// withoutPrefix takes off the end of a base URL's path as much of the vendor's prefix as the user wrote there.
func withoutPrefix(path, prefix string) string {
	for part := strings.TrimRight(prefix, "/"); part != ""; part = part[:strings.LastIndex(part, "/")] {
		// A lone word such as /api may be where a proxy serves the vendor, but a version is the vendor's own.
		isVendors := strings.Count(part, "/") > 1 || part == "/v1"
		if isVendors && strings.HasSuffix(path, part) {
			return strings.TrimSuffix(path, part)
		}
	}
	return path
}

func (a *Account) readScope(env settings.Lookup, secret string) ([]wire.ScopeSetting, error) {
	var scope []wire.ScopeSetting
	for _, setting := range a.Scope {
		value := env.Value(setting.Name)
		if !settings.IsOneWord(value) {
			problem := fmt.Errorf("%s is %.60q, which has a space or an unusual character; copy the id again", setting.Name, wire.Redact(value, secret))
			return nil, settings.About(problem, setting.Name)
		}
		a.settings[setting.Name] = value
		scope = append(scope, wire.ScopeSetting{Name: setting.Name, Value: value})
	}
	return scope, nil
}
