package wire

import (
	"net/url"
	"slices"
	"strings"
	"sync"
)

const redacted = "[secret]"

// secrets is a client's secret. Once the vendor has rejected it, another in its file takes over.
type secrets struct {
	mu sync.Mutex
	// used has every secret that the process has had, and the present one last.
	used []string
	// rejected means that the file is read again before each use.
	rejected bool
	// key is keyOf the present secret.
	key   string
	keyOf func(secret string) string
	// kind says whether the secret has each prefix that the vendor's code has asked about, which must hold for the next one too.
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
	return s.present(), s.key
}

func (s *secrets) present() string { return s.used[len(s.used)-1] }

// renew takes the secret that is now in the file, if it is another of the same kind.
func (s *secrets) renew() {
	next, err := s.reread()
	if err != nil || next == s.present() {
		return
	}
	for prefix, has := range s.kind {
		if strings.HasPrefix(next, prefix) != has {
			return
		}
	}
	s.used = append(s.used, next)
	s.key = s.keyOf(next)
	s.rejected = false
}

// accepted records that the vendor had nothing against a secret.
func (s *secrets) accepted(secret string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if secret == s.present() {
		s.rejected = false
	}
}

// reject records that the vendor rejected a secret, and reports whether another has taken its place.
func (s *secrets) reject(secret string) (replaced bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if secret == s.present() && s.reread != nil {
		s.rejected = true
		s.renew()
	}
	return secret != s.present()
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
