package people

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// SmallTeams returns the teams of fewer than least people, and the next smallest too if together they are still fewer.
// Those without a team count as the team "". A service account is not counted, as it hides nobody.
func (d *Directory) SmallTeams(least int) map[string]bool {
	sizes := map[string]int{}
	for _, p := range d.All() {
		size := sizes[p.Team]
		if strings.Contains(p.Email, "@") {
			size++
		}
		sizes[p.Team] = size
	}
	small := map[string]bool{}
	together := 0
	for _, team := range slices.SortedFunc(maps.Keys(sizes), func(a, b string) int { return cmp.Or(sizes[a]-sizes[b], cmp.Compare(a, b)) }) {
		if sizes[team] >= least && (len(small) == 0 || together >= least) {
			break
		}
		small[team] = true
		together += sizes[team]
	}
	return small
}

// Only returns a directory of one person.
func Only(p Person) *Directory {
	d := &Directory{people: []Person{p}, accounts: map[string]int{p.Email: 0}}
	for _, alias := range p.Aliases {
		d.accounts[alias] = 0
	}
	return d
}
