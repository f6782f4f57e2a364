package demo

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"maps"
	"sync"
	"time"
)

const (
	cursorLifetime = 24 * time.Hour
	maxKeptResults = 32
	maxKeptRows    = 2_000_000
)

// cursor is a place in the result of one query. Usage changes only on the hour, so a cursor holds enough to compute
// that result again, in any process.
type cursor struct {
	resultKey
	offset int
}

type resultKey struct {
	// query is the path and every parameter but the cursor.
	query string
	// hour is when the first page was asked for, in Unix seconds.
	hour int64
}

func (at cursor) String() string {
	raw := binary.BigEndian.AppendUint64(nil, uint64(at.hour))
	raw = binary.BigEndian.AppendUint64(raw, uint64(at.offset))
	seal := sha256.Sum256(fmt.Appendf(nil, "%s %x", at.query, raw))
	return base64.StdEncoding.EncodeToString(append(raw, seal[:9]...))
}

// cursor reads the named parameter. Without it, the cursor is at the first row.
func (c *call) cursor(name string) cursor {
	others := maps.Clone(c.Query)
	others.Del(name)
	first := cursor{resultKey: resultKey{c.Path + "?" + others.Encode(), c.now.Truncate(time.Hour).Unix()}}
	text := c.text(name)
	if text == "" {
		return first
	}
	at := first
	if raw, err := base64.StdEncoding.DecodeString(text); err == nil && len(raw) > 16 {
		at.hour, at.offset = int64(binary.BigEndian.Uint64(raw)), int(binary.BigEndian.Uint64(raw[8:]))
	}
	switch {
	case at.offset <= 0 || at.String() != text:
		c.reject(name, "does not belong to this query")
	case time.Unix(first.hour, 0).Sub(time.Unix(at.hour, 0)) > cursorLifetime:
		c.reject(name, "has expired")
	}
	return at
}

// pageSize applies Options.PageRows to the size that was asked for.
func (c *call) pageSize(asked int) int {
	if most := c.sim.options.PageRows; most > 0 {
		return min(asked, most)
	}
	return asked
}

// page returns the rows at a cursor and the cursor of the next page, or "". It keeps the whole result for later pages.
func page[R any](c *call, at cursor, size int, compute func() []R) (rows []R, next string) {
	rows, kept := c.sim.results.get(at.resultKey).([]R)
	if !kept || at.offset == 0 {
		now := c.now
		c.now = time.Unix(at.hour, 0).UTC()
		rows, kept = compute(), false
		c.now = now
	}
	from := min(at.offset, len(rows))
	to := min(from+c.pageSize(size), len(rows))
	if to < len(rows) {
		if !kept {
			c.sim.results.put(result{at.resultKey, rows, len(rows)})
		}
		next = cursor{at.resultKey, to}.String()
	}
	return list(rows[from:to]), next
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
	kept, rows := []result{newest}, newest.size
	for _, older := range r.kept {
		if older.key != newest.key && len(kept) < maxKeptResults && rows+older.size <= maxKeptRows {
			kept, rows = append(kept, older), rows+older.size
		}
	}
	r.kept = kept
}
