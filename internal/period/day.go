// Package period owns calendar days, ranges of them, and the words that people use for both.
// Every day is a UTC day, and weeks run Monday to Sunday.
package period

import "time"

const secondsPerDay = 24 * 60 * 60

// Day is a UTC calendar day, counted from 1970-01-01. Adding n gives the day n days later.
type Day int32

// DayOf returns the UTC day that holds t.
func DayOf(t time.Time) Day {
	return Day(t.Truncate(secondsPerDay*time.Second).Unix() / secondsPerDay)
}

// Date returns the day with these calendar fields, which may overflow as in time.Date.
func Date(year int, month time.Month, day int) Day {
	return DayOf(time.Date(year, month, day, 0, 0, 0, 0, time.UTC))
}

// Start returns the midnight at which the day begins.
func (d Day) Start() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

// End returns the midnight at which the day is over.
func (d Day) End() time.Time { return (d + 1).Start() }

// String returns the day as YYYY-MM-DD.
func (d Day) String() string { return d.Start().Format(time.DateOnly) }

// Weekend reports whether the day is a Saturday or a Sunday.
func (d Day) Weekend() bool { return d-d.Week().Start >= 5 }

// Only returns the range that holds just this day.
func (d Day) Only() Range { return Range{d, d} }

// Week returns the Monday-to-Sunday week that holds the day.
func (d Day) Week() Range {
	monday := d - Day(d.Start().Weekday()+6)%7
	return Range{monday, monday + 6}
}

// Month returns the calendar month that holds the day.
func (d Day) Month() Range { return d.months(1) }

// Quarter returns the calendar quarter that holds the day.
func (d Day) Quarter() Range { return d.months(3) }

// Year returns the calendar year that holds the day.
func (d Day) Year() Range { return d.months(12) }

func (d Day) months(n time.Month) Range {
	year, month, _ := d.Start().Date()
	first := month - (month-1)%n
	return Range{Date(year, first, 1), Date(year, first+n, 1) - 1}
}

// MarshalText writes YYYY-MM-DD.
func (d Day) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads any spelling that ParseDay does.
func (d *Day) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDay(string(text))
	return err
}
