package people

import (
	"cmp"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

// entry is a person as one row of the file gives them.
type entry struct {
	Person
	line   int
	signIn string
	claims []claim
	// minor marks a row that gives way to another for the same person: a past or second position, or a guest account.
	minor bool
}

// claim is a further account that a row gives its person.
type claim struct {
	account  string
	strength strength
}

// strength decides who gets an account that several rows name.
type strength int

const (
	mentioned strength = iota + 1 // as a recovery address
	assigned                      // by the directory, as a sign-in name or an address of the mailbox
	listed                        // under aliases
)

func (e *entry) claim(s strength, accounts ...string) {
	for _, account := range accounts {
		if account != "" {
			e.claims = append(e.claims, claim{account, s})
		}
	}
}

// entry reads a row. Its Email may turn out to be no address.
func (h *header) entry(r sheet.Row, teamColumn int) entry {
	e := entry{Person: Person{Name: h.name(r), Team: h.team(r, teamColumn)}, line: r.Line}
	e.Email = Address(h.value(r, email))
	if strings.Contains(e.Email, "#ext#") {
		e.Email, _ = signInName(e.Email)
	}
	for _, cell := range h.values(r, signIn) {
		account, guest := signInName(cell)
		e.signIn = cmp.Or(e.signIn, account)
		e.minor = e.minor || guest
		e.claim(assigned, account)
	}
	for _, cell := range slices.Concat(h.values(r, email), h.values(r, proxies)) {
		if !strings.Contains(strings.ToLower(cell), "#ext#") {
			e.claim(assigned, addresses(cell)...)
		}
	}
	if e.Email == "" && len(e.claims) > 0 { // no mailbox
		e.Email = e.claims[0].account
	}
	for _, cell := range h.values(r, otherMails) {
		e.claim(mentioned, addresses(cell)...)
	}
	for _, cell := range h.values(r, aliases) {
		e.claim(listed, accounts(cell)...)
	}
	e.minor = e.minor || slices.ContainsFunc(h.values(r, status), isInactive)
	return e
}

func (h *header) name(r sheet.Row) string {
	last, first, _ := strings.Cut(h.value(r, sortName), ",")
	first = cmp.Or(h.value(r, firstName), strings.TrimSpace(first))
	last = cmp.Or(h.value(r, lastName), last)
	return cmp.Or(h.value(r, fullName), strings.TrimSpace(first+" "+last), h.value(r, otherName), displayName(h.value(r, email)))
}

// team drops the slash that starts a Google Workspace path, whose root is no team.
func (h *header) team(r sheet.Row, column int) string {
	return strings.TrimPrefix(r.Value(column), "/")
}

func isInactive(status string) bool {
	switch sheet.Key(status) {
	case "false", "no", "n", "0", "inactive", "terminated", "tterminated", "retired", "disabled", "suspended", "archived",
		"deactivated", "deprovisioned":
		return true
	}
	return false
}
