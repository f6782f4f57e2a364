package openai

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// bucket is one day's results.
type bucket[Result any] struct {
	Start   int64    `json:"start_time"`
	End     int64    `json:"end_time"`
	Results []Result `json:"results"`
	// Misspelled is where older versions of OpenAI's spec have the results.
	Misspelled []Result `json:"result"`
}

func (b bucket[Result]) day() period.Day { return period.DayOf(time.Unix(b.Start, 0)) }

func (b bucket[Result]) each(visit func(period.Day, Result) error) error {
	results := b.Results
	if results == nil {
		results = b.Misspelled
	}
	if results == nil {
		return errors.New(`a bucket has no "results"`)
	}
	for _, result := range results {
		if err := visit(b.day(), result); err != nil {
			return err
		}
	}
	return nil
}

// unfold makes a row of each result, since one bucket may be more than a tool can show.
func unfold(raw json.RawMessage) (rows []json.RawMessage, err error) {
	var b bucket[json.RawMessage]
	if err := json.Unmarshal(raw, &b); err != nil {
		return nil, err
	}
	err = b.each(func(day period.Day, result json.RawMessage) error {
		if result[0] != '{' {
			return fmt.Errorf("a bucket holds %.20s in place of a result", result)
		}
		rows = append(rows, wire.Dated(day, result))
		return nil
	})
	return rows, err
}

// eachBucket goes on with shorter pages when one is too large to read, as a month of a large company's rows may be.
func eachBucket[Result any](ctx context.Context, s vendors.Session, r wire.Request, visit func(bucket[Result]) error) error {
	for size := bucketsPerPage; ; size = (size + 3) / 4 {
		r.Query.Set(byPage.SizeParameter, strconv.Itoa(size))
		unread := r.Days
		err := wire.EachRow(ctx, s, r, func(b bucket[Result]) error {
			if b.day() == unread.Start {
				unread.Start++
			}
			return visit(b)
		})
		size = min(size, unread.Len())
		if failure, ok := errors.AsType[*wire.Error](err); !ok || !failure.TooLarge || size <= 1 {
			return err
		}
		r.Days = unread
	}
}

// eachResult passes on the results in each day's bucket. An idle day has an empty bucket, so a day without one is missing.
func eachResult[Result any](ctx context.Context, s vendors.Session, r wire.Request, out *fact.Builder, add func(period.Day, Result) error) error {
	seen := map[period.Day]bool{}
	err := eachBucket(ctx, s, r, func(b bucket[Result]) error {
		day := b.day()
		switch {
		case !r.Days.Has(day) || b.Start != day.Start().Unix() || b.End > day.End().Unix():
			return fmt.Errorf("a bucket from %d to %d is not one UTC day of %s", b.Start, b.End, r.Days)
		case seen[day]:
			return fmt.Errorf("it has two buckets for %s", day)
		}
		seen[day] = true
		return b.each(add)
	})
	if err != nil {
		return err
	}
	for day := range r.Days.Days() {
		switch {
		case seen[day]:
		case hourly.Closed(day, time.Now()):
			out.Unknown(day.Only())
		default:
			out.Pending(day.Only())
		}
	}
	return nil
}
