package store

import (
	"fmt"
	"time"
)

// Times are stored as Unix milliseconds, which both databases compare alike. The zero time is stored as 0.

func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

// timeIn scans stored milliseconds into a time.
type timeIn struct{ to *time.Time }

func (in timeIn) Scan(value any) error {
	ms, ok := value.(int64)
	if !ok {
		return fmt.Errorf("a time is stored as %T", value)
	}
	if ms != 0 {
		*in.to = time.UnixMilli(ms).UTC()
	}
	return nil
}
