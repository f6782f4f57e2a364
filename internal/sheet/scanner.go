package sheet

import (
	"fmt"
	"strings"
)

// maxColumns is the width of an Excel sheet.
const maxColumns = 16384

// scanner cuts text into rows. encoding/csv will not do: when strict it refuses `Robert "Bob" Lee` and spaces
// around a quoted cell, and when lazy it lets an unclosed quote swallow the rest of the file.
type scanner struct {
	rest      string
	separator byte
	line      int // the number of the line that rest starts on
}

// skipBlankLines moves to the next line with anything on it, and reports whether there is one.
func (s *scanner) skipBlankLines() bool {
	rest := strings.TrimLeft(s.rest, "\n")
	s.line += len(s.rest) - len(rest)
	s.rest = rest
	return rest != ""
}

func (s *scanner) next() (Row, error) {
	row := Row{Line: s.line, separator: s.separator}
	start := s.rest
	for last := false; !last; {
		cell, err := s.cell()
		if err != nil {
			return Row{}, err
		}
		row.cells = append(row.cells, cell)
		if len(row.cells) > maxColumns {
			return Row{}, fmt.Errorf("line %d: it has over %d columns; keep one record on each line", row.Line, maxColumns)
		}
		last = s.rest == "" || s.rest[0] == '\n'
		s.rest = s.rest[min(1, len(s.rest)):]
	}
	s.line++
	row.source = start[:len(start)-len(s.rest)]
	return row, nil
}

// cell reads up to the next separator or line end.
func (s *scanner) cell() (string, error) {
	// Exports write ="text" to keep a spreadsheet from taking the text for a number.
	opened := strings.TrimPrefix(strings.TrimLeft(s.rest, " \u00a0"), "=")
	if body, quoted := strings.CutPrefix(opened, `"`); quoted {
		inside, after, closed := cutQuoted(body)
		breaks := strings.Count(inside, "\n")
		end := s.cellEnd(after)
		switch {
		case closed && strings.TrimSpace(after[:end]) == "":
			s.rest = after[end:]
			s.line += breaks
			return strings.ReplaceAll(inside, `""`, `"`), nil
		case closed && breaks == 0: // the quotes are part of the text, as in "Lee, Bo" <bo@example.com>
			s.rest = after[end:]
			return `"` + inside + `"` + after[:end], nil
		}
		return "", unclosedQuote(s.line)
	}
	end := s.cellEnd(s.rest)
	cell := s.rest[:end]
	s.rest = s.rest[end:]
	return cell, nil
}

func (s *scanner) cellEnd(text string) int {
	for i := range len(text) {
		if text[i] == s.separator || text[i] == '\n' {
			return i
		}
	}
	return len(text)
}

// cutQuoted splits text at its first quote that is not doubled.
func cutQuoted(text string) (inside, after string, closed bool) {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if !strings.HasPrefix(text[i+1:], `"`) {
			return text[:i], text[i+1:], true
		}
		i++
	}
	return text, "", false
}

func unclosedQuote(line int) error {
	return fmt.Errorf(`line %d: a quote (") is not closed, and would swallow the rows below; close it or remove it`, line)
}
