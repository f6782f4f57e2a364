package wire

import (
	"errors"
	"fmt"
	"hash/maphash"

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

// trail remembers the pages so far, to notice paging that loses rows, goes round or goes on for ever.
type trail struct {
	*Paging
	seed maphash.Seed
	// hashes are those of the latest rows, and older those of the rows before.
	hashes, older map[uint64]bool
	cursors       map[string]bool
	// rows counts the rows so far, and emptyPages the pages since the last row.
	rows, emptyPages int
	// count is how many rows the vendor says that there are in all, if it does.
	count fact.Number
}

func newTrail(p *Paging) *trail {
	return &trail{Paging: p, seed: maphash.MakeSeed(), hashes: map[uint64]bool{}, cursors: map[string]bool{}}
}

// add takes in a page, which cursor leads on from.
func (t *trail) add(r Request, p Page, cursor string) error {
	// Equal rows within one page are the vendor's word, as for two accounts with one address. Across pages they are
	// a repeat, and where rows have shifted others may have been lost.
	hashes := t.hashesOf(p)
	for i, hash := range hashes {
		seen := t.hashes[hash] || t.older[hash]
		if seen && (t.MayRepeat == nil || !t.MayRepeat(r, p.Rows[i])) {
			return fmt.Errorf("page %d repeats a row of an earlier page", p.Number)
		}
	}
	t.rows += len(p.Rows)
	isLast := cursor == ""
	if err := t.checkCount(p, isLast); err != nil {
		return err
	}
	if isLast {
		return nil
	}
	t.remember(hashes)
	return t.checkProgress(p, cursor)
}

// hashesOf returns a hash for each row, or one for the whole page where rows may be equal.
func (t *trail) hashesOf(p Page) (hashes []uint64) {
	if t.EqualRows && len(p.Rows) > 0 {
		return []uint64{maphash.Bytes(t.seed, p.raw)}
	}
	for _, row := range p.Rows {
		hashes = append(hashes, maphash.Bytes(t.seed, row))
	}
	return hashes
}

func (t *trail) remember(hashes []uint64) {
	if len(t.hashes) >= rememberedRows {
		t.older = t.hashes
		t.hashes = map[uint64]bool{}
	}
	for _, hash := range hashes {
		t.hashes[hash] = true
	}
}

// checkProgress refuses to go on from a page of a list that seems to have no end.
func (t *trail) checkProgress(p Page, cursor string) error {
	if len(p.Rows) == 0 {
		t.emptyPages++
	} else {
		t.emptyPages = 0
	}
	switch {
	case t.cursors[cursor] || t.emptyPages > maxEmptyPages:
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
