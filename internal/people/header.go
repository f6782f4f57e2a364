package people

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"
)

const (
	// maxTitleRows is how far down the header may be, not counting blank lines.
	maxTitleRows = 100
	// maxHeadingBytes spares cleaning the huge cells of a file that is no table.
	maxHeadingBytes = 500
)

// field is what a column holds.
type field int

const (
	email field = iota
	fullName
	firstName
	lastName
	team
	aliases
	fieldCount
)

// meaning is what a heading stands for. Of two columns for one field, the lower rank is read.
type meaning struct {
	field field
	rank  int
}

// headings maps each known heading, as headingKey spells it, to its meaning.
// Only whole headings match, so "Manager Email" and "Team Lead" are extra columns.
var headings = sync.OnceValue(func() map[string]meaning {
	ranked := [fieldCount][]string{
		email: {
			"workemail emailwork emailprimarywork primaryworkemail businessemail companyemail corporateemail officeemail",
			"email primaryemail emailprimary employeeemail useremail staffemail memberemail emailid",
			"mail emails primarysmtp correo correoelectrónico correoelectronico courriel emailadresse adresseemail",
			"userprincipalname upn",
		},
		fullName: {
			"fullname", "name", "displayname employeename staffname membername nombrecompleto nomcomplet",
			"legalname employee worker person nombre nome nom",
		},
		firstName: {"firstname givenname forename vorname prénom", "legalfirstname first"},
		lastName:  {"lastname surname familyname nachname", "legallastname last"},
		team: {
			"team", "teamname teams squad equipo equipe équipe",
			"department dept departmentname deptname departamento département abteilung",
			"group division businessunit orgunit",
		},
		aliases: {
			"aliases", "alias emailaliases emailalias",
			"otheremails otheremail alternateemails alternateemail secondaryemail additionalemails otheraccounts",
		},
	}
	known := map[string]meaning{}
	for f, ranks := range ranked {
		for rank, keys := range ranks {
			for key := range strings.FieldsSeq(keys) {
				known[key] = meaning{field(f), rank}
			}
		}
	}
	return known
})

// headingKey reduces "E-mail Address [Required]" to "email".
func headingKey(heading string) string {
	key := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
	for _, filler := range []string{"required", "optional", "addresses", "address"} {
		key = strings.TrimSuffix(key, filler)
	}
	return key
}

func isHeading(text string) bool {
	_, ok := headings()[headingKey(text)]
	return ok
}

// header says where each field is.
type header struct {
	row
	separator byte
	column    [fieldCount]int // -1 for a field that the file lacks
	known     int             // how many headings were recognised
	clash     error           // set if two columns have an equal claim to one field
}

// asHeader reads a row as the header, and reports whether it can be one.
func asHeader(r row, separator byte) (header, bool) {
	h := header{row: r, separator: separator}
	type claim struct{ rank, column int }
	var claims [fieldCount][]claim
	for i, raw := range r.cells {
		if len(raw) > maxHeadingBytes {
			continue
		}
		if isAddress(r.cell(i)) {
			return header{}, false
		}
		if m, ok := headings()[headingKey(r.cell(i))]; ok {
			claims[m.field] = append(claims[m.field], claim{m.rank, i})
			h.known++
		}
	}
	for f, c := range claims {
		h.column[f] = -1
		if len(c) == 0 {
			continue
		}
		slices.SortStableFunc(c, func(a, b claim) int { return cmp.Compare(a.rank, b.rank) })
		h.column[f] = c[0].column
		if len(c) > 1 && c[0].rank == c[1].rank {
			h.clash = fmt.Errorf("line %d: columns %d (%.80q) and %d (%.80q) mean the same; rename or remove one",
				r.line, c[0].column+1, r.cell(c[0].column), c[1].column+1, r.cell(c[1].column))
		}
	}
	return h, h.column[email] >= 0
}

// findHeader returns the header, and a scanner at the row after it. It tries each separator on the first rows and
// takes the reading with the most known headings, so that a title's punctuation decides nothing.
// Excel's "sep=;" line is just one more title.
func findHeader(text string) (header, scanner, error) {
	if strings.TrimSpace(text) == "" {
		return header{}, scanner{}, errors.New("it is empty; start it with the line email,name,team,aliases")
	}
	var best header
	var body scanner
	var broken error
	for _, separator := range []byte(",;\t|") {
		s := scanner{rest: text, separator: separator, line: 1}
		for range maxTitleRows {
			s.skipBlankLines()
			r, err := s.next()
			if err != nil {
				broken = cmp.Or(broken, err)
				break
			}
			h, ok := asHeader(r, separator)
			if ok && h.known > best.known {
				best, body = h, s
			}
			if best.known > 0 && best.separator == separator && isAddress(address(r.cell(best.column[email]))) {
				break // the people have begun
			}
		}
	}
	if best.known == 0 {
		first, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
		return header{}, scanner{}, cmp.Or(broken, fmt.Errorf(
			`no column is headed "email" (the file starts %.80q); put a line such as email,name,team,aliases above the people`, first))
	}
	return best, body, best.clash
}
