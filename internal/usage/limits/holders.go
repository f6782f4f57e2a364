package limits

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

const (
	// eachPerson is the kind of the line that stands for everybody who has none of their own.
	eachPerson Kind = "each person"
	// shownFaults is how many of the file's lines an answer names.
	shownFaults = 8
)

// holder is whom a line of the budgets file is for.
type holder struct {
	kind Kind
	name string
}

// holders finds the holder of a name.
type holders struct {
	directory *people.Directory
	// teams has each team by its caseless form, and spenders those users with any spend whom the directory lacks.
	teams    map[string]string
	spenders []string
	// trustsAddresses takes any address for somebody's, for when it is not known who has spent anything.
	trustsAddresses bool
}

func newHolders(directory *people.Directory) *holders {
	h := &holders{directory: directory, teams: map[string]string{}}
	for _, person := range directory.All() {
		if person.Team != "" {
			h.teams[plain.Caseless(person.Team)] = person.Team
			h.teams[people.NoTeam] = people.NoTeam
		}
	}
	return h
}

func (h *holders) addUsers(users []string) {
	for _, user := range users {
		if _, listed := h.directory.Lookup(user); !listed {
			h.spenders = append(h.spenders, user)
		}
	}
}

func (h *holders) find(name string) (holder, bool) {
	team := h.teams[plain.Caseless(name)]
	switch {
	case isCompany(name):
		return holder{Company, string(Company)}, true
	case slices.Contains([]string{"eachperson", "perperson", "eachuser", "peruser"}, sheet.Key(name)):
		return holder{kind: eachPerson}, true
	case team != "":
		return holder{Team, team}, true
	}
	if users := h.usersNamed(name); len(users) == 1 {
		return holder{Person, users[0]}, true
	}
	if address := people.Address(name); h.trustsAddresses && strings.Contains(address, "@") {
		return holder{Person, h.directory.User(address)}, true
	}
	return holder{}, false
}

func (h *holders) usersNamed(name string) []string {
	return h.directory.Find(people.Address(name), h.spenders, people.Exactly)
}

func isCompany(name string) bool { return sheet.Key(name) == string(Company) }

func (h *holders) whyUnknown(name string) string {
	if namesakes := h.usersNamed(name); len(namesakes) > 1 {
		return fmt.Sprintf("%.80q could be any of %s; give the address.", name, plain.List(namesakes, 3))
	}
	if strings.Contains(name, "@") {
		return fmt.Sprintf("%.80q is nobody in the people file, and has no known spend.%s", name, plain.NearMatches(name, h.directory.Users(h.spenders)))
	}
	near := plain.NearMatches(name, append(slices.Collect(maps.Values(h.teams)), string(Company), string(eachPerson)))
	if len(h.teams) == 0 {
		near += " Teams come from the file that --people names."
	}
	return fmt.Sprintf("%.80q is no known team or person.%s", name, cmp.Or(near, " Use company, each person, a team or an email."))
}

// assign gives each holder their line. That has no USD if it cannot be read or another contradicts it, so that it still
// keeps "each person" from standing in. The faults say which lines are left out.
func (h *holders) assign(all []budgetfile.Line) (lines map[holder]budgetfile.Line, faults []string) {
	lines = map[holder]budgetfile.Line{}
	unnamed := 0
	for _, line := range all {
		who, known := h.find(line.Name)
		earlier, repeated := lines[who]
		switch {
		case !known && line.MaybeTotal:
			continue
		case len(faults) >= shownFaults && (!known || line.Fault != nil):
			unnamed++
		case line.Fault != nil:
			faults = append(faults, fmt.Sprintf("Budgets file, line %d (%.80q) is left out: %v.", line.Number, line.Name, line.Fault))
		case !known:
			faults = append(faults, fmt.Sprintf("Budgets file, line %d is left out: %s", line.Number, h.whyUnknown(line.Name)))
		case repeated && !earlier.USD.IsZero() && earlier.USD != line.USD && len(faults) < shownFaults:
			faults = append(faults, fmt.Sprintf("Budgets file, line %d and line %d are left out: they give %.80q two amounts; keep one.",
				earlier.Number, line.Number, cmp.Or(who.name, line.Name)))
		}
		if repeated && earlier.USD != line.USD {
			line.USD = fact.Number{}
		}
		if known {
			lines[who] = line
		}
	}
	if unnamed > 0 {
		faults = append(faults, fmt.Sprintf("Budgets file: %s left out too.", plain.Count(unnamed, "further line")))
	}
	return lines, faults
}
