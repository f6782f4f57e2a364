package people

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

// table is the rows of a people file, each read by itself.
type table struct {
	*header
	teamColumn int // -1 if nobody has a team
	entries    []entry
	remarks    remarks

	// Rows that end in surplus empty cells are in faultUnlessFooter until it is known whether every row does.
	widths     map[int]bool
	shiftedRow error
}

func readTable(data []byte) (*table, error) {
	h, rows, err := sheet.Read(data, "email,name,team,aliases", asHeader)
	if err != nil {
		return nil, err
	}
	if h.clash != nil {
		return nil, h.clash
	}
	t := &table{header: h, teamColumn: h.teamColumn(rows), widths: map[int]bool{}}
	var faultUnlessFooter error // a row of prose is a footer if no person follows it
	for r, err := range rows {
		if err != nil {
			return nil, err
		}
		e := h.entry(r, t.teamColumn)
		switch t.classify(r, e) {
		case nobody:
		case prose:
			if faultUnlessFooter == nil {
				faultUnlessFooter = t.notAnAddress(r)
			}
			t.remarks.add(noAddress, r.Line)
		case unknown:
			t.remarks.add(noAddress, r.Line)
		case mistake:
			return nil, t.notAnAddress(r)
		case somebody:
			if faultUnlessFooter != nil {
				return nil, faultUnlessFooter
			}
			if err := t.add(r, e); err != nil {
				return nil, err
			}
		}
	}
	if t.shiftedRow != nil && (len(t.widths) > 1 || len(t.entries) == 1) {
		return nil, t.shiftedRow
	}
	return t, nil
}

// teamColumn returns the best column in which anybody has a team, since exports have every column, used or not.
// One column serves all rows: a division is not the team of somebody who lacks a department.
func (h *header) teamColumn(rows iter.Seq2[sheet.Row, error]) int {
	for _, column := range h.columns[team] {
		for r, err := range rows {
			if err == nil && h.team(r, column) != "" && h.value(r, email)+h.value(r, signIn) != "" {
				return column
			}
		}
	}
	return -1
}

// rowKind is what a row below the header turns out to be.
type rowKind int

const (
	somebody rowKind = iota // a person or a service account
	nobody                  // an empty row, a caption or a total
	unknown                 // perhaps a person, but with no account
	prose                   // words across several columns, which only a footer may be
	mistake                 // meant as a person, but without a usable address
)

func (t *table) classify(r sheet.Row, e entry) rowKind {
	if isAddress(e.Email) {
		return somebody
	}
	// A total has at most a number where the team would be.
	assigns := strings.ContainsFunc(e.Team+t.value(r, aliases), unicode.IsLetter)
	words := strings.Fields(e.Email)
	values := r.Values(0)
	_, isHeading := meaningOf(e.Email)
	switch {
	case isAddress(e.Team), isAddress(e.Name) && e.Email != "": // the cells have slipped
		return mistake
	case len(values) == 0, r.IsTotal() && (!assigns || strings.EqualFold(values[0], e.Email)):
		return nobody
	case strings.Contains(e.Email, "@") && (assigns || len(words) < 3 || strings.Contains(words[0], "@")):
		return mistake
	case len(values) == 1 && (values[0] == e.Team || isCaption(values[0])):
		return nobody
	case len(words) == 1 && e.Email == e.signIn && !isHeading && len(values) > 1:
		return somebody
	case len(words) == 0, !assigns:
		return unknown
	case len(words) > 1:
		return prose
	case strings.Contains(e.Email, "."), isHeading: // a lost @, or a second table with other columns
		return mistake
	}
	return somebody // a service account
}

// isCaption reports whether text, alone in its row, is too long or too numeric to be somebody's name.
func isCaption(text string) bool {
	words := len(strings.Fields(text))
	return words > 3 || words > 1 && strings.ContainsAny(text, "0123456789:") || !strings.ContainsFunc(text, unicode.IsLetter)
}

func (t *table) notAnAddress(r sheet.Row) error {
	column := t.columns[email][0]
	return fmt.Errorf("line %d: column %d should hold one email address, not %.80q; correct the row or remove it "+
		"(further addresses go under aliases)", r.Line, column+1, r.Cell(column))
}

// add takes a person's row, unless an unquoted separator may have moved its cells into the wrong columns.
func (t *table) add(r sheet.Row, e entry) error {
	width := t.Len()
	surplus := r.Values(width)
	// Had a cell been pushed into the team's column, the team would be to the right of it.
	pushed := func() bool { return t.teamColumn >= 0 && len(r.Values(t.teamColumn+1)) > 0 }
	switch {
	case r.Len() <= width:
		if split := r.Split(); split > 0 && split <= t.teamColumn+1 && pushed() {
			t.remarks.add(maybeShifted, r.Line)
		}
	case slices.Contains(t.columns[aliases], width-1) && slices.ContainsFunc(accounts(r.Value(width-1)), isAddress):
		e.claim(listed, accounts(strings.Join(surplus, ","))...) // the list goes on, without quotes
	case len(surplus) > 0, r.Split() > 0:
		return r.TooWide(t.Row)
	default:
		t.remarks.add(trailingCells, r.Line)
		if t.shiftedRow == nil && pushed() {
			t.shiftedRow = r.TooWide(t.Row)
		}
	}
	t.widths[r.Len()] = true
	t.entries = append(t.entries, e)
	return nil
}
