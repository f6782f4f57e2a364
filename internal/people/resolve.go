package people

import (
	"cmp"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// NoTeam is the team of whoever has none.
const NoTeam = "(no team)"

// User returns the name under which an account is reported: its person's address, or else its own name.
func (d *Directory) User(account string) string {
	if person, listed := d.Lookup(account); listed && account != fact.Unknown {
		return person.Email
	}
	if strings.Contains(account, "@") {
		return strings.ToLower(account)
	}
	return account
}

// Name returns the full name of an account's person, if the file has one.
func (d *Directory) Name(account string) string {
	person, _ := d.Lookup(account)
	return person.Name
}

// Team returns the team that an account's person was in on a day, or NoTeam. A row of the file holds for every day.
func (d *Directory) Team(account string, _ period.Day) string {
	person, _ := d.Lookup(account)
	return cmp.Or(person.Team, NoTeam)
}

// Leniency is how far what was typed may be from a person's address. Each level accepts what those before it do.
type Leniency int

const (
	// Exactly takes an address, an alias or a full name, in any case.
	Exactly Leniency = iota
	// Loosely also takes the part before the @, and ignores accents and the marks between words.
	Loosely
	// InPart also takes a piece of any of those, if nobody matches as a whole.
	InPart
)

// Find returns the users whom typed may mean, in order: people in the file, and others who are known to the caller.
// Whoever has it as their address or alias wins alone.
func (d *Directory) Find(typed string, others []string, leniency Leniency) []string {
	user := d.User(typed)
	if _, listed := d.Lookup(user); listed || slices.Contains(others, user) {
		return []string{user}
	}
	var whole, inPart []string
	for _, candidate := range d.Users(others) {
		switch {
		case d.answersTo(candidate, typed, leniency):
			whole = append(whole, candidate)
		case leniency == InPart && d.hasPiece(candidate, typed):
			inPart = append(inPart, candidate)
		}
	}
	if len(whole) > 0 {
		return whole
	}
	return inPart
}

// Users returns everyone in the file and some others, in order and once each.
func (d *Directory) Users(others []string) []string {
	users := slices.Clone(others)
	for _, person := range d.All() {
		users = append(users, person.Email)
	}
	slices.Sort(users)
	return slices.Compact(users)
}

func (d *Directory) answersTo(user, typed string, leniency Leniency) bool {
	if strings.EqualFold(typed, user) || plain.Caseless(typed) == plain.Caseless(d.Name(user)) {
		return true
	}
	if leniency == Exactly {
		return false
	}
	wanted := plain.Loose(typed)
	if leniency == InPart && strings.Contains(wanted, "@") {
		// An address that is typed with its @ must match from its start: ana@ is not diana@.
		return slices.ContainsFunc(d.accountsOf(user), func(account string) bool { return strings.HasPrefix(plain.Loose(account), wanted) })
	}
	return slices.Contains(d.looseNames(user), wanted)
}

func (d *Directory) hasPiece(user, typed string) bool {
	piece := plain.Loose(typed)
	return slices.ContainsFunc(d.looseNames(user), func(name string) bool { return strings.Contains(name, piece) })
}

// looseNames returns a user's full name, and the part before the @ of each of their accounts.
func (d *Directory) looseNames(user string) []string {
	names := []string{plain.Loose(d.Name(user))}
	for _, account := range d.accountsOf(user) {
		mailbox, _, _ := strings.Cut(account, "@")
		names = append(names, plain.Loose(mailbox))
	}
	return names
}

func (d *Directory) accountsOf(user string) []string {
	person, _ := d.Lookup(user)
	return append([]string{user}, person.Aliases...)
}
