package usage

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
	eachPerson LimitKind = "each person"
	// shownFaults is how many of the file's lines an answer names.
	shownFaults = 8
)

// holder is whom a line of the budgets file is for.
type holder struct {
	kind LimitKind
	name string
}

// holders finds the holder of a name.
type holders struct {
	directory *people.Directory
	// teams and users have each label by its caseless form.
	teams, users map[string]string
	// fullNames has the addresses that go by each caseless name.
	fullNames map[string][]string
	// anyAddress takes an address on trust, for when it is not known who has spent anything.
	anyAddress bool
}

func newHolders(d *people.Directory) *holders {
	h := &holders{directory: d, teams: map[string]string{}, users: map[string]string{}, fullNames: map[string][]string{}}
	for _, person := range d.All() {
		h.users[plain.Caseless(person.Email)] = person.Email
		h.fullNames[plain.Caseless(person.Name)] = append(h.fullNames[plain.Caseless(person.Name)], person.Email)
		if person.Team != "" {
			h.teams[plain.Caseless(person.Team)], h.teams[people.NoTeam] = person.Team, people.NoTeam
		}
	}
	return h
}

func (h *holders) find(name string) (holder, bool) {
	key, user := plain.Caseless(name), plain.Caseless(h.directory.User(people.Address(name)))
	switch {
	case isCompany(name):
		return holder{CompanyBudget, string(CompanyBudget)}, true
	case slices.Contains([]string{"eachperson", "perperson", "eachuser", "peruser"}, sheet.Key(name)):
		return holder{kind: eachPerson}, true
	case h.teams[key] != "":
		return holder{TeamBudget, h.teams[key]}, true
	case h.users[user] != "", h.anyAddress && strings.Contains(user, "@"):
		return holder{PersonBudget, cmp.Or(h.users[user], user)}, true
	case len(h.fullNames[key]) == 1:
		return holder{PersonBudget, h.fullNames[key][0]}, true
	}
	return holder{}, false
}

func isCompany(name string) bool { return sheet.Key(name) == string(CompanyBudget) }

func (h *holders) whyUnknown(name string) string {
	switch namesakes := h.fullNames[plain.Caseless(name)]; {
	case len(namesakes) > 1:
		return fmt.Sprintf("%.80q could be any of %s; give the address.", name, plain.List(namesakes, 3))
	case strings.Contains(name, "@"):
		return fmt.Sprintf("%.80q is nobody in the people file, and has no known spend.%s", name, plain.NearMatches(name, slices.Collect(maps.Values(h.users))))
	}
	near := plain.NearMatches(name, append(slices.Collect(maps.Values(h.teams)), string(CompanyBudget), string(eachPerson)))
	if len(h.teams) == 0 {
		near += " Teams come from the file that --people names."
	}
	return fmt.Sprintf("%.80q is no known team or person.%s", name, cmp.Or(near, " Use company, each person, a team or an email."))
}

// assign gives each holder their line. That has no USD if it cannot be read or another contradicts it, so that it still
// keeps "each person" from standing in. The faults say which lines are left out.
func (h *holders) assign(file *budgetfile.Budgets) (lines map[holder]budgetfile.Line, faults []string) {
	lines = map[holder]budgetfile.Line{}
	unnamed := 0
	for _, line := range file.Lines {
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
