package sandbox

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

const oneSelect = "sql must be one SELECT, which may begin with WITH; nothing can be written"

// Statement is SQL that has the form of one SELECT. Only the child finds out whether it is a valid one.
type Statement struct {
	tokens tokens
	// words is the tokens in lower case, without quotes.
	words []string
}

// Parse refuses anything but a single SELECT.
func Parse(sql string) (*Statement, error) {
	if strings.ContainsRune(sql, 0) {
		return nil, errors.New("sql has a NUL character in it; take that out")
	}
	s := &Statement{}
	ended := false
	for _, t := range tokenize(sql) {
		switch {
		case t.text == ";":
			ended = true
		case ended:
			return nil, errors.New(oneSelect + ". Take out what follows the semicolon, or join the two with UNION ALL")
		case len(t.text) == 1 && strings.ContainsAny(t.text, "?:@$"):
			return nil, fmt.Errorf("sql has %q outside quotes, but takes no parameters. Write values out, text in 'single quotes', "+
				"and a cast as CAST(x AS REAL)", t.text)
		default:
			s.tokens = append(s.tokens, t)
			s.words = append(s.words, t.name())
		}
	}
	switch {
	case len(s.tokens) == 0:
		return nil, errors.New(oneSelect + ". This is empty")
	case !s.tokens.is(0, "select", "with"):
		return nil, fmt.Errorf("%s. This begins with %q", oneSelect, plain.Line(s.tokens[0].text, 40))
	}
	return s, nil
}

// Mentions reports whether the statement has any of some words, given in lower case, whether quoted or not.
func (s *Statement) Mentions(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(s.words, word) })
}

// Calls reports whether the statement calls a function.
func (s *Statement) Calls(function string) bool { return s.follows("(", function) }

// MayRead reports whether a column's values could bear on the result. It errs towards yes.
func (s *Statement) MayRead(table, column string) bool {
	everyColumn := s.follows("*", "select", "distinct", "all", ",", ".") || s.Mentions("natural") || s.follows(table, "in", ".")
	return everyColumn || s.Mentions(column)
}

// follows reports whether a word comes straight after one of some others.
func (s *Statement) follows(word string, others ...string) bool {
	for i, next := range s.words[1:] {
		if next == word && slices.Contains(others, s.words[i]) {
			return true
		}
	}
	return false
}
