package sim

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	cursorLifetime = 24 * time.Hour
	maxKeptResults = 32
	maxKeptRows    = 2_000_000
)

// Cursor is a place in the result of one query. Usage changes only on the hour, so a cursor holds enough to compute
// that result again, in any process.
type Cursor struct {
	resultKey
	offset int
}

type resultKey struct {
	// query is the path and every parameter but the cursor.
	query string
	// hour is when the first page was asked for, in Unix seconds.
	hour int64
}

func (at Cursor) String() string {
	raw := binary.BigEndian.AppendUint64(nil, uint64(at.hour))
	raw = binary.BigEndian.AppendUint64(raw, uint64(at.offset))
	seal := sha256.Sum256(fmt.Appendf(nil, "%s %x", at.query, raw))
	return base64.StdEncoding.EncodeToString(append(raw, seal[:9]...))
}

// Cursor reads the named parameter. Without it, the cursor is at the first row.
func (c *Call) Cursor(name string) Cursor {
	others := maps.Clone(c.Query)
	others.Del(name)
	return c.CursorOf(name, c.Text(name), others.Encode())
}

// CursorOf reads a cursor that came some other way, such as in a body. query is whatever else selects the rows.
func (c *Call) CursorOf(name, text, query string) Cursor {
	first := Cursor{resultKey: resultKey{c.Path + "?" + query, c.Now.Truncate(time.Hour).Unix()}}
	if text == "" {
		return first
	}
	at := first
	if raw, err := base64.StdEncoding.DecodeString(text); err == nil && len(raw) > 16 {
		at.hour = int64(binary.BigEndian.Uint64(raw))
		at.offset = int(binary.BigEndian.Uint64(raw[8:]))
	}
	switch {
	case at.offset <= 0 || at.String() != text:
		c.Reject(name, "does not belong to this query")
	case time.Unix(first.hour, 0).Sub(time.Unix(at.hour, 0)) > cursorLifetime:
		c.Reject(name, "has expired")
	}
	return at
}

// PageSize applies Options.PageRows to the size that was asked for.
func (c *Call) PageSize(asked int) int {
	if most := c.sim.options.PageRows; most > 0 {
		return min(asked, most)
	}
	return asked
}

// Page returns the rows at a cursor and the cursor of the next page, or "". It keeps the whole result for later pages.
func Page[R any](c *Call, at Cursor, size int, compute func() []R) (rows []R, next string) {
	rows, kept := c.sim.results.get(at.resultKey).([]R)
	if !kept || at.offset == 0 {
		now := c.Now
		c.Now = time.Unix(at.hour, 0).UTC()
		rows = compute()
		kept = false
		c.Now = now
	}
	from := min(at.offset, len(rows))
	to := min(from+c.PageSize(size), len(rows))
	if to < len(rows) {
		if !kept {
			c.sim.results.put(result{at.resultKey, rows, len(rows)})
		}
		next = Cursor{at.resultKey, to}.String()
	}
	return List(rows[from:to]), next
}

// Numbered returns one page of rows, counting from 1, and how many pages there are.
func Numbered[R any](c *Call, number, size int, all []R) (rows []R, pages int) {
	size = c.PageSize(size)
	from := min((number-1)*size, len(all))
	return List(all[from:min(from+size, len(all))]), max(1, (len(all)+size-1)/size)
}

// Kept returns a numbered list's rows, which are computed for its first page and kept for the others.
// query is whatever selects them. They must not be changed.
func Kept[R any](c *Call, query string, number int, compute func() []R) []R {
	key := c.CursorOf("", "", query).resultKey
	rows, kept := c.sim.results.get(key).([]R)
	if !kept || number == 1 {
		rows = compute()
		c.sim.results.put(result{key, rows, len(rows)})
	}
	return rows
}

// After answers with up to most rows that follow the one whose id is in the named parameter, as a list with has_more and last_id.
func After[R any](c *Call, parameter string, most int, all []R, id func(R) string) (Reply, *Refusal) {
	after := c.Text(parameter)
	size := c.PageSize(c.Number("limit", 20, 1, most))
	from := slices.IndexFunc(all, func(row R) bool { return id(row) == after }) + 1
	if from == 0 && after != "" {
		c.Reject(parameter, "is no id in this list")
	}
	if refused := c.Check(); refused != nil {
		return Reply{}, refused
	}
	rows := all[from:min(from+size, len(all))]
	list := Object{"data": List(rows), "has_more": from+size < len(all), "first_id": nil, "last_id": nil}
	if len(rows) > 0 {
		list["first_id"] = id(rows[0])
		list["last_id"] = id(rows[len(rows)-1])
	}
	return OK(list)
}

// LinkNext adds a Link header that leads to this request with one parameter changed.
func (c *Call) LinkNext(name, value string) {
	query := maps.Clone(c.Query)
	query.Set(name, value)
	c.ReplyHeader.Add("Link", fmt.Sprintf(`<%s?%s>; rel="next"`, c.URL(c.site.Host, c.site.Prefix+c.Path), query.Encode()))
}

// results holds the latest paged results, bounded in both number and rows.
type results struct {
	mu   sync.Mutex
	kept []result
}

type result struct {
	key  resultKey
	rows any
	size int
}

func (r *results) get(key resultKey) any {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, kept := range r.kept {
		if kept.key == key {
			return kept.rows
		}
	}
	return nil
}

// put keeps the newest result whatever its size, since someone is about to ask for its next page.
func (r *results) put(newest result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	kept := []result{newest}
	rows := newest.size
	for _, older := range r.kept {
		if older.key != newest.key && len(kept) < maxKeptResults && rows+older.size <= maxKeptRows {
			kept = append(kept, older)
			rows += older.size
		}
	}
	r.kept = kept
}
