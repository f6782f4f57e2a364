package token

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

const (
	// Both count from the start of a lookup, and both are under the 5 seconds within which a revocation must hold.
	trustFor      = 2 * time.Second
	lookupTimeout = 4 * time.Second

	markEvery     = time.Minute
	maxRemembered = 10_000
)

// ErrInvalid means that a secret is not that of a live token.
var ErrInvalid = errors.New("the token is unknown, revoked or expired")

// tokenStore is the part of the store that a Verifier uses.
type tokenStore interface {
	TokenByHash(ctx context.Context, hash string) (store.Token, error)
	MarkTokenUsed(ctx context.Context, hash string, at time.Time) error
	Now(ctx context.Context) (time.Time, error)
}

// Verifier tells whose a secret is. It is safe for concurrent use.
type Verifier struct {
	store   tokenStore
	log     *slog.Logger
	recent  *lru.Cache[string, sighting]
	lookups singleflight.Group
	marking sync.WaitGroup
}

// sighting is a live token that was lately seen in the store.
type sighting struct {
	caller caller.Caller
	// until is when to look again, and marked is when this process last set out to record a use.
	until, marked time.Time
}

// NewVerifier returns a Verifier of the tokens in a store.
func NewVerifier(s tokenStore, log *slog.Logger) *Verifier {
	recent, _ := lru.New[string, sighting](maxRemembered) // fails only for a size below 1
	return &Verifier{store: s, log: log, recent: recent}
}

// Verify returns the caller that a secret belongs to, or ErrInvalid. Any other error means that the store could not say.
func (v *Verifier) Verify(ctx context.Context, secret string) (caller.Caller, error) {
	if len(secret) != len(prefix)+2*secretBytes || !strings.HasPrefix(secret, prefix) {
		return caller.Caller{}, ErrInvalid
	}
	key := hash(secret)
	if seen, ok := v.recent.Get(key); ok && time.Now().Before(seen.until) {
		return seen.caller, nil
	}
	return v.await(ctx, key)
}

// Wait returns once the uses so far have been recorded.
func (v *Verifier) Wait() { v.marking.Wait() }

// await shares one lookup among all who need it. It goes on if the request that began it is cancelled.
func (v *Verifier) await(ctx context.Context, key string) (caller.Caller, error) {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	select {
	case result := <-v.lookups.DoChan(key, func() (any, error) { return v.lookUp(key) }):
		return result.Val.(caller.Caller), result.Err
	case <-ctx.Done():
		return caller.Caller{}, fmt.Errorf("waiting for the store: %w", ctx.Err())
	}
}

func (v *Verifier) lookUp(key string) (caller.Caller, error) {
	ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
	defer cancel()
	began := time.Now()
	token, now, err := v.read(ctx, key)
	if err != nil {
		return caller.Caller{}, err
	}
	trust := trustFor
	if !token.ExpiresAt.IsZero() {
		trust = min(trust, token.ExpiresAt.Sub(now))
	}
	seen, _ := v.recent.Peek(key)
	// A role that only a later release knows gets the least.
	seen.caller = caller.Caller{Name: "token:" + token.Name, View: viewOf(token)}
	seen.until = began.Add(trust)
	if now.Sub(token.LastUsedAt) >= markEvery && began.Sub(seen.marked) >= markEvery {
		seen.marked = began
		// A write may queue behind a long one, and the request should not.
		v.marking.Go(func() {
			if err := v.store.MarkTokenUsed(context.Background(), key, now); err != nil {
				v.log.Warn("a token's use was not recorded", "token", token.Name, "error", err)
			}
		})
	}
	v.recent.Add(key, seen)
	return seen.caller, nil
}

// read returns a live token and the store's time.
func (v *Verifier) read(ctx context.Context, key string) (token store.Token, now time.Time, err error) {
	if token, err = v.store.TokenByHash(ctx, key); err == nil {
		now, err = v.store.Now(ctx)
	}
	if errors.Is(err, store.ErrNotFound) || err == nil && !live(token, now) {
		err = ErrInvalid
	}
	return token, now, err
}

// viewOf takes a role that a later release added for a member's, which sees the least.
func viewOf(token store.Token) access.View {
	switch token.Role {
	case admin:
		return access.Admin
	case reader:
		return access.Reader
	}
	return access.Member(token.User)
}
