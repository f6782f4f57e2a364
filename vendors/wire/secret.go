package wire

import (
	"net/url"
	"slices"
	"strings"
	"sync"
)

const redacted = "[secret]"

// secrets is an account's secret. Once the vendor has rejected it, another in its file takes over.
type secrets struct {
	mu sync.Mutex
	// used has every secret that the process has had, and the present one last.
	used     []string
	rejected bool
	// key is keyOf the present secret.
	key   string
	keyOf func(secret string) string
	// kind is what the vendor's code has learned of the secret, which must hold for the next one too.
	kind map[string]bool
	// reread is set if the secret came from a file.
	reread func() (string, error)
}

func (s *secrets) current() (secret, key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.rejected {
		s.renew()
	}
	return s.used[len(s.used)-1], s.key
}

func (s *secrets) renew() {
	next, err := s.reread()
	if err != nil || next == s.used[len(s.used)-1] {
		return
	}
	for prefix, has := range s.kind {
		if strings.HasPrefix(next, prefix) != has {
			return
		}
	}
	s.used, s.key, s.rejected = append(s.used, next), s.keyOf(next), false
}

// judged records whether the vendor rejected a secret, and reports whether another has taken its place.
func (s *secrets) judged(secret string, rejected bool) (replaced bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if secret == s.used[len(s.used)-1] {
		if s.rejected = rejected && s.reread != nil; s.rejected {
			s.renew()
		}
	}
	return rejected && secret != s.used[len(s.used)-1]
}

// spellings returns each secret of at least that length, in every spelling.
func (s *secrets) spellings(shortest int) (all []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, secret := range s.used {
		if len(secret) >= shortest {
			all = append(all, spellingsOf(secret)...)
		}
	}
	return slices.Compact(all)
}

// spellingsOf returns a secret as it is, as a URL or Basic authentication holds it, and as some JSON encoders write it.
func spellingsOf(secret string) []string {
	return []string{secret, url.QueryEscape(secret), strings.ReplaceAll(secret, "/", `\/`), basicCredentials(secret)}
}

// SecretStartsWith tells kinds of key apart, without handing the secret out.
func (c *Client) SecretStartsWith(prefix string) bool {
	s := &c.secrets
	s.mu.Lock()
	defer s.mu.Unlock()
	s.kind[prefix] = strings.HasPrefix(s.used[0], prefix)
	return s.kind[prefix]
}

func (c *Client) oldSecret() *Error {
	return c.errorf(OldSecret, "did not accept the old secret, and %s_FILE has a new one; ask again", c.SecretName)
}

// secretAdvice says where a valid secret goes, and what it takes to have it used.
func (c *Client) secretAdvice() string {
	if c.secrets.reread == nil {
		return "put a valid one in " + c.SecretName + " and restart the server"
	}
	return "put a valid one in the file that " + c.SecretName + "_FILE names, which is read again; for another kind of key, restart the server too"
}

// Redact removes the client's secrets from text that is about to be shown or stored.
func (c *Client) Redact(text string) string { return withoutAny(text, c.secrets.spellings(1)) }

// Redact is Client.Redact for a secret that has no client yet.
func Redact(text, secret string) string {
	if secret == "" {
		return text
	}
	return withoutAny(text, spellingsOf(secret))
}

func withoutAny(text string, spellings []string) string {
	for _, spelling := range spellings {
		text = strings.ReplaceAll(text, spelling, redacted)
	}
	return text
}
