package usage

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
)

const noTeam = "(no team)"

// roster folds the names that vendors give into people and teams, for one version of the people file.
// It is kept between questions, as folding 50,000 names takes longer than summing their facts.
type roster struct {
	directory *people.Directory

	mu          sync.Mutex
	folded      folding
	userNumbers map[string]uint32
	teamNumbers map[string]uint32
}

// folding is a snapshot of a roster. Its slices only ever grow at the end, so it needs no lock.
type folding struct {
	// user and team are indexed by a label's number in the facts, and give an index into users and teams.
	user, team   []uint32
	users, teams []string
}

// roster returns the roster for a directory. Two are kept: the one for no directory, and the latest.
func (s *Service) roster(d *people.Directory) *roster {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.rosters, func(r *roster) bool { return r.directory == d }); i >= 0 {
		return s.rosters[i]
	}
	r := &roster{directory: d, userNumbers: map[string]uint32{}, teamNumbers: map[string]uint32{}}
	s.rosters = append(slices.DeleteFunc(s.rosters, func(old *roster) bool { return old.directory != nil && d != nil }), r)
	return r
}

// fold takes in any labels that are new since the last call.
func (r *roster) fold(labels []string) folding {
	r.mu.Lock()
	defer r.mu.Unlock()
	f := &r.folded
	for _, label := range labels[min(len(f.user), len(labels)):] {
		person, _ := r.directory.Lookup(label)
		f.user = append(f.user, number(r.userNumbers, &f.users, personOf(r.directory, label)))
		f.team = append(f.team, number(r.teamNumbers, &f.teams, cmp.Or(person.Team, noTeam)))
	}
	return *f
}

func number(numbers map[string]uint32, labels *[]string, label string) uint32 {
	n, known := numbers[label]
	if !known {
		n = uint32(len(*labels))
		numbers[label], *labels = n, append(*labels, label)
	}
	return n
}

// personOf returns the name under which an account is reported.
func personOf(d *people.Directory, account string) string {
	if person, listed := d.Lookup(account); listed && account != fact.Unknown {
		return person.Email
	}
	if strings.Contains(account, "@") {
		return strings.ToLower(account)
	}
	return account
}

// nameOf returns a user's name in the people file, if they have one.
func nameOf(d *people.Directory, user string) string {
	person, _ := d.Lookup(user)
	return person.Name
}
