package httpserver

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	providerTimeout = 10 * time.Second
	// go-oidc keeps a key until it meets an unknown one, so starting afresh is what drops a withdrawn key.
	rediscoverAfter = 15 * time.Minute
	// A signature is checked this often, rather than on every request.
	recheckAfter = time.Minute
	// go-oidc fetches keys only to check a signature that none of those it has fits, such as this one.
	signedByNobody = "eyJhbGciOiJSUzI1NiJ9.e30.AA"
)

var errBadJWT = errors.New("the JWT is not valid")

// A provider lists only how it signs ID tokens, and may sign access tokens otherwise. Any of its public keys will do.
var signingAlgorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

// provider verifies the JWTs of an OpenID Connect provider.
type provider struct {
	issuer      string
	members     bool // whether a JWT without a scope of ours is a member's
	config      oidc.Config
	client      *http.Client
	log         *slog.Logger
	current     atomic.Pointer[discovery]
	discovering singleflight.Group
	failures    rate.Sometimes
	verified    *lru.Cache[[sha256.Size]byte, verdict]
}

// discovery is the keys that the provider had at one moment, and where to ask for later ones.
type discovery struct {
	keys oidc.KeySet
	at   time.Time
}

type verdict struct {
	caller caller.Caller
	until  time.Time
}

// newProvider does not wait for the provider, which may be down. It does ask, so that a wrong issuer is logged at once.
func newProvider(options Options, log *slog.Logger) *provider {
	verified, _ := lru.New[[sha256.Size]byte, verdict](maxCallers) // fails only for a size below 1
	provider := &provider{
		issuer: options.OIDCIssuer, members: options.OIDCRole == "member", log: log, verified: verified,
		config:   oidc.Config{ClientID: options.OIDCAudience, SupportedSigningAlgs: signingAlgorithms},
		client:   &http.Client{Timeout: providerTimeout, Transport: providerTransport{next: http.DefaultTransport, pace: rate.NewLimiter(1, 10)}},
		failures: rate.Sometimes{Interval: time.Minute},
	}
	provider.rediscover()
	return provider
}

// verify returns whose a JWT is, or errBadJWT. Any other error means that the provider could not be asked.
func (p *provider) verify(ctx context.Context, jwt string) (caller.Caller, error) {
	key := sha256.Sum256([]byte(jwt))
	if known, ok := p.verified.Get(key); ok && time.Now().Before(known.until) {
		return known.caller, nil
	}
	found, err := p.discovered(ctx)
	if err != nil {
		return caller.Caller{}, err
	}
	keys := &watchedKeys{KeySet: found.keys}
	parsed, err := oidc.NewVerifier(p.issuer, keys, &p.config).Verify(ctx, jwt)
	if keys.fetchErr != nil {
		return caller.Caller{}, keys.fetchErr
	}
	var who caller.Caller
	if err == nil {
		who, err = callerOf(parsed, p.members)
	}
	if err != nil {
		return caller.Caller{}, fmt.Errorf("%w (%s)", errBadJWT, plain.Line(err.Error(), 300))
	}
	now := time.Now()
	p.verified.Add(key, verdict{caller: who, until: now.Add(min(recheckAfter, parsed.Expiry.Sub(now)))})
	return who, nil
}

// discovered waits for the provider only if it has never answered. Later, an outage leaves the known keys in use.
func (p *provider) discovered(ctx context.Context) (*discovery, error) {
	if found := p.current.Load(); found != nil {
		if time.Since(found.at) >= rediscoverAfter {
			p.rediscover()
		}
		return found, nil
	}
	select {
	case result := <-p.rediscover():
		return p.current.Load(), result.Err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (p *provider) rediscover() <-chan singleflight.Result {
	return p.discovering.DoChan("", func() (any, error) {
		err := p.discover()
		if err != nil {
			p.failures.Do(func() {
				p.log.Warn("the identity provider cannot be used, and is asked again when a JWT arrives", "issuer", p.issuer, "error", err)
			})
		}
		return nil, err
	})
}

func (p *provider) discover() error {
	ctx := oidc.ClientContext(context.Background(), p.client)
	found, err := oidc.NewProvider(ctx, p.issuer)
	if err != nil {
		return err
	}
	var document struct {
		Keys string `json:"jwks_uri"`
	}
	if err := found.Claims(&document); err != nil {
		return err
	}
	// The known keys are given up only for others that are in hand.
	ctx = oidc.ClientContext(ctx, &http.Client{Timeout: providerTimeout, Transport: keysTransport{p.client.Transport}})
	keys := &watchedKeys{KeySet: oidc.NewRemoteKeySet(ctx, document.Keys)}
	_, _ = keys.VerifySignature(ctx, signedByNobody) // it always fails; what matters is why
	if keys.fetchErr != nil {
		return keys.fetchErr
	}
	p.current.Store(&discovery{keys: keys.KeySet, at: time.Now()})
	return nil
}

// watchedKeys tells keys that could not be fetched from a wrong signature, which go-oidc's verifier reports alike.
type watchedKeys struct {
	oidc.KeySet
	fetchErr error
}

func (k *watchedKeys) VerifySignature(ctx context.Context, jwt string) ([]byte, error) {
	payload, err := k.KeySet.VerifySignature(ctx, jwt)
	k.fetchErr = errors.Unwrap(err) // only a failed fetch has a cause
	return payload, err
}

// providerTransport keeps redirects and the keys' URL on https. It also paces requests, as every forged JWT makes
// go-oidc fetch the keys again.
type providerTransport struct {
	next http.RoundTripper
	pace *rate.Limiter
}

func (t providerTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if !wire.Trustworthy(r.URL) {
		return nil, errors.New("the identity provider must use https")
	}
	if err := t.pace.Wait(r.Context()); err != nil {
		return nil, err
	}
	return t.next.RoundTrip(r)
}
