package wire

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// ErrNotModified means that the copy whose ETag was sent is still right.
var ErrNotModified = errors.New("not modified")

// ErrNoReport means that the vendor has no report for what was asked, which need not mean that nothing was used.
var ErrNoReport = errors.New("the vendor has no report for these days")

// Body is a reply's top-level fields, as the vendor sent them.
type Body map[string]json.RawMessage

func bodyOf(fields map[string]view) Body {
	b := Body{}
	for key, value := range fields {
		b[key] = json.RawMessage(value)
	}
	return b
}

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
	// Number counts the pages from 1.
	Number int

	raw   []byte
	links []string
	items int
	// cut means that the pages after this one are left unread.
	cut bool
}

// EachPage passes every page of r to visit. It fails unless the pages are whole: none lost, repeated or endless,
// and all about the days that were asked.
func EachPage(ctx context.Context, s Sender, r Request, visit func(Page) error) error {
	r.memory = &Memory{}
	defer r.memory.Release()
	return follow(ctx, s, r, func(p Page) error {
		if p.Days != r.Days {
			return fmt.Errorf("it is about %s, not %s as asked", p.Days, r.Days)
		}
		return visit(p)
	})
}

// follow leaves the last page in r.memory, for its caller to release.
func follow(ctx context.Context, s Sender, r Request, visit func(Page) error) error {
	seen := newTrail(r.Paging)
	r.started = time.Now()
	for number := 1; ; number++ {
		var cursor string
		var noReport, blank bool
		err := s.Send(ctx, r, func(reply Reply) (err error) {
			defer func() {
				if err != nil || cursor != "" || blank { // a wait for quota may follow
					r.memory.Release()
				}
			}()
			if noReport = reply.noReport; noReport {
				return nil
			}
			if blank = r.EmptyIfZero != nil && isBlank(reply.Body); blank {
				reply.Body = fmt.Appendf(nil, "{%q: []}", strings.Split(r.List, "|")[0])
			}
			page, err := r.parse(reply)
			if err != nil {
				return err
			}
			if page.Number = number; r.Paging != nil {
				if cursor, err = r.Paging.Next(page); err != nil {
					return err
				}
				if err := seen.add(r, page, cursor); err != nil {
					return err
				}
				if page.cut = cursor != "" && r.joining && r.MostRows > 0 && seen.rows >= r.MostRows; page.cut {
					cursor = ""
				}
			}
			return visit(page)
		})
		if err == nil && noReport {
			return ErrNoReport
		}
		if err == nil && blank {
			return confirmEmpty(ctx, s, r)
		}
		if err != nil || cursor == "" {
			return err
		}
		r.cursor, r.FollowUp, r.Rows = cursor, true, int(seen.count.Float())
	}
}

// isBlank reports whether a reply is an object with no value in it.
func isBlank(raw []byte) bool {
	const longest = 256
	var body map[string]*json.RawMessage
	if len(raw) > longest || json.Unmarshal(raw, &body) != nil || body == nil {
		return false
	}
	return !slices.ContainsFunc(slices.Collect(maps.Values(body)), func(value *json.RawMessage) bool { return value != nil })
}

// confirmEmpty believes a blank reply only if the vendor's total for the same days is 0.
func confirmEmpty(ctx context.Context, s Sender, r Request) error {
	return EachPage(ctx, s, r.EmptyIfZero.Request(DatesOf(r.Days), r.Days), func(p Page) error {
		total, err := Field[fact.Number](p.Body, r.EmptyIfZero.Required[0])
		if err == nil && total.Float() != 0 {
			err = fmt.Errorf("it has no %q, though %s shows use in %s", strings.Split(r.List, "|")[0], r.EmptyIfZero.Path, r.Days)
		}
		return err
	})
}

func (r Request) parse(reply Reply) (Page, error) {
	p := Page{Days: r.Days, raw: reply.Body, links: reply.links, items: reply.items}
	var fields map[string]view
	if err := json.Unmarshal(p.raw, &fields); err != nil {
		return p, err
	}
	p.Body = bodyOf(fields)
	for _, key := range append([]string{r.List, r.Total}, r.Required...) {
		if key == "" || p.Body.Key(key) != "" {
			continue
		}
		lack := fmt.Sprintf("it has no %q", strings.Split(key, "|")[0])
		if words := said(p.raw); words != "" {
			lack += ", and says: " + words
		}
		return p, errors.New(lack)
	}
	if r.List != "" {
		list := p.Body[p.Body.Key(r.List)]
		if list[0] != '[' {
			return p, fmt.Errorf("its %q is not a list", r.List)
		}
		p.Rows = splitList(list)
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
