package wire

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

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
func (m *Memory) Join(ctx context.Context, s Sender, r Request) (Joined, error) {
	r.joining = true
	r.memory = m
	pages := joiner{Endpoint: r.Endpoint}
	defer pages.memory.Release()
	err := follow(ctx, s, r, pages.add)
	if errors.Is(err, ErrNoReport) {
		return r.emptyReply(), nil
	}
	if err != nil {
		return Joined{}, err
	}
	if err := m.AwaitJoined(ctx, pages.bytes); err != nil {
		return Joined{}, err
	}
	if err := m.awaitItems(ctx, pages.items); err != nil {
		return Joined{}, err
	}
	return pages.finish(), nil
}

func (r Request) emptyReply() Joined {
	joined := Joined{Body: Body{}, Days: r.Days}
	if r.List != "" {
		joined.Body[usualSpelling(r.List)] = json.RawMessage("[]")
	}
	return joined
}

// joiner gathers the pages of one reply.
type joiner struct {
	*Endpoint
	// joined is the first page, with an empty list until finish.
	joined Joined
	rows   []json.RawMessage
	// bytes and items measure all the pages so far, which memory accounts for.
	bytes, items int
	memory       Memory
}

func (j *joiner) add(p Page) error {
	j.bytes += len(p.raw)
	j.items += p.items + 1
	if j.bytes > maxJoinedBytes {
		return fmt.Errorf("it is too large for this tool, over the limit of %d MiB (fewer days may fit, or use usage_report)", maxJoinedBytes>>20)
	}
	if j.items >= maxItems {
		return errTooManyRows
	}
	if j.joined.Body == nil {
		j.joined = Joined{Body: j.withoutRows(p.Body), Days: p.Days}
	}
	if p.Days != j.joined.Days {
		return fmt.Errorf("one page is about %s and another about %s", j.joined.Days, p.Days)
	}
	j.joined.Cut = p.cut
	for _, row := range p.Rows {
		if j.Unfold == nil {
			j.rows = append(j.rows, row)
			continue
		}
		unfolded, err := j.Unfold(row)
		if err != nil {
			return err
		}
		j.rows = append(j.rows, unfolded...)
	}
	return j.memory.Grow(cap(p.raw) + itemBytes*len(p.Rows)/2) // the rows point into it
}

// withoutRows returns a copy that does not keep the page in memory.
func (j *joiner) withoutRows(page Body) Body {
	body := Body{}
	listKey := page.Key(j.List)
	for key, value := range page {
		if key == listKey {
			value = json.RawMessage("[]")
		}
		body[key] = bytes.Clone(value)
	}
	return body
}

func (j *joiner) finish() Joined {
	if j.List == "" {
		return j.joined
	}
	if !j.Ordered {
		SortRows(j.rows)
	}
	body := j.joined.Body
	if j.Paging != nil {
		delete(body, "pagination")
		if j.Paging.Joined != nil {
			j.Paging.Joined(body, len(j.rows))
		}
	}
	body[body.Key(j.List)] = listOf(j.rows, j.bytes)
	return j.joined
}

// listOf is json.Marshal for rows of about that size in all, without the further copy for which the largest replies leave no room.
func listOf(rows []json.RawMessage, size int) json.RawMessage {
	var list bytes.Buffer
	list.Grow(size)
	list.WriteByte('[')
	for i, row := range rows {
		if i > 0 {
			list.WriteByte(',')
		}
		_ = json.Compact(&list, row) // each row was just decoded
	}
	list.WriteByte(']')
	return list.Bytes()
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
