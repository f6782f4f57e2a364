package scopixsim

import (
	"fmt"
	"math"
	"net/http"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// listing is one page of a list that is counted whole but built only in part.
type listing struct {
	limit, offset, total int64
	items                []sim.Object
}

func readListing(c *sim.Call) *listing {
	return &listing{
		limit:  int64(c.PageSize(c.Number("limit", 50, 1, 100))),
		offset: int64(c.Number("offset", 0, 0, math.MaxInt32)),
	}
}

// extend counts n more items, and builds those on the page. They are numbered from n-1 down, as lists go newest first.
func (l *listing) extend(n int64, item func(i int64) sim.Object) {
	for at := max(l.total, l.offset); at < min(l.total+n, l.offset+l.limit); at++ {
		l.items = append(l.items, item(l.total+n-1-at))
	}
	l.total += n
}

func (l *listing) body() sim.Object {
	return sim.Object{"items": sim.List(l.items), "total_count": l.total, "limit": l.limit, "offset": l.offset, "has_more": l.offset+l.limit < l.total}
}

func details(c *sim.Call) (sim.Reply, *sim.Refusal) {
	l := readListing(c)
	s := readSpan(c, period.Ending(c.Today(), 30))
	keyID := c.Text("api_key_id")
	wanted := c.Text("operation_type")
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	for d := range timelines(c, s.days()) {
		for e := range d.events(s, keyID) {
			if wanted == "" || wanted == operations[e.operation()].name {
				l.extend(1, func(int64) sim.Object { return e.item() })
			}
		}
	}
	return sim.OK(l.body())
}

func (e event) item() sim.Object {
	op := operations[e.operation()]
	item := sim.Object{
		"id":               fmt.Sprintf("evt_%x%05x", int(e.day), e.i),
		"timestamp":        e.at(e.i, e.Requests),
		"operation_type":   op.name,
		"endpoint":         op.endpoint,
		"method":           http.MethodPost,
		"status_code":      http.StatusOK,
		"response_time_ms": e.milliseconds(),
		"error_code":       nil,
		"api_key_id":       op.keyID,
	}
	if e.failed() {
		item["status_code"] = http.StatusUnprocessableEntity
		item["error_code"] = "UNREADABLE_FILE"
	}
	return item
}

// tokenList describes a list of things that each used tokens, over all of history.
type tokenList struct {
	count  func(timeline) int64
	tokens func(timeline) Day
	// item returns the fields of a day's ith thing, other than its time and its input, output and total tokens.
	item func(d timeline, i int64, tokens Day) sim.Object
}

func (t tokenList) body(c *sim.Call, l *listing) (body sim.Object, total Day) {
	for d := range timelines(c, period.Ending(c.Today(), sim.HistoryDays+1)) {
		n := t.count(d)
		day := t.tokens(d)
		total.addTokens(day)
		l.extend(n, func(i int64) sim.Object {
			tokens := Day{
				InputTokens:    portion(day.InputTokens, i, n),
				OutputTokens:   portion(day.OutputTokens, i, n),
				ThinkingTokens: portion(day.ThinkingTokens, i, n),
			}
			item := t.item(d, i, tokens)
			item["input_tokens"] = tokens.InputTokens
			item["output_tokens"] = tokens.OutputTokens
			item["total_tokens"] = tokens.Tokens()
			item["created_at"] = d.at(i, n)
			return item
		})
	}
	body = l.body()
	body["total_input_tokens"] = total.InputTokens
	body["total_output_tokens"] = total.OutputTokens
	return body, total
}

func files(c *sim.Call) (sim.Reply, *sim.Refusal) {
	l := readListing(c)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	names := []string{"receipt-%d.jpg", "invoice-%d.pdf", "screenshot-%d.png", "shelf-photo-%d.jpg", "label-%d.png"}
	body, total := tokenList{
		count:  func(d timeline) int64 { return d.count(upload) },
		tokens: timeline.fileTokens,
		item: func(d timeline, i int64, tokens Day) sim.Object {
			item := sim.Object{"image_id": fmt.Sprintf("img_%x%05x", int(d.day), i), "filename": nil, "thinking_tokens": tokens.ThinkingTokens}
			if i%17 != 16 {
				item["filename"] = fmt.Sprintf(names[int(i)%len(names)], 1000+i)
			}
			return item
		},
	}.body(c, l)
	body["total_thinking_tokens"] = total.ThinkingTokens
	return sim.OK(body)
}

func conversations(c *sim.Call) (sim.Reply, *sim.Refusal) {
	l := readListing(c)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	titles := []string{"Duplicate receipts", "Invoice totals by supplier", "Damaged parcels", "Missing shelf labels", "Checkout screenshots"}
	body, _ := tokenList{
		count:  timeline.conversations,
		tokens: timeline.chatTokens,
		item: func(d timeline, i int64, _ Day) sim.Object {
			item := sim.Object{
				"session_id":    fmt.Sprintf("sess_%x%05x", int(d.day), i),
				"title":         nil,
				"message_count": portion(d.count(chat), i, d.conversations()),
			}
			if i%11 != 10 {
				item["title"] = titles[int(i)%len(titles)]
			}
			return item
		},
	}.body(c, l)
	return sim.OK(body)
}
