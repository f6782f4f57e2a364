// Package caller owns the identity behind a call. The transport establishes it; tools and the budget history read it.
package caller

import (
	"context"
	"net/mail"
	"strings"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
)

// Caller is whoever made a call. The zero Caller is nobody, and sees nothing.
type Caller struct {
	// Name is shown in the budget history and the log, and a preview's token is bound to it. It starts with how the
	// caller was identified ("os:", "token:", "oidc:"), so that names from two sources cannot collide.
	Name string
	// Local means the operating system's user, who is the only caller of their process.
	Local bool
	access.View
}

// Address returns a bare email address as a member's view has it, or false if text is not one.
func Address(text string) (user string, ok bool) {
	parsed, err := mail.ParseAddress(text)
	user = strings.ToLower(text)
	// A look-alike such as the Kelvin sign would turn into somebody else's letter.
	lookAlike := strings.ContainsFunc(text, func(r rune) bool { return unicode.ToUpper(unicode.ToLower(r)) != unicode.ToUpper(r) })
	if err != nil || parsed.Address != text || lookAlike {
		return "", false
	}
	return user, true
}

type key struct{}

// With returns a context whose calls are made by c.
func With(ctx context.Context, c Caller) context.Context { return context.WithValue(ctx, key{}, c) }

// From returns who is calling.
func From(ctx context.Context) Caller {
	c, _ := ctx.Value(key{}).(Caller)
	return c
}
