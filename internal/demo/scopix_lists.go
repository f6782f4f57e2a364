package demo

import (
	"fmt"
	"math"
	"net/http"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// listing is one page of a list that is counted whole but built only in part.
type listing struct {
	limit, offset, total int64
	items                []object
}

func readListing(c *call) *listing {
	return &listing{
		limit:  int64(c.pageSize(c.number("limit", 50, 1, 100))),
		offset: int64(c.number("offset", 0, 0, math.MaxInt32)),
	}
}

// extend counts n more items, and builds those on the page. They are numbered from n-1 down, as lists go newest first.
func (l *listing) extend(n int64, item func(i int64) object) {
	for at := max(l.total, l.offset); at < min(l.total+n, l.offset+l.limit); at++ {
		l.items = append(l.items, item(l.total+n-1-at))
	}
	l.total += n
}

func (l *listing) body() object {
	return object{"items": list(l.items), "total_count": l.total, "limit": l.limit, "offset": l.offset, "has_more": l.offset+l.limit < l.total}
}

func scopixDetails(c *call) (Reply, *refusal) {
	l, s := readListing(c), scopixSpan(c, period.Ending(c.today(), 30))
	keyID, wanted := c.text("api_key_id"), c.text("operation_type")
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	for d := range scopixDays(c, s.days()) {
		for e := range d.events(s, keyID) {
			if wanted == "" || wanted == operations[e.operation()].name {
				l.extend(1, func(int64) object { return e.item() })
			}
		}
	}
	return success(l.body())
}

func (e event) item() object {
	op := operations[e.operation()]
	item := object{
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
		item["status_code"], item["error_code"] = http.StatusUnprocessableEntity, "UNREADABLE_FILE"
	}
	return item
}

// tokenList describes a list of things that each used tokens, over all of history.
type tokenList struct {
	count  func(scopixDay) int64
	tokens func(scopixDay) ScopixUse
	// item returns the fields of a day's ith thing, other than its time and its input, output and total tokens.
	item func(d scopixDay, i int64, tokens ScopixUse) object
}

func (t tokenList) body(c *call, l *listing) (body object, total ScopixUse) {
	for d := range scopixDays(c, period.Ending(c.today(), historyDays+1)) {
		n, day := t.count(d), t.tokens(d)
		total.addTokens(day)
		l.extend(n, func(i int64) object {
			tokens := ScopixUse{
				InputTokens:    portion(day.InputTokens, i, n),
				OutputTokens:   portion(day.OutputTokens, i, n),
				ThinkingTokens: portion(day.ThinkingTokens, i, n),
			}
			item := t.item(d, i, tokens)
			item["input_tokens"], item["output_tokens"], item["total_tokens"] = tokens.InputTokens, tokens.OutputTokens, tokens.Tokens()
			item["created_at"] = d.at(i, n)
			return item
		})
	}
	body = l.body()
	body["total_input_tokens"], body["total_output_tokens"] = total.InputTokens, total.OutputTokens
	return body, total
}

func scopixFiles(c *call) (Reply, *refusal) {
	l := readListing(c)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	names := []string{"receipt-%d.jpg", "invoice-%d.pdf", "screenshot-%d.png", "shelf-photo-%d.jpg", "label-%d.png"}
	body, total := tokenList{
		count:  func(d scopixDay) int64 { return d.count(upload) },
		tokens: scopixDay.fileTokens,
		item: func(d scopixDay, i int64, tokens ScopixUse) object {
			item := object{"image_id": fmt.Sprintf("img_%x%05x", int(d.day), i), "filename": nil, "thinking_tokens": tokens.ThinkingTokens}
			if i%17 != 16 {
				item["filename"] = fmt.Sprintf(names[int(i)%len(names)], 1000+i)
			}
			return item
		},
	}.body(c, l)
	body["total_thinking_tokens"] = total.ThinkingTokens
	return success(body)
}

func scopixConversations(c *call) (Reply, *refusal) {
	l := readListing(c)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	titles := []string{"Duplicate receipts", "Invoice totals by supplier", "Damaged parcels", "Missing shelf labels", "Checkout screenshots"}
	body, _ := tokenList{
		count:  scopixDay.conversations,
		tokens: scopixDay.chatTokens,
		item: func(d scopixDay, i int64, _ ScopixUse) object {
			item := object{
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
	return success(body)
}
