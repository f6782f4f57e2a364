package tools

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

type endpointResult struct {
	*answer.Envelope
	Data       wire.Body `json:"data"`
	TotalRows  *int      `json:"total_rows,omitempty"`
	NextOffset int       `json:"next_offset,omitempty"`
}

// endpointSchema is the little that all endpoint tools declare of their result: it is repeated for each of them.
type endpointSchema struct {
	Complete bool      `json:"complete"`
	Data     wire.Body `json:"data"`
}

func (s *Set) endpointTool(a *vendors.Account, e *wire.Endpoint) *Tool {
	t := &Tool{
		Name: a.Vendor.Name + "_" + e.Name, Title: e.Title, Description: e.Description, toolset: a.Vendor.Name, Needs: access.People,
		Input: s.schemas.input(reflect.TypeOf(e.NewArgs())), output: s.schemas.output(reflect.TypeFor[endpointSchema]()),
	}
	if e.List != "" {
		for name, property := range s.schemas.window.Properties.FromOldest() {
			if _, own := t.Input.Properties.Get(name); !own {
				t.Input.Properties.Set(name, property)
			}
		}
	}
	t.run = func(ctx context.Context, arguments json.RawMessage) (Result, error) {
		args := e.NewArgs()
		w := answer.FullWindow{}
		today := period.DayOf(time.Now())
		if err := t.Decode(arguments, args, &w); err != nil {
			return Result{}, err
		}
		request, err := e.Prepare(args, today)
		if err != nil {
			return Result{}, err
		}
		body, source := s.options.Usage.Cache.Response(ctx, a, request, args)
		envelope := answer.New(today, source)
		if err := envelope.Err(); err != nil {
			return Result{}, err
		}
		envelope.Note(s.options.Usage.Cache.VisibilityNote(ctx, a))
		for _, note := range s.options.Usage.Cache.Contradictions(ctx, a) {
			envelope.Note(note)
		}
		return endpointView(request, &envelope, body, w).fit(s.options.Demo)
	}
	return t
}

func endpointView(r wire.Request, envelope *answer.Envelope, body wire.Body, w answer.FullWindow) view[endpointResult] {
	heading := r.Title + "."
	if r.Days != (period.Range{}) {
		heading = fmt.Sprintf("%s, %s (UTC).", r.Title, r.Days)
	}
	key := body.Key(r.List)
	rows, _ := wire.Field[[]json.RawMessage](body, key) // a list was checked when it was fetched
	total := len(rows)
	rest := maps.Clone(body)
	delete(rest, key)
	if r.Caveat != nil {
		envelope.Note(r.Caveat(rows))
	}
	if r.Total != "" {
		count, _ := wire.Field[fact.Number](body, r.Total)
		// A count that is absent or out of date must not deny the rows beside it.
		total = int(count.Float())
		if len(rows) > 0 {
			total = max(total, w.Offset+len(rows))
		}
	} else {
		rows = rows[min(w.Offset, len(rows)):]
		if w.Limit > 0 {
			rows = rows[:min(w.Limit, len(rows))]
		}
	}

	rows = rows[:min(len(rows), answer.MaxLimit)]
	clipped := false
	for i := range rows {
		rows[i] = clipLongText(plainNumbers(without(rows[i], r.Omit)), &clipped)
	}
	for name := range rest {
		rest[name] = clipLongText(plainNumbers(rest[name]), &clipped)
	}
	if clipped {
		envelope.Notef("Texts over %d characters were shortened.", maxText)
	}

	return view[endpointResult]{envelope: envelope, rows: len(rows), limited: w.Limit > 0, show: func(n int) shown[endpointResult] {
		fields := maps.Clone(rest)
		if n < len(rows) && fields.Key(r.More) != "" {
			fields[r.More] = json.RawMessage("true")
		}
		table := fieldsText(fields)
		s := shown[endpointResult]{structured: endpointResult{Envelope: envelope, Data: fields}, text: heading + "\n\n" + table}
		if key == "" {
			return s
		}
		s.structured.Data[key], _ = json.Marshal(rows[:n]) // they were just decoded
		s.structured.TotalRows = &total
		if n > 0 && w.Offset+n < total {
			s.structured.NextOffset = w.Offset + n
		}
		s.text = heading + "\n\n" + rowsText(key, rows[:n], total) + "\n" + table
		s.cut = cutNote(w.Offset, n, total, s.structured.NextOffset)
		return s
	}}
}
