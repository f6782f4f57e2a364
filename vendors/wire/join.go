package wire

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Joined is a whole reply: every page's rows in one body, without the paging.
type Joined struct {
	Body Body `json:"body"`
	// Days is what the vendor says that the reply is about.
	Days period.Range `json:"days"`
	// Cut means that the list goes on past the endpoint's MostRows.
	Cut bool `json:"cut,omitempty"`
}

// Join fetches every page of r.
func Join(ctx context.Context, s Sender, r Request) (Joined, error) {
	var memory Memory
	defer memory.Release()
	return memory.Join(ctx, s, r)
}

// Join fetches every page of r, and keeps room for storing the result until m is released. m must claim nothing yet.
func (m *Memory) Join(ctx context.Context, s Sender, r Request) (joined Joined, err error) {
	var gathered Memory
	defer gathered.Release()
	r.joining, r.memory = true, m
	rows, size, items := []json.RawMessage{}, 0, 0
	err = follow(ctx, s, r, func(p Page) error {
		switch size, items = size+len(p.raw), items+p.items+1; {
		case size > maxJoinedBytes:
			return fmt.Errorf("it is too large for this tool, over the limit of %d MiB (fewer days may fit, or use usage_report)", maxJoinedBytes>>20)
		case items >= maxItems:
			return errTooManyRows
		}
		if joined.Body == nil {
			joined = Joined{Body: Body{}, Days: p.Days}
			for key, value := range p.Body {
				if key == p.Body.Key(r.List) {
					value = json.RawMessage("[]")
				}
				joined.Body[key] = bytes.Clone(value)
			}
		}
		if p.Days != joined.Days {
			return fmt.Errorf("one page is about %s and another about %s", joined.Days, p.Days)
		}
		joined.Cut = p.cut
		for _, row := range p.Rows {
			if r.Unfold == nil {
				rows = append(rows, row)
				continue
			}
			unfolded, err := r.Unfold(row)
			if err != nil {
				return err
			}
			rows = append(rows, unfolded...)
		}
		return gathered.Grow(cap(p.raw) + itemBytes*len(p.Rows)/2) // the rows point into it
	})
	if errors.Is(err, ErrNoReport) {
		joined = Joined{Body: Body{}, Days: r.Days}
		if list, _, _ := strings.Cut(r.List, "|"); list != "" {
			joined.Body[list] = json.RawMessage("[]")
		}
		return joined, nil
	}
	if err == nil {
		err = cmp.Or(m.AwaitJoined(ctx, size), m.awaitItems(ctx, items))
	}
	if err != nil || r.List == "" {
		return joined, err
	}
	if !r.Ordered {
		SortRows(rows)
	}
	if r.Paging != nil {
		delete(joined.Body, "pagination")
		if r.Paging.Joined != nil {
			r.Paging.Joined(joined.Body, len(rows))
		}
	}
	joined.Body[joined.Body.Key(r.List)] = listOf(rows, size)
	return joined, nil
}

// listOf is json.Marshal for rows of about that size in all, without its two further copies.
func listOf(rows []json.RawMessage, size int) json.RawMessage {
	list := bytes.NewBuffer(append(make([]byte, 0, size), '['))
	for i, row := range rows {
		if i > 0 {
			list.WriteByte(',')
		}
		_ = json.Compact(list, row) // each row was just decoded
	}
	return append(list.Bytes(), ']')
}

// Dated returns a copy of a row that begins with its date, for a vendor that gives only Unix time, or dates only the row's bucket.
func Dated(day period.Day, row json.RawMessage) json.RawMessage {
	fields := bytes.TrimSpace(bytes.TrimPrefix(row, []byte("{")))
	if string(fields) == "}" {
		return fmt.Appendf(nil, `{"date":"%s"}`, day)
	}
	return fmt.Appendf(nil, `{"date":"%s",%s`, day, fields)
}

// AdmitJoined waits for room to decode a stored Joined. It is false for one that Join would refuse, which an earlier release may have stored.
func (m *Memory) AdmitJoined(ctx context.Context, stored []byte) (bool, error) {
	if len(stored) > 2*maxJoinedBytes { // encoding may have escaped some of it
		return false, nil
	}
	items, refusal := checkShape(stored, maxDepth+1)
	return refusal == nil, m.awaitItems(ctx, items)
}

// SortRows orders rows by their date and then their text, so that an offset means the same after a refresh.
func SortRows(rows []json.RawMessage) {
	type keyed struct {
		when string
		row  json.RawMessage
	}
	sorted := make([]keyed, len(rows))
	for i, row := range rows {
		var dated struct{ Date, Timestamp string }
		_ = json.Unmarshal(row, &dated) // a row without a readable date sorts by its text alone
		sorted[i] = keyed{dated.Date + dated.Timestamp, row}
	}
	slices.SortFunc(sorted, func(a, b keyed) int { return cmp.Or(cmp.Compare(a.when, b.when), bytes.Compare(a.row, b.row)) })
	for i := range sorted {
		rows[i] = sorted[i].row
	}
}
