// Package demo simulates the vendors' APIs, for --demo and for the tests. It owns an invented company, that company's
// usage on every day, and each vendor's wire format, validation, paging and quota.
//
// A finished day's usage depends only on the seed, the number of people and the day, so it may be cached for good.
// The package starts no goroutine and opens no socket.
package demo

import (
	"cmp"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

var vendors = []func(*Simulator) vendor{
	newAugment,
	newWindsurf,
	newScopix,
	newGEAI,
}

const (
	defaultPeople = 120
	// historyDays is the age of the oldest day with any usage.
	historyDays = 400
)

// Options shape a simulator. The zero value is the demo.
type Options struct {
	Seed uint64
	// People is the size of the company; 0 means 120.
	People int
	// Strategy is Windsurf's billing strategy; "" means CREDITS.
	Strategy string
	// Budgets is a file that keeps Augment's budget overrides between runs and processes; "" keeps them in memory.
	Budgets string
	// PageRows, if set, is the most rows that any page holds.
	PageRows int
	// NoQuota turns every rate limit off, for benchmarks.
	NoQuota bool
	// Now replaces time.Now.
	Now func() time.Time
	// Edit may plant or remove usage on any day up to today. It runs each time a day is read, possibly concurrently,
	// and must not call Usage.
	Edit func(day period.Day, u *Usage)
}

// Usage is what the company used on one day.
type Usage struct {
	Credits  []CreditUse
	Activity []ActivityUse
	Windsurf []WindsurfUse
	GEAI     []GEAIUse
	Scopix   ScopixUse
}

// Simulator is every vendor at once. It is safe for concurrent use.
type Simulator struct {
	options     Options
	vendors     []vendor
	company     func() *company
	budgets     budgetBook
	results     results
	log         requestLog
	interceptor atomic.Pointer[interceptor]
}

// New returns a simulator, which generates nothing until it is asked.
func New(options Options) *Simulator {
	options.People = cmp.Or(max(options.People, 0), defaultPeople)
	if options.Now == nil {
		options.Now = time.Now
	}
	s := &Simulator{options: options}
	s.company = sync.OnceValue(func() *company { return newCompany(options.Seed, options.People) })
	s.budgets = budgetBook{path: options.Budgets, initial: func() map[string]string { return s.company().budgets() }}
	for _, build := range vendors {
		s.vendors = append(s.vendors, build(s))
	}
	return s
}

// Env returns the settings that turn every vendor on and price its credits.
func (s *Simulator) Env() map[string]string {
	env := map[string]string{}
	for _, v := range s.vendors {
		maps.Copy(env, v.env)
	}
	return env
}

// Usage returns the truth about a day as of now. That includes activity which Augment has yet to publish.
func (s *Simulator) Usage(day period.Day) Usage {
	return s.usage(day, s.options.Now(), s.generateAll)
}

func (s *Simulator) generateAll(d workday, u *Usage) {
	for _, v := range s.vendors {
		v.generate(d, u)
	}
}

// usage returns a day with at least the part that generate fills in.
func (s *Simulator) usage(day period.Day, now time.Time, generate func(workday, *Usage)) Usage {
	var u Usage
	today := period.DayOf(now)
	if day > today {
		return u
	}
	if s.options.Edit != nil {
		generate = s.generateAll
	}
	if today-day <= historyDays {
		generate(s.company().workday(day, now), &u)
	}
	if s.options.Edit != nil {
		s.options.Edit(day, &u)
	}
	return u
}

// nearby cuts a range to three years either side of now, which bounds the work for vendors that state no maximum.
func nearby(days period.Range, now time.Time) period.Range {
	const reach = 3 * 366
	today := period.DayOf(now)
	return days.Intersect(period.Range{Start: today - reach, End: today + reach})
}
