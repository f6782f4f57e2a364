package period

import (
	"context"
	"time"
)

type todayKey struct{}

// WithToday returns a context in which it stays that day, so that the parts of one answer agree even across midnight.
func WithToday(ctx context.Context, today Day) context.Context {
	return context.WithValue(ctx, todayKey{}, today)
}

// Today returns the day that WithToday gave the context, or else the clock's.
func Today(ctx context.Context) Day {
	if today, ok := ctx.Value(todayKey{}).(Day); ok {
		return today
	}
	return DayOf(time.Now())
}
