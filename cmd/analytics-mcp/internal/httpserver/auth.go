package httpserver

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/token"
	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

const outageRetry = 5 * time.Second

func (rt *router) authenticate(w http.ResponseWriter, r *http.Request) (caller.Caller, *refusal) {
	if rt.noAuth {
		return caller.Caller{Name: "anonymous", View: access.Admin}, nil
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	secret = strings.TrimSpace(secret)
	if secret == "" || !strings.EqualFold(scheme, "Bearer") {
		w.Header().Set("WWW-Authenticate", rt.challenge(r))
		return caller.Caller{}, &refusal{
			status: http.StatusUnauthorized,
			reason: "Send a token, as the header Authorization: Bearer TOKEN. The server's operator can " + makeToken + ".",
		}
	}
	ctx, cancel := context.WithTimeout(r.Context(), rt.callTimeout)
	defer cancel()
	who, err := rt.verify(ctx, secret)
	switch {
	case err == nil:
		return who, nil
	case errors.Is(err, token.ErrInvalid) || errors.Is(err, errBadJWT):
		w.Header().Set("WWW-Authenticate", rt.challenge(r)+`, error="invalid_token"`)
		return caller.Caller{}, &refusal{
			status: http.StatusUnauthorized,
			reason: fmt.Sprintf("Not signed in: %v. Sign in again, or ask the server's operator for a new token.", err),
		}
	}
	// The store logs its own failures, but not that it was too slow for us.
	if _, logged := errors.AsType[*store.Error](err); r.Context().Err() == nil && (!logged || ctx.Err() != nil) {
		rt.outages.Do(func() { rt.log.Error("tokens cannot be checked", "error", err) })
	}
	// A 401 would make the client throw away a token that may well be good.
	return caller.Caller{}, &refusal{
		status: http.StatusServiceUnavailable, retryAfter: outageRetry,
		reason: "The token cannot be checked just now. Try again shortly; the server's log has the reason.",
	}
}

func (rt *router) verify(ctx context.Context, secret string) (caller.Caller, error) {
	if rt.provider != nil && strings.Count(secret, ".") == 2 {
		return rt.provider.verify(ctx, secret)
	}
	return rt.tokens.Verify(ctx, secret)
}

// challenge is the WWW-Authenticate header. With OIDC it points a client to where it can sign in.
func (rt *router) challenge(r *http.Request) string {
	const bearer = `Bearer realm="analytics-mcp"`
	if rt.provider == nil {
		return bearer
	}
	pointer := rt.resource(r)
	pointer.Path = server.WellKnownProtectedResourcePath + pointer.Path
	return fmt.Sprintf("%s, resource_metadata=%q", bearer, pointer.String())
}

// resource is the URL of /mcp as this request's client knows it. Forwarding headers are not trusted to tell.
func (rt *router) resource(r *http.Request) url.URL {
	switch {
	case rt.public != nil:
		return *rt.public
	case r.TLS != nil:
		return url.URL{Scheme: "https", Host: r.Host, Path: mcpPath}
	}
	return url.URL{Scheme: "http", Host: r.Host, Path: mcpPath}
}

func (rt *router) isMetadata(path string) bool {
	rest, ok := strings.CutPrefix(path, server.WellKnownProtectedResourcePath)
	return ok && rt.provider != nil && (rest == "" || rest == mcpPath || rt.public != nil && rest == rt.public.Path)
}

// serveMetadata answers as RFC 9728 asks. It lists no scope, since clients ask for every scope that is listed.
func (rt *router) serveMetadata(w http.ResponseWriter, r *http.Request) {
	resource := rt.resource(r)
	server.NewProtectedResourceMetadataHandler(server.ProtectedResourceMetadataConfig{
		Resource:               resource.String(),
		ResourceName:           "analytics-mcp",
		AuthorizationServers:   []string{rt.provider.issuer},
		BearerMethodsSupported: []string{"header"},
	}).ServeHTTP(w, r)
}
