package wire

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Paging is how a vendor leads from one page to the next. Its parameters go where the arguments do: in the query,
// or in the body of a POST.
type Paging struct {
	CursorParameter, SizeParameter string
	// Numbered means that the cursor is the page's number, which the first page has too.
	Numbered bool
	// Next returns the next page's cursor, or "" after the last. It fails if the page does not make that clear.
	Next func(Page) (string, error)
	// Joined, if set, corrects what the first page says about itself once it stands for so many rows.
	Joined func(body Body, rows int)
	// EqualRows means that rows have no id, so that equal ones on two pages are no sign of a repeat.
	EqualRows bool
	// MayRepeat, if set, picks out such rows where the others do have an id.
	MayRepeat func(r Request, row json.RawMessage) bool
	// Count, if set, is the key under which each page counts the rows of all pages.
	Count string
}

// ByCursor sends back, as parameter, the value that a page has under key, for as long as its has_more is not false.
// The key may hold a cursor, or the last row's id.
func ByCursor(parameter, size, key string) *Paging {
	return &Paging{
		CursorParameter: parameter, SizeParameter: size,
		Next: func(p Page) (string, error) {
			hasMore := string(p.Body["has_more"])
			if hasMore == "false" || hasMore == "" && string(p.Body[key]) == "null" {
				return "", nil
			}
			cursor, err := Field[string](p.Body, key)
			if err != nil || cursor == "" {
				return "", fmt.Errorf("a page does not say that it is the last, and has no %q to go on with", key)
			}
			return cursor, nil
		},
		Joined: func(body Body, _ int) {
			for _, key := range []string{key, "has_more", "first_id"} {
				delete(body, key)
			}
		},
	}
}

// ByNumber counts pages from 1, for as long as more says that another follows.
func ByNumber(parameter, size string, more func(Page) (bool, error)) *Paging {
	return &Paging{CursorParameter: parameter, SizeParameter: size, Numbered: true, Next: func(p Page) (string, error) {
		if follows, err := more(p); err != nil || !follows {
			return "", err
		}
		return strconv.Itoa(p.Number + 1), nil
	}}
}

// ByLink counts pages from 1, for as long as the Link header names a next one. The link itself is never followed,
// so the secret cannot be led to another host.
func ByLink(parameter, size string) *Paging {
	return ByNumber(parameter, size, func(p Page) (bool, error) {
		target, found := nextLink(p.links)
		if !found {
			return false, nil
		}
		u, err := url.Parse(target)
		if err != nil || u.Query().Get(parameter) != strconv.Itoa(p.Number+1) {
			return false, fmt.Errorf("the link after page %d does not lead to page %d", p.Number, p.Number+1)
		}
		return true, nil
	})
}

// nextLink finds the target of <target>; rel="next" among Link headers.
func nextLink(headers []string) (target string, found bool) {
	isNoLetter := func(r rune) bool { return r < 'a' || r > 'z' }
	links := strings.Split(strings.Join(headers, ","), "<")
	for _, link := range links[1:] {
		target, parameters, _ := strings.Cut(link, ">")
		words := strings.FieldsFunc(strings.ToLower(parameters), isNoLetter)
		if slices.Contains(words, "next") {
			return target, true
		}
	}
	return "", false
}
