package period

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// MaxDays is the longest period that can be asked about: two years, one of them a leap year.
const MaxDays = 731

// Forms lists the ways to write a period, for help and error texts.
const Forms = "today, yesterday, this_week, last_week, this_month, last_month, this_quarter, last_quarter, " +
	"this_year, last_year, last_N_days, a month (2026-11), a quarter (2026-Q3), an ISO week (2026-W50) or a date"

// Words are the period words worth suggesting to someone who is typing one.
var Words = []string{
	"last_week", "this_week", "last_month", "this_month", "last_quarter", "this_quarter", "this_year", "last_year",
	"last_7_days", "last_30_days", "last_90_days", "yesterday", "today",
}

var units = map[string]func(Day) Range{"week": Day.Week, "month": Day.Month, "quarter": Day.Quarter, "year": Day.Year}

// Period is the days that a question is about.
type Period struct {
	Range
	// Previous is what the period is compared with.
	Previous Range
	// Note says how the period differs from what was asked, if it does.
	Note string
}

// Resolve turns a period word, or else a start and an end, into days. Any of the three may be empty.
func Resolve(word, start, end string, today Day) (Period, error) {
	var asked Range
	var err error
	rolling := false
	switch {
	case word != "" && start+end != "":
		return Period{}, fmt.Errorf("period %.40q was given together with start_date or end_date; give one or the other", word)
	case start+end != "":
		asked, err = Between(start, end, today)
	default:
		word = strings.ToLower(strings.Join(strings.Fields(word), "_"))
		rolling = word == "" || strings.HasSuffix(word, "_days")
		asked, err = named(word, today)
	}
	if err != nil {
		return Period{}, err
	}

	p := Period{Range: Range{asked.Start, min(asked.End, today)}}
	switch {
	case asked.Start > today:
		return Period{}, fmt.Errorf("%s is in the future; today is %s (UTC), so ask about days up to then", asked.Start, today)
	case p.Len() > MaxDays:
		return Period{}, fmt.Errorf("%s is %d days, over the limit of 2 years (%d days); ask about a shorter period", p.Range, p.Len(), MaxDays)
	case asked.End > today && !strings.HasPrefix(word, "this_"):
		p.Note = fmt.Sprintf("The period was cut to end today, since %s is in the future.", asked.End)
	}
	p.Previous = Ending(p.Start-1, p.Len())
	if !rolling {
		p.Previous = previousOnCalendar(asked, p, today)
	}
	return p, nil
}

// previousOnCalendar gives a week, month or quarter the one before it, or as many days of that as have begun of this.
func previousOnCalendar(asked Range, p Period, today Day) Range {
	for _, unit := range []func(Day) Range{Day.Week, Day.Month, Day.Quarter} {
		if unit(asked.Start) != asked {
			continue
		}
		before := unit(asked.Start - 1)
		if asked.End >= today {
			before.End = min(before.End, before.Start+Day(p.Len())-1)
		}
		return before
	}
	return p.Previous
}

// Between reads a start_date and an end_date. A lone start runs to today, and a lone end closes 7 days.
func Between(start, end string, today Day) (Range, error) {
	start = strings.TrimSpace(start)
	first, startErr := Argument("start_date", start, today, today)
	last, endErr := Argument("end_date", end, today, max(today, first))
	switch err := errors.Join(startErr, endErr); {
	case err != nil:
		return Range{}, err
	case start == "":
		return Ending(last, 7), nil
	case first > last:
		return Range{}, fmt.Errorf("start_date %s is after end_date %s; swap them", first, last)
	}
	return Range{first, last}, nil
}

// Argument reads the date argument of that name, which may also be "today", "yesterday", or empty for the fallback.
func Argument(name, text string, today, fallback Day) (Day, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "":
		return fallback, nil
	case "today":
		return today, nil
	case "yesterday":
		return today - 1, nil
	}
	d, err := ParseDay(text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	return d, nil
}

func named(word string, today Day) (Range, error) {
	which, unit, _ := strings.Cut(word, "_")
	count, isCount := strings.CutSuffix(unit, "_days")
	switch {
	case word == "":
		return Ending(today-1, 7), nil
	case word == "today":
		return today.Only(), nil
	case word == "yesterday":
		return (today - 1).Only(), nil
	case which == "this" && units[unit] != nil:
		return units[unit](today), nil
	case which == "last" && units[unit] != nil:
		return units[unit](units[unit](today).Start - 1), nil
	case which == "last" && isCount:
		n, err := strconv.Atoi(count)
		if err != nil || n < 1 || n > MaxDays {
			return Range{}, fmt.Errorf("period %.40q needs a number of days from 1 to %d, as in last_30_days", word, MaxDays)
		}
		return Ending(today-1, n), nil
	}
	if r, ok := numbered(strings.ReplaceAll(word, "_", "-")); ok {
		return r, nil
	}
	spelled := strings.ReplaceAll(word, "_", " ")
	if len(readings(spelled)) == 0 {
		return Range{}, fmt.Errorf("%.40q is not a period; use %s", word, Forms)
	}
	d, err := ParseDay(spelled)
	return d.Only(), err
}

// numbered reads a month, a quarter or an ISO week of a named year.
func numbered(word string) (Range, bool) {
	for _, layout := range []string{"2006-1", "2006/1", "January-2006", "Jan-2006"} {
		if t, err := time.Parse(layout, word); err == nil {
			return DayOf(t).Month(), true
		}
	}
	digits, part, _ := strings.Cut(word, "-")
	year, err := strconv.Atoi(digits)
	if err != nil || len(digits) != 4 || len(part) < 2 || len(part) > 3 {
		return Range{}, false
	}
	n, err := strconv.Atoi(part[1:])
	switch {
	case err != nil || n < 1:
		return Range{}, false
	case part[0] == 'q':
		return Date(year, time.Month(3*n), 1).Quarter(), n <= 4
	case part[0] == 'w':
		// The fourth of January is always in week 1.
		week := (Date(year, time.January, 4) + Day(7*(n-1))).Week()
		isoYear, _ := week.Start.Start().ISOWeek()
		return week, isoYear == year
	}
	return Range{}, false
}
