package wire

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// ErrNotModified means that the copy whose ETag was sent is still right.
var ErrNotModified = errors.New("not modified")

// ErrNoReport means that the vendor has no report for what was asked, which need not mean that nothing was used.
var ErrNoReport = errors.New("the vendor has no report for these days")

// Page is one reply, checked against its endpoint.
type Page struct {
	Body Body
	Rows []json.RawMessage
	// Days is what the vendor says that the page is about, or else what was asked.
	Days period.Range
	// Number counts the pages from 1.
	Number int

	// raw, links and items are the Reply's.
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
		var next nextStep
		err := s.Send(ctx, r, func(reply Reply) (err error) {
			next, err = r.readPage(reply, number, seen, visit)
			if err != nil || next.cursor != "" || next.confirmEmpty { // a wait for quota may follow
				r.memory.Release()
			}
			return err
		})
		switch {
		case err != nil:
			return err
		case next.noReport:
			return ErrNoReport
		case next.confirmEmpty:
			return confirmEmpty(ctx, s, r)
		case next.cursor == "":
			return nil
		}
		r.cursor = next.cursor
		r.FollowUp = true
		r.Rows = int(seen.count.Float())
	}
}

// nextStep is what a page calls for. The zero value ends the list.
type nextStep struct {
	cursor                 string
	noReport, confirmEmpty bool
}

// readPage checks one page against those before it, and passes it to visit.
func (r Request) readPage(reply Reply, number int, seen *trail, visit func(Page) error) (nextStep, error) {
	if reply.noReport {
		return nextStep{noReport: true}, nil
	}
	var next nextStep
	if r.EmptyIfZero != nil && isBlank(reply.Body) {
		next.confirmEmpty = true
		reply.Body = fmt.Appendf(nil, "{%q: []}", usualSpelling(r.List))
	}
	page, err := r.parse(reply)
	if err != nil {
		return next, err
	}
	page.Number = number
	if r.Paging == nil {
		return next, visit(page)
	}
	next.cursor, err = r.Paging.Next(page)
	if err != nil {
		return next, err
	}
	if err := seen.add(r, page, next.cursor); err != nil {
		return next, err
	}
	hasEnough := r.joining && r.MostRows > 0 && seen.rows >= r.MostRows
	if hasEnough && next.cursor != "" {
		page.cut = true
		next.cursor = ""
	}
	return next, visit(page)
}

// isBlank reports whether a reply is an object with no value in it.
func isBlank(raw []byte) bool {
	const longest = 256
	var body map[string]*json.RawMessage
	if len(raw) > longest || json.Unmarshal(raw, &body) != nil || body == nil {
		return false
	}
	for _, value := range body {
		if value != nil {
			return false
		}
	}
	return true
}

// confirmEmpty believes a blank reply only if the vendor's total for the same days is 0.
func confirmEmpty(ctx context.Context, s Sender, r Request) error {
	return EachPage(ctx, s, r.EmptyIfZero.Request(DatesOf(r.Days), r.Days), func(p Page) error {
		total, err := Field[fact.Number](p.Body, r.EmptyIfZero.Required[0])
		if err == nil && total.Float() != 0 {
			err = fmt.Errorf("it has no %q, though %s shows use in %s", usualSpelling(r.List), r.EmptyIfZero.Path, r.Days)
		}
		return err
	})
}

func (r Request) parse(reply Reply) (Page, error) {
	body, err := splitObject(reply.Body)
	if err != nil {
		return Page{}, err
	}
	p := Page{Body: body, Days: r.Days, raw: reply.Body, links: reply.links, items: reply.items}
	if err := r.checkKeys(p); err != nil {
		return Page{}, err
	}
	p.Rows, err = r.rowsOf(body)
	if err != nil {
		return Page{}, err
	}
	if r.Answered != nil && r.Days != (period.Range{}) {
		if days, said := r.Answered(p); said {
			p.Days = days
		}
	}
	return p, nil
}

// checkKeys quotes a page that lacks a key, since some vendors send their errors with the status 200.
func (e *Endpoint) checkKeys(p Page) error {
	for _, key := range append([]string{e.List, e.Total}, e.Required...) {
		if key == "" || p.Body.Key(key) != "" {
			continue
		}
		if words := said(p.raw); words != "" {
			return fmt.Errorf("it has no %q, and says: %s", usualSpelling(key), words)
		}
		return fmt.Errorf("it has no %q", usualSpelling(key))
	}
	return nil
}

func (e *Endpoint) rowsOf(body Body) ([]json.RawMessage, error) {
	if e.List == "" {
		return nil, nil
	}
	list := body[body.Key(e.List)]
	if list[0] != '[' {
		return nil, fmt.Errorf("its %q is not a list", e.List)
	}
	rows, err := splitList(list)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		if row[0] != '{' {
			return nil, fmt.Errorf("its %q holds %.20s in place of a row", e.List, row)
		}
	}
	return rows, nil
}
