package people

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// readTable returns an entry for each row that is a person.
func readTable(text string) ([]entry, error) {
	h, s, err := findHeader(text)
	if err != nil {
		return nil, err
	}
	var entries []entry
	var doubt error // about a row that is a footer if no person follows it
	for s.skipBlankLines() {
		r, err := s.next()
		if err != nil {
			return nil, err
		}
		if h.swallowsPerson(r) {
			return nil, unclosedQuote(r.line)
		}
		e := h.entry(r)
		switch h.classify(r, e) {
		case nobody:
		case prose:
			if doubt == nil {
				doubt = h.notAnAddress(r)
			}
		case mistake:
			return nil, h.notAnAddress(r)
		case somebody:
			if doubt != nil {
				return nil, doubt
			}
			if e.Aliases, err = h.aliases(r); err != nil {
				return nil, err
			}
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// entry reads all of a row but its aliases.
func (h header) entry(r row) entry {
	value := func(f field) string { return unlessPlaceholder(r.cell(h.column[f])) }
	p := Person{Email: address(value(email)), Name: value(fullName), Team: value(team)}
	if p.Name == "" {
		p.Name = strings.TrimSpace(value(firstName) + " " + value(lastName))
	}
	if p.Name == "" {
		p.Name = displayName(value(email))
	}
	return entry{p, r.line}
}

// rowKind is what a row below the header turns out to be.
type rowKind int

const (
	somebody rowKind = iota // a person or a service account
	nobody                  // an empty row, a heading, a total, or staff without an address
	prose                   // words across several columns, which only a footer may be
	mistake                 // meant as a person, but without a usable address
)

func (h header) classify(r row, e entry) rowKind {
	if isAddress(e.Email) {
		return somebody
	}
	// A total has at most a number where the team would be.
	assigns := strings.ContainsFunc(e.Team+unlessPlaceholder(r.cell(h.column[aliases])), unicode.IsLetter)
	words := strings.Fields(e.Email)
	switch {
	case isAddress(r.cell(h.column[team])), isAddress(e.Name): // the cells have slipped
		return mistake
	case len(words) == 0, isTotal(words[0]), slices.Equal(r.cells, h.cells):
		return nobody
	case strings.Contains(e.Email, "@") && (assigns || len(words) < 3 || strings.Contains(words[0], "@")):
		return mistake
	case !assigns:
		return nobody
	case len(words) > 1:
		return prose
	case strings.Contains(e.Email, "."), isHeading(e.Email): // a lost @, or a second table with other columns
		return mistake
	}
	return somebody // a service account
}

func (h header) notAnAddress(r row) error {
	return fmt.Errorf("line %d: column %d should hold one email address, not %.80q; correct the row or remove it (further addresses go under aliases)",
		r.line, h.column[email]+1, r.cell(h.column[email]))
}

// aliases reads a row's aliases. It refuses a row wider than the header, whose cells may be in the wrong columns,
// unless the surplus is harmless: trailing separators, or more addresses after a last column of aliases.
func (h header) aliases(r row) ([]string, error) {
	list, width := accounts(r.cell(h.column[aliases])), len(h.cells)
	if len(r.cells) <= width {
		return list, nil
	}
	listGoesOn := h.column[aliases] == width-1 && slices.ContainsFunc(list, isAddress)
	// "Data, Research" without its quotes shows by the space, even when it pushes out only an empty cell.
	spaced := func(cell string) bool { return strings.HasPrefix(cell, " ") }
	harmless := listGoesOn || !slices.ContainsFunc(r.cells, spaced) || slices.ContainsFunc(h.cells, spaced)
	for i := width; i < len(r.cells); i++ {
		harmless = harmless && (listGoesOn || r.cell(i) == "")
		list = append(list, accounts(r.cell(i))...)
	}
	if !harmless {
		return nil, fmt.Errorf("line %d: it has %d cells but the header has %d; put quotes around any value that contains %q",
			r.line, len(r.cells), width, string(h.separator))
	}
	return list, nil
}

// swallowsPerson reports whether a later line of the row reads as a person by itself,
// as happens when one stray quote is closed by another further down.
func (h header) swallowsPerson(r row) bool {
	_, later, _ := strings.Cut(r.source, "\n")
	for line := range strings.Lines(later) {
		plain := row{cells: strings.SplitN(line, string(h.separator), len(h.cells))}
		if len(plain.cells) > slices.Max(h.column[:]) && isAddress(plain.cell(h.column[email])) {
			return true
		}
	}
	return false
}
