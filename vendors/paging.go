package vendors

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// 50,000 people need about 1,000 pages in one fetch, and about 6 million rows.
const (
	maxPages      = 5_000
	maxRows       = 20_000_000
	maxEmptyPages = 5
)

// ErrNotModified means that the copy whose ETag was sent is still right.
var ErrNotModified = errors.New("not modified")

// Paging is how a vendor leads from one page to the next.
type Paging struct {
	CursorParameter, SizeParameter string
	// Next returns the next page's cursor, or "" after the last. It fails if the page does not make that clear.
	Next func(Page) (string, error)
	// Joined, if set, corrects what the first page says about itself once it stands for so many rows.
	Joined func(body Body, rows int)
}

// Body is a reply's top-level fields, as the vendor sent them.
type Body map[string]json.RawMessage

// Key returns the first of the spellings in "a|b" that has a value, or "".
func (b Body) Key(spellings string) string {
	for key := range strings.SplitSeq(spellings, "|") {
		if value := b[key]; value != nil && string(value) != "null" {
			return key
		}
	}
	return ""
}

// Field decodes a field that must be present.
func Field[T any](b Body, key string) (value T, err error) {
	if b.Key(key) == "" {
		return value, fmt.Errorf("it has no %q", key)
	}
	err = json.Unmarshal(b[b.Key(key)], &value)
	return value, err
}

// Page is one reply, checked against its endpoint.
type Page struct {
	Body Body
	Rows []json.RawMessage
	// Days is what the vendor says that the page is about, or else what was asked.
	Days period.Range
	raw  []byte
}

// EachPage passes every page of r to visit. It fails unless the pages are whole: none lost, repeated or endless,
// and all about the days that were asked.
func EachPage(ctx context.Context, s Session, r Request, visit func(Page) error) error {
	return follow(ctx, s, r, func(p Page) error {
		if p.Days != r.Days {
			return fmt.Errorf("it is about %s, not %s as asked", p.Days, r.Days)
		}
		return visit(p)
	})
}

func follow(ctx context.Context, s Session, r Request, visit func(Page) error) error {
	seen := trail{seed: maphash.MakeSeed(), rows: map[uint64]struct{}{}, cursors: map[string]bool{}}
	for {
		var cursor string
		err := s.Send(ctx, r, func(reply Reply) error {
			page, err := r.parse(reply.Body)
			if err != nil {
				return err
			}
			if r.Paging != nil {
				if cursor, err = r.Paging.Next(page); err != nil {
					return err
				}
				if err := seen.add(page, cursor); err != nil {
					return err
				}
			}
			return visit(page)
		})
		if err != nil || cursor == "" {
			return err
		}
		r.Query, r.FollowUp = maps.Clone(r.Query), true
		r.Query.Set(r.Paging.CursorParameter, cursor)
	}
}

func (r Request) parse(raw []byte) (Page, error) {
	p := Page{Days: r.Days, raw: raw}
	if err := json.Unmarshal(raw, &p.Body); err != nil {
		return p, err
	}
	for _, key := range append([]string{r.List, r.Total}, r.Required...) {
		if key == "" || p.Body.Key(key) != "" {
			continue
		}
		lack := fmt.Sprintf("it has no %q", strings.Split(key, "|")[0])
		if said := messages(raw, 0); len(said) > 0 {
			lack += ", and says: " + strings.Join(said, "; ")
		}
		return p, errors.New(lack)
	}
	if r.List != "" {
		if err := json.Unmarshal(p.Body[p.Body.Key(r.List)], &p.Rows); err != nil {
			return p, fmt.Errorf("its %q is not a list", r.List)
		}
	}
	for _, row := range p.Rows {
		if row[0] != '{' {
			return p, fmt.Errorf("its %q holds %.20s in place of a row", r.List, row)
		}
	}
	if r.Answered != nil && r.Days != (period.Range{}) {
		if days, said := r.Answered(p); said {
			p.Days = days
		}
	}
	return p, nil
}

// trail remembers the pages so far, to notice paging that goes round or on for ever.
type trail struct {
	seed    maphash.Seed
	rows    map[uint64]struct{}
	cursors map[string]bool
	empty   int
}

func (t *trail) add(p Page, cursor string) error {
	// Equal rows within one page are the vendor's word, as for two accounts with one address. Across pages they are
	// a repeat, and where rows have shifted others may have been lost.
	hashes := make([]uint64, len(p.Rows))
	for i, row := range p.Rows {
		hashes[i] = maphash.Bytes(t.seed, row)
		if _, repeated := t.rows[hashes[i]]; repeated {
			return fmt.Errorf("page %d repeats a row of an earlier page", len(t.cursors)+1)
		}
	}
	if cursor == "" {
		return nil
	}
	for _, hash := range hashes {
		t.rows[hash] = struct{}{}
	}
	if t.empty++; len(p.Rows) > 0 {
		t.empty = 0
	}
	switch {
	case t.cursors[cursor] || t.empty > maxEmptyPages:
		return errors.New("its pages never end")
	case len(t.cursors)+1 >= maxPages || len(t.rows) > maxRows:
		return fmt.Errorf("it runs past the limit of %d pages or %d rows", maxPages, maxRows)
	}
	t.cursors[cursor] = true
	return nil
}
