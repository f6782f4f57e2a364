package people

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// directory merges the rows that share an email, and refuses those that contradict each other.
func (t *table) directory() (*Directory, error) {
	t.separateSharedMail()
	d := &Directory{accounts: make(map[string]int, len(t.entries)), teamHeading: t.Cell(t.teamColumn)}
	for _, e := range t.entries {
		if _, seen := d.accounts[e.Email]; !seen {
			d.accounts[e.Email] = len(d.people)
			d.people = append(d.people, Person{Email: e.Email})
		}
	}
	if err := t.giveTeams(d); err != nil {
		return nil, err
	}
	if err := t.giveAliases(d); err != nil {
		return nil, err
	}
	d.notes = t.remarks.notes()
	return d, nil
}

// separateSharedMail tells apart, by their sign-in names, the accounts that have one mail address and different teams,
// as an administrator's second account often has.
func (t *table) separateSharedMail() {
	first := map[string]entry{}
	shared := map[string]bool{}
	for _, e := range t.entries {
		if e.Team == "" || e.minor {
			continue
		}
		if other, seen := first[e.Email]; !seen {
			first[e.Email] = e
		} else if !strings.EqualFold(e.Team, other.Team) && e.signIn != other.signIn {
			shared[e.Email] = true
		}
	}
	for i, e := range t.entries {
		if shared[e.Email] {
			t.entries[i].Email = cmp.Or(e.signIn, e.Email)
			t.remarks.add(sharedMail, e.line)
		}
	}
}

// giveTeams gives each person the name and team of their first row that has one, minor rows last.
func (t *table) giveTeams(d *Directory) error {
	placed := map[string]int{}       // the line that gave each email its team
	spellings := map[string]string{} // the first spelling of each team
	for _, minor := range []bool{false, true} {
		for _, e := range t.entries {
			if e.minor != minor {
				continue
			}
			person := &d.people[d.accounts[e.Email]]
			person.Name = cmp.Or(person.Name, e.Name)
			if e.Name != "" && !strings.EqualFold(e.Name, person.Name) {
				t.remarks.add(otherPerson, e.line)
			}
			key := strings.ToLower(e.Team)
			spellings[key] = cmp.Or(spellings[key], e.Team)
			switch team := spellings[key]; {
			case person.Team == "":
				person.Team, placed[e.Email] = team, e.line
			case team == "", team == person.Team:
			case minor:
				t.remarks.add(otherTeam, e.line)
			default:
				return fmt.Errorf("line %d: %.80q is in team %.80q here and in %.80q on line %d; keep one of the two rows",
					e.line, e.Email, e.Team, person.Team, placed[e.Email])
			}
		}
	}
	return nil
}

// giveAliases gives each further account to the person with the strongest claim, and to nobody if there are two.
// A clash under aliases is somebody's slip and is refused; any other is how directories are, and gets a remark.
func (t *table) giveAliases(d *Directory) error {
	type holder struct {
		email    string
		line     int
		strength strength
		tied     bool
	}
	holders := map[string]holder{}
	for _, e := range t.entries {
		for _, c := range e.claims {
			held := holders[c.account]
			switch _, hasRow := d.accounts[c.account]; {
			case hasRow && c.account != e.Email && c.strength == listed:
				row := t.entries[slices.IndexFunc(t.entries, func(e entry) bool { return e.Email == c.account })]
				return fmt.Errorf("line %d: the alias %.80q has a row of its own on line %d; remove the alias or that row",
					e.line, c.account, row.line)
			case hasRow:
			case c.strength > held.strength:
				holders[c.account] = holder{email: e.Email, line: e.line, strength: c.strength}
			case c.strength < held.strength, held.email == e.Email:
			case c.strength == listed:
				return fmt.Errorf("line %d: the alias %.80q is also given to %.80q on line %d; keep it on one of the two rows",
					e.line, c.account, held.email, held.line)
			default:
				held.tied = true
				holders[c.account] = held
			}
		}
	}
	for _, e := range t.entries {
		owner := d.accounts[e.Email]
		for _, c := range e.claims {
			other, taken := d.accounts[c.account]
			switch held := holders[c.account]; {
			case taken && other == owner:
			case held.email != e.Email || held.tied:
				t.remarks.add(sharedAccount, e.line)
			default:
				d.accounts[c.account] = owner
				d.people[owner].Aliases = append(d.people[owner].Aliases, c.account)
			}
		}
	}
	return nil
}
