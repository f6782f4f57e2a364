// Package coverage owns the one model of what is missing from a figure: which days are known, which are not, and why.
// Every status, every partial row and every unsure verdict follows from it.
package coverage

import (
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Reason is why some days' figures are missing or in doubt. Reasons are joined with | to ask about any of them.
type Reason uint8

const (
	// Unpublished is the last days, which the vendor has yet to publish. A forecast projects them.
	Unpublished Reason = 1 << iota
	// Missing days could not be had: a fetch failed or is still under way, or the vendor has no record of them.
	Missing
	// Unsupported means that the vendor cannot answer such a question at all.
	Unsupported
	// Short days have figures that leave something out, such as usage of a kind that we cannot count.
	Short
	// LeftOut means that a whole part of a sum is missing: a charge with no price, or a vendor that gave nothing.
	LeftOut
	// Stale days are from an older copy, as the vendor could not be asked.
	Stale
	// Silent weekdays have no rows at a busy vendor, which may yet fill them in.
	Silent
	// Holiday is an empty weekday that passes for a holiday, and so casts no doubt.
	Holiday
)

const (
	// Absent days have no figures from a vendor that offers them.
	Absent = Unpublished | Missing
	// Incomplete days make an answer incomplete.
	Incomplete = Absent | Unsupported | Short | LeftOut
	// Unprojectable days leave no pace to project from.
	Unprojectable = Missing | Short
	// Unsure days may make a projection too low.
	Unsure = Unprojectable | Unsupported | LeftOut | Stale | Silent
)

// Always stands for the days of what is not about particular days.
var Always = period.Range{Start: 0, End: 1 << 29}

// Gap is some days that are missing or in doubt.
type Gap struct {
	Days   period.Range
	Reason Reason
}

// Coverage is how much one source, usually a vendor, gave of what was asked. The zero Coverage adds nothing to another.
type Coverage struct {
	Source string
	// Known is the days for which it gave any figure.
	Known period.Set
	Gaps  []Gap
	// Due means that asking again could close a gap: a fetch has failed, or is not done yet.
	Due bool

	// Detail tells people of the gaps and what to do about them. No logic reads it.
	Detail            string
	RetryAfterSeconds int
	// FetchedAt is when the figures were fetched, and FinalThrough the last day that can no longer change.
	FetchedAt    time.Time
	FinalThrough period.Day
}

// Whole returns the coverage of a source that gave all of some days.
func Whole(source string, days period.Range) Coverage {
	return Coverage{Source: source, Known: period.Set{days}}
}

// None returns the coverage of a source that gave nothing.
func None(source string, why Reason, detail string) Coverage {
	return Coverage{Source: source, Gaps: []Gap{{Always, why}}, Detail: detail}
}

// With returns the coverage with further gaps.
func (c Coverage) With(why Reason, days ...period.Range) Coverage {
	c.Gaps = slices.Clip(c.Gaps)
	for _, run := range days {
		if run.Len() > 0 {
			c.Gaps = append(c.Gaps, Gap{run, why})
		}
	}
	return c
}

// Without returns the coverage with no gap of those reasons.
func (c Coverage) Without(reasons Reason) Coverage {
	c.Gaps = slices.DeleteFunc(slices.Clone(c.Gaps), func(gap Gap) bool { return gap.Reason&reasons != 0 })
	return c
}

// Recast returns the coverage with another reason for the gaps that have one of those.
func (c Coverage) Recast(reasons, to Reason) Coverage {
	return c.Without(reasons).With(to, c.Days(reasons)...)
}

// Within returns the coverage with only the gaps that touch some days.
func (c Coverage) Within(days period.Range) Coverage {
	c.Gaps = slices.DeleteFunc(slices.Clone(c.Gaps), func(gap Gap) bool { return gap.Days.Intersect(days).Len() == 0 })
	return c
}

// Introduced returns the coverage with a sentence before its detail.
func (c Coverage) Introduced(sentence string) Coverage {
	c.Detail = strings.TrimSpace(sentence + " " + c.Detail)
	return c
}

// Days returns the days that have a gap for one of those reasons.
func (c Coverage) Days(reasons Reason) period.Set {
	var runs []period.Range
	for _, gap := range c.Gaps {
		if gap.Reason&reasons != 0 {
			runs = append(runs, gap.Days)
		}
	}
	return period.SetOf(runs...)
}

// Has reports whether there is a gap for one of those reasons.
func (c Coverage) Has(reasons Reason) bool { return c.HasIn(Always, reasons) }

// HasIn is Has, among some days.
func (c Coverage) HasIn(days period.Range, reasons Reason) bool {
	return slices.ContainsFunc(c.Gaps, func(gap Gap) bool { return gap.Reason&reasons != 0 && gap.Days.Intersect(days).Len() > 0 })
}

// HasData reports whether the source contributes anything.
func (c Coverage) HasData() bool { return len(c.Known) > 0 }

// HasNothing is the opposite of HasData.
func (c Coverage) HasNothing() bool { return !c.HasData() }

// IsUnsupported reports whether the source gave nothing, and was not expected to.
func (c Coverage) IsUnsupported() bool {
	return !c.HasData() && c.Has(Unsupported) && !c.Has(Missing|LeftOut)
}

// IsLacking reports whether the source ought to have given more.
func (c Coverage) IsLacking() bool { return c.Has(Incomplete) && !c.IsUnsupported() }

// IsWhole reports whether the source gave every day, if perhaps from an older copy.
func (c Coverage) IsWhole() bool { return c.HasData() && !c.Has(Incomplete) }

// And returns the coverage of a figure that needs both.
func (c Coverage) And(other Coverage) Coverage {
	both := c
	if c.Source == "" {
		both.Source = other.Source
	}
	both.Known = period.SetOf(slices.Concat(c.Known, other.Known)...)
	both.Gaps = slices.Concat(c.Gaps, other.Gaps)
	both.Due = c.Due || other.Due
	both.RetryAfterSeconds = max(c.RetryAfterSeconds, other.RetryAfterSeconds)
	if c.FetchedAt.IsZero() || !other.FetchedAt.IsZero() && other.FetchedAt.Before(c.FetchedAt) {
		both.FetchedAt = other.FetchedAt
	}
	if c.FinalThrough == 0 || other.FinalThrough != 0 && other.FinalThrough < c.FinalThrough {
		both.FinalThrough = other.FinalThrough
	}
	// Two reasons are enough to act on, and keep a result small. A further one is told only if it makes things worse.
	const enough = 250
	worse := both.IsLacking() != c.IsLacking()
	if !strings.Contains(c.Detail, other.Detail) && (len(c.Detail) < enough || worse) {
		both.Detail = strings.TrimSpace(c.Detail + " " + other.Detail)
	}
	return both
}
