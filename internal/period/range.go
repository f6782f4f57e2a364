package period

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// Range is a run of days, both ends included. It is empty when End is before Start.
type Range struct {
	Start Day `json:"start_date"`
	End   Day `json:"end_date"`
}

// Ending returns the n days that end with last.
func Ending(last Day, n int) Range { return Range{last - Day(n) + 1, last} }

// Len returns the number of days.
func (r Range) Len() int { return max(0, int(r.End-r.Start)+1) }

// Has reports whether d is one of the days.
func (r Range) Has(d Day) bool { return r.Start <= d && d <= r.End }

// Covers reports whether every day of other is one of r's.
func (r Range) Covers(other Range) bool { return r.Start <= other.Start && other.End <= r.End }

// Intersect returns the days in both ranges, which may be none.
func (r Range) Intersect(other Range) Range {
	return Range{max(r.Start, other.Start), min(r.End, other.End)}
}

// Days yields each day in order.
func (r Range) Days() iter.Seq[Day] {
	return func(yield func(Day) bool) {
		for d := r.Start; d <= r.End; d++ {
			if !yield(d) {
				return
			}
		}
	}
}

// Weekdays returns the days from Monday to Friday.
func (r Range) Weekdays() (weekdays Set) {
	for day := range r.Days() {
		if !day.Weekend() {
			weekdays = weekdays.With(day.Only())
		}
	}
	return weekdays
}

// Split cuts the range where one unit ends and the next begins. A unit is a method such as Day.Week.
func (r Range) Split(unit func(Day) Range) []Range {
	var parts []Range
	for d := r.Start; d <= r.End; {
		part := Range{d, min(unit(d).End, r.End)}
		parts = append(parts, part)
		d = part.End + 1
	}
	return parts
}

// String returns "A to B", or just the day if there is only one.
func (r Range) String() string {
	if r.Start == r.End {
		return r.Start.String()
	}
	return r.Start.String() + " to " + r.End.String()
}

// Set is a set of days, as ordered ranges that do not touch.
type Set []Range

// SetOf returns the days of some ranges, which may be in any order and may overlap.
func SetOf(ranges ...Range) (set Set) {
	for _, r := range slices.SortedFunc(slices.Values(ranges), func(a, b Range) int { return cmp.Compare(a.Start, b.Start) }) {
		if r.Len() > 0 {
			set = set.With(r)
		}
	}
	return set
}

// Without returns the days that are not in other.
func (s Set) Without(other Set) (rest Set) {
	for _, r := range s {
		for _, cut := range other {
			if cut.Intersect(r).Len() == 0 {
				continue
			}
			if cut.Start > r.Start {
				rest = append(rest, Range{r.Start, cut.Start - 1})
			}
			r.Start = cut.End + 1
		}
		if r.Len() > 0 {
			rest = append(rest, r)
		}
	}
	return rest
}

// With returns the set with r added. Ranges must be added in order of their first day.
func (s Set) With(r Range) Set {
	if last := len(s) - 1; last >= 0 && s[last].End+1 >= r.Start {
		s[last].End = max(s[last].End, r.End)
		return s
	}
	return append(s, r)
}

// Len returns the number of days.
func (s Set) Len() int { return s.Count(Range{-1 << 30, 1 << 30}) }

// Count returns how many of r's days are in the set.
func (s Set) Count(r Range) int {
	n := 0
	for _, part := range s {
		n += part.Intersect(r).Len()
	}
	return n
}

// String names the first few ranges and counts the rest, so that it fits in a sentence.
func (s Set) String() string {
	const named = 6
	var parts []string
	for _, r := range s[:min(len(s), named)] {
		parts = append(parts, r.String())
	}
	if len(s) > named {
		parts = append(parts, fmt.Sprintf("and %d more days up to %s", s[named:].Len(), s[len(s)-1].End))
	}
	return strings.Join(parts, ", ")
}
