package sandbox

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// lexeme matches a string, a quoted name, a comment, a word, ||, or else one character.
var lexeme = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`'(?:[^']|'')*'|"[^"]*"|` + "`[^`]*`" + `|\[[^\]]*\]|--[^\n]*|/\*(?s:.*?)(?:\*/|$)|[\w\x{80}-\x{10ffff}]+|\s+|\|\||(?s:.)`)
})

// token is a piece of SQL, with the space and comments that follow it.
type token struct{ text, space string }

func (t token) isString() bool { return len(t.text) > 1 && t.text[0] == '\'' }

// name returns the token in lower case, without quotes.
func (t token) name() string { return strings.Trim(strings.ToLower(t.text), "'\"`[]") }

type tokens []token

func tokenize(sql string) (all tokens) {
	for _, text := range lexeme().FindAllString(sql, -1) {
		switch isSpace := strings.TrimSpace(text) == "" || strings.HasPrefix(text, "--") || strings.HasPrefix(text, "/*"); {
		case !isSpace:
			all = append(all, token{text: text})
		case len(all) > 0:
			all[len(all)-1].space += text
		}
	}
	return all
}

func (ts tokens) String() string {
	var sql strings.Builder
	for _, t := range ts {
		sql.WriteString(t.text + t.space)
	}
	return sql.String()
}

// is reports whether there is a token at i, and it is one of some keywords or marks.
func (ts tokens) is(i int, words ...string) bool {
	return i >= 0 && i < len(ts) && slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(ts[i].text, word) })
}

// find returns the place of the first of some words from start on, outside any brackets that open there.
// It stops at a bracket that closes an earlier one, or else at the end.
func (ts tokens) find(start int, words ...string) int {
	depth := 0
	for i := start; i < len(ts); i++ {
		switch {
		case depth == 0 && (ts[i].text == ")" || ts.is(i, words...)):
			return i
		case ts[i].text == "(":
			depth++
		case ts[i].text == ")":
			depth--
		}
	}
	return len(ts)
}

// callEnd returns the place of the last token of the call whose name is at i, with its FILTER and OVER.
func (ts tokens) callEnd(i int) int {
	end := ts.find(i + 2)
	for ts.is(end+1, "filter", "over") && ts.is(end+2, "(") {
		end = ts.find(end + 3)
	}
	if ts.is(end+1, "over") { // a named window
		end += 2
	}
	return min(end, len(ts)-1)
}
