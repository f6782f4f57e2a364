// Package people owns the people file: who is in which team, and which accounts are the same person.
// It reads the file as a spreadsheet or an HR system saved it, and refuses only what could mean two things.
package people

import (
	"fmt"
	"slices"
	"strings"
)

// Person is one row of the people file.
type Person struct {
	// Email is in lower case. For a service account with a row of its own, it is the account's name.
	Email string
	Name  string
	// Team is empty if the person has none.
	Team string
	// Aliases are the person's other accounts, in lower case. Callers must not change the slice.
	Aliases []string
}

// Directory is the content of a people file. It never changes, and a nil Directory is an empty one.
type Directory struct {
	people   []Person
	accounts map[string]int // from an email or alias to its place in people
}

// Parse reads the bytes of a people file. An error names the line at fault and the fix.
func Parse(data []byte) (*Directory, error) {
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	entries, err := readTable(text)
	if err != nil {
		return nil, err
	}
	return gather(entries)
}

// Lookup finds a person by email or alias, ignoring case.
func (d *Directory) Lookup(account string) (Person, bool) {
	if d == nil {
		return Person{}, false
	}
	i, ok := d.accounts[strings.ToLower(strings.TrimSpace(account))]
	if !ok {
		return Person{}, false
	}
	return d.people[i], true
}

// All returns everyone, in the order of the file.
func (d *Directory) All() []Person {
	if d == nil {
		return nil
	}
	return slices.Clone(d.people)
}

// HasTeams reports whether anyone is in a team.
func (d *Directory) HasTeams() bool {
	return d != nil && slices.ContainsFunc(d.people, func(p Person) bool { return p.Team != "" })
}

// HasAliases reports whether anyone has more than one account.
func (d *Directory) HasAliases() bool {
	return d != nil && len(d.accounts) > len(d.people)
}

// entry is a person as one line of the file gives them.
type entry struct {
	Person
	line int
}

// gather merges the rows that share an email, and refuses those that contradict each other.
func gather(entries []entry) (*Directory, error) {
	d := &Directory{accounts: make(map[string]int, len(entries))}
	named := make(map[string]int, len(entries)) // the line that first named each account
	placed := map[string]int{}                  // the line that gave each email its team
	spellings := map[string]string{}            // the first spelling of each team

	for _, e := range entries {
		if _, seen := d.accounts[e.Email]; !seen {
			d.accounts[e.Email], named[e.Email] = len(d.people), e.line
			d.people = append(d.people, Person{Email: e.Email})
		}
		person := &d.people[d.accounts[e.Email]]
		if person.Name == "" {
			person.Name = e.Name
		}
		key := strings.ToLower(e.Team)
		if _, seen := spellings[key]; !seen {
			spellings[key] = e.Team
		}
		switch team := spellings[key]; {
		case person.Team == "":
			person.Team, placed[e.Email] = team, e.line
		case team != "" && team != person.Team:
			return nil, fmt.Errorf("line %d: %.80q is in team %.80q here and in %.80q on line %d; keep one of the two rows",
				e.line, e.Email, e.Team, person.Team, placed[e.Email])
		}
	}

	// Aliases come second, so that a clash with an email further down is found too.
	for _, e := range entries {
		owner := d.accounts[e.Email]
		for _, alias := range e.Aliases {
			switch other, taken := d.accounts[alias]; {
			case !taken:
				d.accounts[alias], named[alias] = owner, e.line
				d.people[owner].Aliases = append(d.people[owner].Aliases, alias)
			case other == owner:
			case d.people[other].Email == alias:
				return nil, fmt.Errorf("line %d: the alias %.80q has a row of its own on line %d; remove the alias or that row",
					e.line, alias, named[alias])
			default:
				return nil, fmt.Errorf("line %d: the alias %.80q is also given to %.80q on line %d; keep it on one of the two rows",
					e.line, alias, d.people[other].Email, named[alias])
			}
		}
	}
	return d, nil
}
