package httpserver

import (
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/mark3labs/mcp-go/server"
	"golang.org/x/time/rate"

	"github.com/analyticsmcp/analytics-mcp/cmd/analytics-mcp/internal/token"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// router takes each request through the checks that its path needs.
type router struct {
	settings
	noAuth      bool
	tokens      *token.Verifier
	provider    *provider // nil without OIDC
	limits      *limits
	health      *health
	transport   *server.StreamableHTTPServer
	metrics     *Metrics
	log         *slog.Logger
	warnings    *caller.Warnings
	callTimeout time.Duration
	// outages keeps an outage from logging a line for every request.
	outages rate.Sometimes
}

func (s *Server) newRouter(settings settings, transport *server.StreamableHTTPServer) *router {
	router := &router{
		settings:    settings,
		noAuth:      s.NoAuth,
		tokens:      token.NewVerifier(s.Store, s.Log),
		limits:      newLimits(settings.rate),
		health:      &health{check: s.Store.Check},
		transport:   transport,
		metrics:     s.Metrics,
		log:         s.Log,
		warnings:    caller.NewWarnings(s.Log),
		callTimeout: s.CallTimeout,
		outages:     rate.Sometimes{Interval: 10 * time.Second},
	}
	if s.OIDCIssuer != "" {
		router.provider = newProvider(s.Options, s.Log)
	}
	return router
}

func (rt *router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if refusal := rt.route(w, r); refusal != nil {
		rt.metrics.refused(refusal.status)
		if refusal.retryAfter > 0 {
			w.Header().Set("Retry-After", strconv.Itoa(plain.Seconds(refusal.retryAfter)))
		}
		http.Error(w, refusal.reason, refusal.status)
	}
}

// refusal is why a request is not served.
type refusal struct {
	status     int
	reason     string
	retryAfter time.Duration
}

func (rt *router) route(w http.ResponseWriter, r *http.Request) *refusal {
	path := strings.TrimSuffix(r.URL.Path, "/")
	if path == healthPath {
		// A load balancer sends whatever Host it likes.
		rt.health.ServeHTTP(w, r)
		return nil
	}
	if no := rt.checkHost(r); no != nil {
		return no
	}
	if no := rt.checkOrigin(w, r); no != nil {
		return no
	}
	switch {
	case isPreflight(r):
		answerPreflight(w, r)
		return nil
	case path == mcpPath || path == metricsPath:
		return rt.serveCaller(w, r, path)
	case rt.isMetadata(path):
		rt.serveMetadata(w, r)
		return nil
	}
	return &refusal{status: http.StatusNotFound, reason: "Nothing is here. The MCP endpoint is " + mcpPath + "."}
}

func (rt *router) serveCaller(w http.ResponseWriter, r *http.Request, path string) *refusal {
	ctx := caller.Arrive(r.Context())
	who, refused := rt.authenticate(w, r)
	if refused != nil {
		return refused
	}
	ctx = caller.With(ctx, who)
	if wait := rt.limits.take(who.Name); wait > 0 {
		rt.warnings.Warn(ctx, "a caller is over its rate limit")
		return &refusal{
			status: http.StatusTooManyRequests, retryAfter: wait,
			reason: "This caller is sending too many requests. Try again in " + plain.Wait(wait) + ".",
		}
	}
	if path == metricsPath {
		rt.metrics.scrape(w, r)
		return nil
	}
	return rt.serveMCP(ctx, w, r)
}
