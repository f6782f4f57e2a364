package tools

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/tools/chart"
)

// VS Code moves a result over 8 KB to a file, and Gemini CLI cuts one at 40,000 characters.
const (
	usualBytes = 8_000
	mostBytes  = 39_900
)

// DemoNote goes with every answer from the simulated vendors.
const DemoNote = "Demo data: everything here is invented."

// view is an answer that can be shown with more or fewer of its rows.
type view[Out any] struct {
	// envelope is the one that each Out holds.
	envelope *answer.Envelope
	// summary, if set, opens the text.
	summary string
	// rows is the most that can be shown, and limited means that the caller set a limit.
	rows    int
	limited bool
	show    func(rows int) shown[Out]
	// shorten, if set, gives up some detail before any row is. It returns a note on that, or "" if there is no more.
	shorten func() string
	chart   *chart.Chart
	// valid is that of the Result.
	valid func() bool
}

// shown is both forms of an answer, without its caveats. cut is the note on what was left out, if anything was.
type shown[Out any] struct {
	structured Out
	text, cut  string
}

// define makes a tool of a handler. Its schemas come from the handler's types.
func define[In, Out any](s *Set, t Tool, handle func(context.Context, In) (view[Out], error)) *Tool {
	t.Input = s.schemas.input(reflect.TypeFor[In]())
	t.output = s.schemas.output(reflect.TypeFor[Out]())
	t.run = func(ctx context.Context, arguments json.RawMessage) (Result, error) {
		var in In
		if err := t.Decode(arguments, &in); err != nil {
			return Result{}, err
		}
		v, err := handle(ctx, in)
		if err != nil {
			return Result{}, err
		}
		return v.fit(s.options.Demo)
	}
	return &t
}

// fit shows as many rows as keep both forms within a client's limit.
func (v view[Out]) fit(demo bool) (Result, error) {
	limit := usualBytes
	notes := slices.Clip(v.envelope.Notes)
	if v.limited {
		limit = mostBytes
	}
	// Every row takes more than this, so there is no need to start from a list that cannot fit.
	const shortestRow = 16
	for rows, shortened := min(v.rows, limit/shortestRow), ""; ; {
		s := v.show(rows)
		v.envelope.Notes = notes
		v.envelope.Note(shortened)
		v.envelope.Note(s.cut)
		text := withCaveats(s.text, v.envelope)
		if v.summary != "" {
			text = v.summary + "\n\n" + text
		}
		if demo {
			text = DemoNote + "\n" + text
			v.envelope.Notes = append([]string{DemoNote}, v.envelope.Notes...)
		}
		structured, err := json.Marshal(s.structured)
		size := max(len(text), len(structured))
		if size > limit && v.shorten != nil {
			if note := v.shorten(); note != "" {
				shortened = note
				continue
			}
		}
		switch {
		case err != nil:
			return Result{}, err
		case size <= limit:
			return v.drawn(Result{Text: text, Structured: structured, valid: v.valid}, demo)
		case rows <= 1 && clipDetails(v.envelope):
		case rows <= 1 && v.limited:
			return Result{}, fmt.Errorf("even one row of this answer is %d bytes, over the %d that a client takes; narrow the question", size, limit)
		case rows <= 1:
			return Result{}, fmt.Errorf("this answer is %d bytes at its shortest, over the %d of a result; narrow it, or set a limit to allow %d",
				size, limit, mostBytes)
		}
		rows = min(rows, max(1, min(rows-1, rows*limit/size)))
	}
}

// clipDetails is the last resort, for when many vendors fail at length. It cuts the middle of each long detail, as the
// start has the cause and the end the fix, and reports whether there was any.
func clipDetails(e *answer.Envelope) (clipped bool) {
	const kept, gap = 120, " … "
	for i, source := range e.Sources {
		if detail := []rune(source.Detail); len(detail) > 2*kept+len(gap) {
			e.Sources[i].Detail = string(detail[:kept]) + gap + string(detail[len(detail)-kept:])
			clipped = true
		}
	}
	return clipped
}

func (v view[Out]) drawn(r Result, demo bool) (_ Result, err error) {
	if v.chart != nil {
		r.Chart, v.chart.Demo = v.chart, demo
		r.PNG, err = chart.PNG(*v.chart)
	}
	return r, err
}

// withCaveats puts the caveats after the text's first paragraph and before any rows, as some clients cut a long result.
func withCaveats(text string, e *answer.Envelope) string {
	opening, rest, _ := strings.Cut(strings.TrimRight(text, "\n"), "\n\n")
	opening += "\n"
	if !e.Complete {
		opening = strings.Replace(opening, "\n", " INCOMPLETE: see below.\n", 1)
	}
	var caveats strings.Builder
	for _, line := range append(e.Caveats(), e.Notes...) {
		caveats.WriteString("- " + plain.Line(line, 1500) + "\n")
	}
	return strings.TrimRight(paragraphs(opening, caveats.String(), rest), "\n")
}

// listView is the view of an answer whose rows are a listing. build puts one page into both forms.
func listView[Out, Row any](e *answer.Envelope, l *answer.Listing[Row], limit int, build func(answer.Page[Row]) (Out, string)) view[Out] {
	return view[Out]{envelope: e, rows: l.Depth(), limited: limit > 0, show: func(rows int) (s shown[Out]) {
		page := l.Page(rows)
		s.structured, s.text = build(page)
		s.cut = cutNote(l.Offset, len(page.Rows), l.Total, page.NextOffset)
		s.cut += when(page.NextOffset > 0 && l.Longest < l.Total, " Offsets count per vendor.")
		return s
	}}
}

// opening is the first field of a question's result.
type opening struct {
	Summary string `json:"summary"`
}

// under returns the view with a summary above its text.
func (v view[Out]) under(o opening) view[Out] {
	v.summary = o.Summary
	return v
}

func cutNote(offset, shown, total, next int) string {
	switch {
	case next > 0:
		return fmt.Sprintf("This shows %d of %s; for more, pass offset=%d.", shown, plain.Count(total, "row"), next)
	case shown == 0 && total > 0:
		return fmt.Sprintf("offset=%d is past the end of the %s; pass a smaller one.", offset, plain.Count(total, "row"))
	case offset > 0 && shown > 0:
		return fmt.Sprintf("This shows the last %d of %s.", shown, plain.Count(total, "row"))
	}
	return ""
}
