package vendors

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

// Vocabulary gives a meaning to the values of a field that a vendor may add to, such as a kind or a status.
// A word that is not in it has no meaning, and its reader must say so rather than take it for "free".
type Vocabulary[Meaning any] struct {
	// Of says what bears such a word, as in "events of the kind".
	Of string
	// Prefix starts each word where the vendor writes it as an enum, as in "USAGE_EVENT_KIND_".
	Prefix string
	// Words match whatever their case and punctuation. One that ends in * stands for all that begin so.
	Words map[string]Meaning
}

// Read returns what a word means, if it is known.
func (v Vocabulary[Meaning]) Read(word string) (meaning Meaning, known bool) {
	if exact, listed := v.Words[word]; listed {
		return exact, true
	}
	spelled := strings.TrimPrefix(letters(word), letters(v.Prefix))
	for listed, candidate := range v.Words {
		stem := letters(listed)
		if spelled == stem || strings.HasSuffix(listed, "*") && strings.HasPrefix(spelled, stem) {
			return candidate, true
		}
	}
	return meaning, false
}

// Describe names what bears an unknown word, for an error or for fact.Builder.LeaveOut.
func (v Vocabulary[Meaning]) Describe(word string) string {
	return fmt.Sprintf("%s %q", v.Of, plain.Line(word, 60))
}

// SameWord reports whether two spellings differ only in case and punctuation.
func SameWord(a, b string) bool { return a == b || letters(a) == letters(b) }

func letters(word string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, word)
}
