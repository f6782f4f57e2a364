package people

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// clean removes what nobody can see in a spreadsheet, so that cells that look the same are the same.
func clean(cell string) string {
	visible := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case r == '\u200c', r == '\u200d': // some scripts need these joiners to spell
			return r
		case r > unicode.MaxASCII && unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, cell)
	return norm.NFC.String(strings.Join(strings.Fields(visible), " "))
}

// unlessPlaceholder returns the cell, or "" if it is a way to write "nothing".
// "NA" is left alone, since it is often North America.
func unlessPlaceholder(cell string) string {
	switch strings.ToLower(cell) {
	case "-", "--", "–", "—", "?", "n/a", "#n/a", "none", "(none)", "null", "tbd", "(blank)", "(no team)":
		return ""
	}
	return cell
}

// isTotal reports whether a row that starts with this lower-case word sums up other rows.
func isTotal(word string) bool {
	return slices.Contains([]string{"total", "totals", "subtotal", "count", "sum"}, strings.TrimSuffix(word, ":"))
}

// address strips what mail programs put around an address, and lowers its case.
func address(cell string) string {
	cell = strings.ReplaceAll(strings.ToLower(cell), "’", "'") // autocorrect curls the apostrophe in o'neil@
	if _, rest, ok := strings.Cut(cell, "<"); ok && !strings.Contains(rest, "<") {
		if inside, after, _ := strings.Cut(rest, ">"); !strings.Contains(after, "@") {
			cell = inside
		}
	}
	cell = strings.Trim(cell, ` '",;`)
	if link, ok := strings.CutPrefix(cell, "mailto:"); ok {
		cell, _, _ = strings.Cut(link, "?")
	}
	return strings.TrimSpace(cell)
}

// displayName returns the name in a cell such as "Ana Lee <ana@example.com>".
func displayName(cell string) string {
	if name, _, ok := strings.Cut(cell, "<"); ok && !strings.Contains(name, "@") {
		return strings.Trim(name, ` "`)
	}
	return ""
}

func isAddress(text string) bool {
	local, domain, _ := strings.Cut(text, "@")
	return local != "" && domain != "" && !strings.Contains(domain, "@") && !strings.ContainsAny(text, " ,;:|<>\"")
}

// accounts splits a cell of aliases.
func accounts(cell string) []string {
	var list []string
	for part := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune("|;>", r) }) {
		before, bracketed, named := strings.Cut(part, "<")
		for word := range strings.FieldsFuncSeq(before, func(r rune) bool { return r == ' ' || r == ',' }) {
			// The words before <address> are its owner's name, not accounts.
			if account := address(unlessPlaceholder(word)); account != "" && (!named || isAddress(account)) {
				list = append(list, account)
			}
		}
		if account := address(bracketed); account != "" {
			list = append(list, account)
		}
	}
	return list
}
