package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// 50,000 people need about 1,000 pages in one fetch, and about 6 million rows.
const (
	maxPages       = 5_000
	maxRows        = 20_000_000
	maxEmptyPages  = 5
	maxCursorBytes = 8 << 10
	// Rows that shift come again on a page nearby, so it is enough to remember the last so many, or up to twice that.
	rememberedRows = 200_000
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
			more := string(p.Body["has_more"])
			switch cursor, err := Field[string](p.Body, key); {
			case more == "false", more == "" && string(p.Body[key]) == "null":
				return "", nil
			case err != nil || cursor == "":
				return "", fmt.Errorf("a page does not say that it is the last, and has no %q to go on with", key)
			default:
				return cursor, nil
			}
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
		for _, link := range strings.Split(strings.Join(p.links, ","), "<")[1:] {
			target, relation, _ := strings.Cut(link, ">")
			if !slices.Contains(strings.FieldsFunc(strings.ToLower(relation), func(r rune) bool { return r < 'a' || r > 'z' }), "next") {
				continue
			}
			if u, err := url.Parse(target); err != nil || u.Query().Get(parameter) != strconv.Itoa(p.Number+1) {
				return false, fmt.Errorf("the link after page %d does not lead to page %d", p.Number, p.Number+1)
			}
			return true, nil
		}
		return false, nil
	})
}

// trail remembers the pages so far, to notice paging that loses rows, goes round or goes on for ever.
type trail struct {
	*Paging
	seed          maphash.Seed
	hashes, older map[uint64]bool
	cursors       map[string]bool
	rows, empty   int
	count         fact.Number
}

func newTrail(p *Paging) *trail {
	return &trail{Paging: p, seed: maphash.MakeSeed(), hashes: map[uint64]bool{}, cursors: map[string]bool{}}
}

func (t *trail) add(r Request, p Page, cursor string) error {
	// Equal rows within one page are the vendor's word, as for two accounts with one address. Across pages they are
	// a repeat, and where rows have shifted others may have been lost.
	var hashes []uint64
	if !t.EqualRows {
		for _, row := range p.Rows {
			hashes = append(hashes, maphash.Bytes(t.seed, row))
		}
	} else if len(p.Rows) > 0 {
		hashes = append(hashes, maphash.Bytes(t.seed, p.raw))
	}
	for i, hash := range hashes {
		if (t.hashes[hash] || t.older[hash]) && (t.MayRepeat == nil || !t.MayRepeat(r, p.Rows[i])) {
			return fmt.Errorf("page %d repeats a row of an earlier page", p.Number)
		}
	}
	t.rows += len(p.Rows)
	if err := t.checkCount(p, cursor == ""); err != nil || cursor == "" {
		return err
	}
	if len(t.hashes) >= rememberedRows {
		t.hashes, t.older = map[uint64]bool{}, t.hashes
	}
	for _, hash := range hashes {
		t.hashes[hash] = true
	}
	if t.empty++; len(p.Rows) > 0 {
		t.empty = 0
	}
	switch {
	case t.cursors[cursor] || t.empty > maxEmptyPages:
		return errors.New("its pages never end")
	case len(cursor) > maxCursorBytes:
		return fmt.Errorf("its cursor is over the limit of %d bytes", maxCursorBytes)
	case p.Number >= maxPages || t.rows > maxRows:
		return fmt.Errorf("it runs past the limit of %d pages or %d rows", maxPages, maxRows)
	}
	t.cursors[cursor] = true
	return nil
}

func (t *trail) checkCount(p Page, last bool) error {
	if t.Count == "" {
		return nil
	}
	count, err := Field[fact.Number](p.Body, t.Count)
	switch {
	case err != nil:
		return err
	case p.Number > 1 && count.Float() != t.count.Float():
		return fmt.Errorf("its count of rows went from %s to %s while its pages were read", t.count, count)
	case last && count.Float() != float64(t.rows):
		return fmt.Errorf("it counts %s rows, but its pages hold %d", count, t.rows)
	}
	t.count = count
	return nil
}
