package usage

import (
	"context"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// A vendor is busy while one of its last few blocks with use on weekdays has so many people.
const (
	busyPeople = 5
	busyBlocks = 3
	// busyLookBack is how many days before a question's own are searched for those, among what is held.
	busyLookBack = 35
)

// Up to so many silent weekdays in a row pass for a holiday, once they have stayed empty for so many days.
const (
	holidayLength = 2
	holidayAge    = 7
)

// emptyWeekdays is the reasons that MarkSilence gives.
const emptyWeekdays = coverage.Silent | coverage.Holiday

// MarkSilence marks the finished weekdays on which a busy vendor has no rows at all, since it may have stopped publishing.
// Gather does so already. It is worth doing again once earlier days are held, as they may show that the vendor was busy.
func (s Scope) MarkSilence(ctx context.Context, f Facts) Facts {
	if !f.usage.HasData() {
		return f
	}
	empty := s.findEmptyWeekdays(context.WithoutCancel(ctx), f)
	silent := withoutHolidays(empty, s.Today)
	mark := func(c coverage.Coverage) coverage.Coverage {
		return c.Without(emptyWeekdays).With(coverage.Silent, silent...).With(coverage.Holiday, empty.Without(silent)...)
	}
	f.Coverage = mark(f.Coverage)
	f.usage = mark(f.usage)
	return f
}

func (s Scope) findEmptyWeekdays(ctx context.Context, f Facts) (empty period.Set) {
	// busyFor counts down the sparse blocks that may follow before the vendor is no longer busy.
	busyFor, lookedBack := 0, false
	// A block that cannot be read fails the sum that follows.
	_ = f.held.Each(ctx, func(days period.Range, b *fact.Block) error {
		weekdays := period.Range{Start: days.Start, End: min(days.End, s.Today-1)}.Weekdays()
		if len(weekdays) == 0 {
			return nil
		}
		switch people, used := peopleIn(b); {
		case people == busyPeople:
			busyFor = busyBlocks
		case people > 0:
			busyFor--
		case !used:
			if busyFor <= 0 && !lookedBack && s.wasBusyBefore(ctx, f, days.Start) {
				busyFor = busyBlocks
			}
			lookedBack = true
			if busyFor > 0 {
				empty = period.SetOf(append(empty, weekdays...)...)
			}
		}
		return nil
	})
	return empty
}

func (s Scope) wasBusyBefore(ctx context.Context, f Facts, day period.Day) bool {
	sparse := 0
	for days, b := range s.service.Cache.HeldBlocks(ctx, f.Key, period.Ending(day-1, busyLookBack)) {
		people, _ := peopleIn(b)
		if people == 0 || len(days.Weekdays()) == 0 {
			continue
		}
		if people == busyPeople {
			return true
		}
		sparse++
		if sparse == busyBlocks {
			break
		}
	}
	return false
}

// peopleIn counts a block's users, up to busyPeople, and reports whether it has any use at all.
func peopleIn(b *fact.Block) (people int, used bool) {
	seen := make([]uint32, 0, busyPeople)
	isUsed := b.Used()
	users := b.Labels[fact.User]
	for row := 0; row < b.Rows && len(seen) < busyPeople; row++ {
		if !isUsed(row) {
			continue
		}
		used = true
		if users == nil {
			break
		}
		if !slices.Contains(seen, users[row]) && b.Names.Of(fact.User)[users[row]] != fact.Unknown {
			seen = append(seen, users[row])
		}
	}
	return len(seen), used
}

// withoutHolidays returns the empty weekdays that do not pass for a holiday.
func withoutHolidays(empty period.Set, today period.Day) (silent period.Set) {
	for _, run := range empty {
		// Only weekends lie between the runs of one silence.
		around := run
		for _, step := range []period.Day{-1, 1} {
			for day := run.Start; day.Weekend() || empty.Count(day.Only()) > 0; day += step {
				around = period.Range{Start: min(around.Start, day), End: max(around.End, day)}
			}
		}
		if empty.Count(around) > holidayLength || run.End >= today-holidayAge {
			silent = silent.With(run)
		}
	}
	return silent
}

// NoteSilences names each vendor's empty weekdays. Vendors with the same days share a note.
func NoteSilences(e *answer.Envelope, list coverage.List) {
	for _, c := range list {
		days := c.Days(emptyWeekdays)
		if len(days) == 0 {
			continue
		}
		alike := list.Where(func(other coverage.Coverage) bool { return slices.Equal(other.Days(emptyWeekdays), days) })
		e.Notef("No rows at all from %s for %s, though the weekdays before were busy. Unless that was a holiday, "+
			"the data is late and the figures are too low; those days are checked again.", strings.Join(alike.Merged().Sources(), ", "), days)
	}
}
