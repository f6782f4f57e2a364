package httpserver

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

const (
	readScope  = "analytics:read"
	adminScope = "analytics:admin"
	// go-oidc alone would accept a JWT five minutes early.
	clockLeeway = time.Minute
	maxSubject  = 255
)

// callerOf names a verified JWT's caller by its subject alone: an email address can change, or pass to someone else.
// With members set, the caller is a member unless a scope gives more.
func callerOf(jwt *oidc.IDToken, members bool) (caller.Caller, error) {
	var claims struct {
		Scope     scopes  `json:"scope"`
		Scp       scopes  `json:"scp"`
		NotBefore float64 `json:"nbf"`
		// An odd value in these leaves the caller without an address, but still signed in.
		Email    json.RawMessage `json:"email"`
		Verified json.RawMessage `json:"email_verified"`
	}
	if err := jwt.Claims(&claims); err != nil {
		return caller.Caller{}, err
	}
	switch {
	case claims.NotBefore > float64(time.Now().Add(clockLeeway).Unix()):
		return caller.Caller{}, errors.New("its nbf is in the future")
	case jwt.Subject == "" || plain.Line(jwt.Subject, maxSubject) != jwt.Subject:
		return caller.Caller{}, errors.New("its sub must be one line of 1 to 255 characters")
	}
	granted := slices.Concat(claims.Scope, claims.Scp)
	who := caller.Caller{Name: "oidc:" + jwt.Subject}
	switch {
	case slices.Contains(granted, adminScope):
		who.View = access.Admin
	case slices.Contains(granted, readScope) || !members:
		who.View = access.Reader
	default:
		who.View = access.Member(verifiedAddress(claims.Email, claims.Verified))
	}
	return who, nil
}

// verifiedAddress returns the address in a JWT's claims, or "" unless the provider vouches for it.
func verifiedAddress(email, verified json.RawMessage) string {
	// Some providers send the word true as a string.
	var text string
	if strings.Trim(string(verified), `"`) != "true" || json.Unmarshal(email, &text) != nil {
		return ""
	}
	address, _ := caller.Address(text)
	return address
}

// scopes come as one string with spaces between them or, from some providers, as a list.
type scopes []string

func (s *scopes) UnmarshalJSON(data []byte) error {
	var joined string
	if json.Unmarshal(data, &joined) != nil {
		return json.Unmarshal(data, (*[]string)(s))
	}
	*s = strings.Split(joined, " ")
	return nil
}
