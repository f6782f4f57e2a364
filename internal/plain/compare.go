package plain

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// Caseless returns the form in which two spellings of one label are equal.
func Caseless(label string) string { return strings.ToLower(norm.NFC.String(label)) }

// Loose is Caseless for what people type: it drops accents too, and reads the marks that join the parts of a name as spaces.
func Loose(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '.' || r == '_' || r == '-':
			return ' '
		case r > unicode.MaxASCII && unicode.Is(unicode.Mn, r):
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
}

// NearMatches returns a space and a sentence that names the labels nearest to what was typed, or "" if none is near.
func NearMatches(typed string, labels []string) string {
	type match struct {
		label    string
		distance int
	}
	// Everyone shares the domain, so it would make any two short addresses look alike.
	withoutDomain := func(label string) string {
		name, _, _ := strings.Cut(Loose(Clip(label, 80)), "@")
		return name
	}
	wanted := withoutDomain(typed)
	var near []match
	for _, label := range labels {
		name := withoutDomain(label)
		distance := levenshtein.ComputeDistance(wanted, name)
		if distance <= 1+len(wanted)/5 || len(wanted) > 2 && strings.Contains(name, wanted) {
			near = append(near, match{label, distance})
		}
	}
	if len(near) == 0 {
		return ""
	}
	slices.SortFunc(near, func(a, b match) int { return cmp.Or(a.distance-b.distance, cmp.Compare(a.label, b.label)) })
	const shown = 3
	var nearest []string
	for _, m := range near[:min(shown, len(near))] {
		nearest = append(nearest, m.label)
	}
	return " Near matches: " + List(nearest, shown) + "."
}
