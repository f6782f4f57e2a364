// Package wire owns the one path by which a request reaches a vendor: endpoints, HTTP, secrets, paging, downloads,
// the bounds on what a reply may take, and the words for each failure. It knows nothing of accounts or datasets.
package wire

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// API is how a vendor wants its requests written.
type API struct {
	// Prefix starts every endpoint's path. A base URL may already end with some of it.
	Prefix string
	// Auth, if set, is how the secret is sent. Otherwise it is a bearer token.
	Auth Auth
	// Header is sent with each request.
	Header http.Header
	// Paths, if set, rewrites each endpoint's Path.
	Paths *strings.Replacer
	// Parameter, if set, gives the vendor's spelling of a snake_case argument.
	Parameter func(argument string) string
	// BadSecretStatus is a status besides 401 and 403 that may mean a wrong secret.
	BadSecretStatus int
}

// Config is all that a Client needs, but for its secret.
type Config struct {
	*API
	// VendorName starts the client's keys, and Title its messages.
	VendorName, Title string
	// URL is the base URL with the API's Prefix.
	URL string
	// BaseURLName and SecretName are the settings that a message tells the user to check.
	BaseURLName, SecretName string
	// Scope is the settings that change which data the secret sees.
	Scope []ScopeSetting
	// Classify, if set, knows some refusals better than their status does. It returns what the user should do about
	// one, or "" to leave it to the status.
	Classify func(Refusal) (fault Fault, fix string)
}

// ScopeSetting is a setting such as an organization's id. Its Value is empty if it is not set.
type ScopeSetting struct{ Name, Value string }

// Client is what it takes to reach one organization at a vendor.
type Client struct {
	Config
	// QuotaKey names the quota that the client spends. All clients of one vendor and base URL share it, whatever their secrets.
	QuotaKey string

	secrets secrets
}

// NewClient sends nothing. reread, if set, reads the secret's file again once the vendor has rejected the secret.
func NewClient(config Config, secret string, reread func() (string, error)) *Client {
	c := &Client{Config: config, QuotaKey: config.VendorName + ":" + Digest(config.URL)}
	c.secrets = secrets{used: []string{secret}, key: c.dataKeyOf(secret), keyOf: c.dataKeyOf, kind: map[string]bool{}, reread: reread}
	return c
}

// DataKey names what the client can see, without revealing its secret. It changes when the secret is replaced,
// since two secrets may see different data.
func (c *Client) DataKey() string {
	_, key := c.secrets.current()
	return key
}

func (c *Client) dataKeyOf(secret string) string {
	identity := []string{c.URL, secret}
	for _, setting := range c.Scope {
		identity = append(identity, setting.Value)
	}
	return c.VendorName + ":" + Digest(identity...)
}

func (c *Client) scopeValue(name string) string {
	for _, setting := range c.Scope {
		if setting.Name == name {
			return setting.Value
		}
	}
	return ""
}

// Sender sends a Client's requests within its quota.
type Sender interface {
	// Send passes the reply to read, and counts an error from read as the vendor's fault.
	Send(ctx context.Context, r Request, read func(Reply) error) error
}

// Digest names some texts without revealing them. Stored keys are made with it, so it may never change.
func Digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:16])
}

// Trustworthy reports whether nobody on the network can answer in u's place: it is https, or http on loopback.
func Trustworthy(u *url.URL) bool {
	return u.Scheme == "https" || u.Scheme == "http" && onLoopback(u)
}

func onLoopback(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname()) // a name gives the zero address, which is not loopback
	return ip.IsLoopback() || strings.EqualFold(u.Hostname(), "localhost")
}
