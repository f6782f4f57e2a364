package httpserver

import (
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// Options are the flags of serve --http.
type Options struct {
	Address        string   `name:"http" placeholder:"ADDR" help:"Serve streamable HTTP on this address, such as 127.0.0.1:8080 or :8080, instead of stdio."`
	NoAuth         bool     `name:"no-auth" help:"Let anyone on this machine in, as an admin. Works on a loopback address only."`
	AllowedOrigins []string `name:"allowed-origins" placeholder:"ORIGIN" help:"Web origins that may call the server from a browser, such as https://tools.example.com."`
	AllowedHosts   []string `name:"allowed-hosts" placeholder:"HOST" help:"Host names to answer to, besides localhost, IP addresses and that of --public-url."`
	PublicURL      string   `name:"public-url" placeholder:"URL" help:"Where clients reach the server through a proxy, such as https://analytics.example.com."`
	OIDCIssuer     string   `name:"oidc-issuer" placeholder:"URL" help:"Accept JWTs from this OpenID Connect provider. The scope analytics:admin makes an admin."`
	OIDCAudience   string   `name:"oidc-audience" placeholder:"AUDIENCE" help:"The audience that those JWTs must name."`
	OIDCRole       string   `name:"oidc-role" placeholder:"ROLE" help:"Whose a JWT is without the scope analytics:read or analytics:admin: a reader's (the default) or a member's."`
	TLSCert        string   `name:"tls-cert" placeholder:"FILE" help:"Serve HTTPS with this PEM certificate chain."`
	TLSKey         string   `name:"tls-key" placeholder:"FILE" help:"The certificate's PEM private key."`
	// RateLimit is nil when the flag was not given.
	RateLimit *float64 `name:"rate-limit" placeholder:"N" help:"Requests a second for each caller; 0 for no limit. The default is 100, or no limit with --no-auth."`
}

const defaultRateLimit = 100

// settings are Options that have been checked and parsed.
type settings struct {
	address *net.TCPAddr
	tls     *tls.Config // nil for plain HTTP
	// public is the URL of /mcp as clients see it, or nil.
	public         *url.URL
	origins, hosts map[string]bool
	rate           float64
}

func (o Options) parse() (settings settings, err error) {
	if settings.address, err = o.address(); err != nil {
		return settings, err
	}
	if settings.tls, err = o.tls(); err != nil {
		return settings, err
	}
	if settings.public, err = o.public(); err != nil {
		return settings, err
	}
	if settings.origins, err = setOf(o.AllowedOrigins, parseOrigin); err != nil {
		return settings, err
	}
	if settings.hosts, err = setOf(o.AllowedHosts, parseHost); err != nil {
		return settings, err
	}
	if settings.public != nil {
		settings.hosts[hostName(settings.public.Host)] = true
	}
	if settings.rate, err = o.rate(); err != nil {
		return settings, err
	}
	return settings, o.checkOIDC()
}

func (o Options) address() (*net.TCPAddr, error) {
	if _, _, err := net.SplitHostPort(o.Address); err != nil {
		return nil, fmt.Errorf("--http %q is not an address: give a host and port, such as 127.0.0.1:8080, or :8080 for every interface", o.Address)
	}
	address, err := net.ResolveTCPAddr("tcp", o.Address)
	if err != nil {
		return nil, fmt.Errorf("--http %q cannot be used: %w; give a host and port, such as 127.0.0.1:8080", o.Address, err)
	}
	if o.NoAuth && !address.IP.IsLoopback() {
		return nil, fmt.Errorf("--no-auth works on a loopback address only, and %q is not one: use --http 127.0.0.1:%d, or leave out --no-auth and %s",
			o.Address, address.Port, makeToken)
	}
	return address, nil
}

func (o Options) tls() (*tls.Config, error) {
	if o.TLSCert == "" && o.TLSKey == "" {
		return nil, nil
	}
	if o.TLSCert == "" || o.TLSKey == "" {
		return nil, errors.New("--tls-cert and --tls-key go together: give both, or neither")
	}
	certificate, err := tls.LoadX509KeyPair(o.TLSCert, o.TLSKey)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert %q and --tls-key %q cannot be used: %w; give a PEM certificate and its key", o.TLSCert, o.TLSKey, err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

func (o Options) public() (*url.URL, error) {
	if o.PublicURL == "" {
		return nil, nil
	}
	address, ok := bareURL(o.PublicURL)
	if !ok || address.Scheme != "https" && address.Scheme != "http" {
		return nil, fmt.Errorf("--public-url %q cannot be used: give a URL with no query, such as https://analytics.example.com", o.PublicURL)
	}
	address.Path = strings.TrimSuffix(strings.TrimRight(address.Path, "/"), mcpPath) + mcpPath
	return address, nil
}

func (o Options) rate() (float64, error) {
	switch {
	case o.RateLimit == nil && o.NoAuth:
		// All agents are then one caller, so a limit would not protect one from another.
		return 0, nil
	case o.RateLimit == nil:
		return defaultRateLimit, nil
	case *o.RateLimit < 0 || math.IsNaN(*o.RateLimit) || math.IsInf(*o.RateLimit, 0):
		return 0, fmt.Errorf("--rate-limit %v cannot be used: give the requests a second for each caller, or 0 for no limit", *o.RateLimit)
	}
	return *o.RateLimit, nil
}

func (o Options) checkOIDC() error {
	switch {
	case o.OIDCRole != "" && o.OIDCRole != "reader" && o.OIDCRole != "member":
		return fmt.Errorf("--oidc-role %q cannot be used: give reader or member. Only the scope %s makes an admin", o.OIDCRole, adminScope)
	case o.OIDCRole == "member" && o.OIDCIssuer == "":
		return errors.New("--oidc-role member applies only to JWTs: give --oidc-issuer and --oidc-audience too, or make tokens with --role member")
	case o.OIDCIssuer == "" && o.OIDCAudience == "":
		return nil
	case o.OIDCIssuer == "" || o.OIDCAudience == "":
		return errors.New("--oidc-issuer and --oidc-audience go together: give both, or neither")
	case o.NoAuth:
		return errors.New("--no-auth would let in those whom --oidc-issuer keeps out: give only one of them")
	}
	if u, ok := bareURL(o.OIDCIssuer); !ok || !wire.Trustworthy(u) {
		return fmt.Errorf("--oidc-issuer %q cannot be used: give the provider's https URL (http works on loopback only)", o.OIDCIssuer)
	}
	return nil
}

func setOf(values []string, parse func(string) (string, error)) (map[string]bool, error) {
	set := map[string]bool{}
	for _, value := range values {
		value = strings.TrimSpace(value)
		if value == "" {
			continue
		}
		parsed, err := parse(value)
		if err != nil {
			return nil, err
		}
		set[parsed] = true
	}
	return set, nil
}

// parseOrigin spells an origin as a browser does in its Origin header.
func parseOrigin(value string) (string, error) {
	address, ok := bareURL(value)
	if !ok || strings.Trim(address.Path, "/") != "" {
		return "", fmt.Errorf("--allowed-origins %q is not an origin: give each in full and without a path, such as https://tools.example.com", value)
	}
	if address.Scheme == "https" && address.Port() == "443" || address.Scheme == "http" && address.Port() == "80" {
		address.Host = strings.TrimSuffix(address.Host, ":"+address.Port())
	}
	return address.Scheme + "://" + strings.ToLower(address.Host), nil
}

func parseHost(value string) (string, error) {
	if u, ok := bareURL("http://" + value); !ok || u.Path != "" {
		return "", fmt.Errorf("--allowed-hosts %q is not a host name: give each in full and without a scheme, such as analytics.example.com", value)
	}
	return hostName(value), nil
}

// bareURL parses an absolute URL that names one host and has no user, query or fragment.
func bareURL(text string) (*url.URL, bool) {
	address, err := url.Parse(text)
	return address, err == nil && address.Scheme != "" && address.Hostname() != "" && address.User == nil && !strings.ContainsAny(text, `?#*"`)
}

// hostName reduces a host, with or without a port, to the form in which hosts are compared.
func hostName(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}
