package planner

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	// Until a fetch has shown the company's size it is taken to be large, so that a cold question gets coarse requests.
	assumedPeople = 1000
	// A fetch of several days is kept to about this many requests, so that an interruption loses little.
	// The first is smaller, as its estimate is a guess.
	maxChunk, firstChunk = 60, 16
	// The finest grain is bought while the asker waits if it takes no more requests than this.
	quickPurchase = 6
)

// Fetch is one query, with all its pages.
type Fetch struct {
	Feed *vendors.Feed
	Days period.Range
	// Cost is an estimate, in requests.
	Cost int
	// wanted is Days without those that were added only because they are free.
	wanted period.Range
}

// RateLimit returns the one that the fetch spends.
func (f Fetch) RateLimit() *wire.RateLimit { return f.Feed.Endpoint.RateLimit }

// SameQuery reports whether another fetch asks the same feed for the same days.
func (f Fetch) SameQuery(other Fetch) bool { return f.Feed == other.Feed && f.Days == other.Days }

// Cost adds up the estimates.
func Cost(fetches []Fetch) int {
	total := 0
	for _, f := range fetches {
		total += f.Cost
	}
	return total
}

// Oversized reports whether a fetch that turns out to have so many rows had better be split.
func (f Fetch) Oversized(rows int) bool {
	return f.Days.Len() > 1 && rows > 2*maxChunk*f.Feed.Endpoint.PageSize
}

// People returns the Size, or else the most people that any fetch has named, or 0 if none has named any.
func (v View) People() int {
	if v.Size > 0 {
		return v.Size
	}
	most := 0
	for i := range v.Held {
		most = max(most, v.Held[i].People)
	}
	return most
}

// Fetches returns what to fetch now for a need, the latest days first. later, if not empty, is days worth fetching
// afterwards at the finest grain, since that answers the questions to come.
func (v View) Fetches(n Need) (now []Fetch, later period.Set) {
	now = v.Cheapest(n)
	if len(now) == 0 {
		return nil, nil
	}
	if v.Dataset.Finest().Endpoint.RateLimit.FreePages {
		return v.widen(now)
	}
	// Renting coarse answers until they have cost as much as buying the finest grain never costs more than twice the best choice.
	if spent := v.spentOnCoarse(n.Days()); spent > 0 {
		switch fine := v.Cheapest(v.atFinest(n)); {
		case spent+float64(Cost(now)) < float64(Cost(fine)):
		case Cost(fine) <= max(Cost(now), quickPurchase):
			now = fine
		default:
			later = period.Set{n.Days()}
		}
	}
	if len(now) > 0 && now[0].Feed.Daily {
		v.fillPage(&now[0])
	}
	return now, later
}

// atFinest returns the need for all of n's days at the finest grain. Whatever meets it meets n.
func (v View) atFinest(n Need) Need {
	fine := Everything(v.Dataset, n.Days())
	lacking := func(former *vendors.Feed) bool { return !n.MetBy(former) }
	fine.orFormer = n.orFormer || !slices.ContainsFunc(v.Dataset.Finest().Formerly, lacking)
	return fine
}

// fillPage adds days to a fetch while they take no further request: those that follow, and then those before.
// It goes no further back than the vendor has answered for, as it may refuse a range that starts before its records do.
func (v View) fillPage(f *Fetch) {
	people, held := v.People(), v.freshDays(f.Feed)
	if people == 0 && f.Feed.RowsEach > 0 {
		return
	}
	published := v.Dataset.Published(v.Now)
	// The rows are only an estimate, so a quarter more must fit.
	fits := func(day period.Day) bool {
		return published.Has(day) && !held[day] && f.Days.Len() < f.Feed.MaxDays() && f.Feed.Cost(f.Days.Len()+1, people*5/4) <= f.Cost
	}
	for fits(f.Days.End + 1) {
		f.Days.End++
	}
	for len(v.Held) > 0 && f.Days.Start > v.Held[0].Days.Start && fits(f.Days.Start-1) {
		f.Days.Start--
	}
}

// Cheapest returns the fetches that meet a need for the fewest requests, the latest days first.
// Among equals it takes finer feeds, then fewer days.
func (v View) Cheapest(n Need) []Fetch {
	const requests, coarseness, length, count = 0, 1, 2, 3
	people, chunk := v.People(), maxChunk
	if people == 0 {
		people, chunk = assumedPeople, firstChunk
	}
	days, usable, p := n.Days(), v.usable(n), newPath[Fetch](n.Days())
	published := v.Dataset.Published(v.Now).Intersect(days)
	for day := range days.Days() {
		for ; len(usable) > 0 && usable[0].Days.Start == day; usable = usable[1:] {
			if v.fresh(usable[0]) {
				p.offer(usable[0].Days, cost{}, Fetch{})
			}
		}
		if !published.Has(day) {
			p.offer(day.Only(), cost{}, Fetch{})
			continue
		}
		for rank, feed := range v.Dataset.Feeds {
			if !n.MetBy(feed) {
				continue
			}
			if v.Dataset.FetchAll != nil {
				feed = v.Dataset.Finest() // one fetch fills them all, so all share one lease
			}
			last := min(published.End, day+period.Day(feed.MaxDays())-1)
			if !feed.Daily {
				last = min(last, n.Buckets[n.Bucket(day)].End)
			}
			for r := day.Only(); r.End <= last; r.End++ {
				f := Fetch{Feed: feed, Days: r, Cost: feed.Cost(r.Len(), people), wanted: r}
				if feed.Daily && f.Cost > chunk && r.Len() > 1 {
					break
				}
				coarse := int64(len(v.Dataset.Feeds)-1-rank) * int64(r.Len())
				p.offer(r, cost{requests: int64(f.Cost), coarseness: coarse, length: int64(r.Len()), count: 1}, f)
			}
		}
	}
	var fetches []Fetch
	for _, f := range p.backwards {
		if f.Feed != nil {
			fetches = append(fetches, f)
		}
	}
	return fetches
}

// spentOnCoarse returns the requests that have gone into these days at any grain but the finest.
func (v View) spentOnCoarse(days period.Range) float64 {
	spent, finest := 0.0, v.Dataset.Finest()
	for i := range v.Held {
		if h := &v.Held[i]; !finest.StoredAs(h.Feed) || h.Days.Len() > 1 {
			spent += float64(h.Spent*h.Days.Intersect(days).Len()) / float64(h.Days.Len())
		}
	}
	return spent
}

// widen makes the most of queries whose pages are free. The very first stays as asked, so that it is quick,
// and the rest of the days up to today follow it. Every other takes in all the days that it can.
func (v View) widen(asked []Fetch) (now []Fetch, later period.Set) {
	first := asked[0]
	most := first.Feed.MaxDays()
	published := v.Dataset.Published(v.Now)
	recent := period.Ending(published.End, most)
	held := v.freshDays(first.Feed)
	if len(v.Held) == 0 {
		return asked, period.Set{recent}
	}

	days := &asked[0].Days
	if recent.Covers(*days) {
		for day := range recent.Days() {
			if !held[day] {
				*days = period.Range{Start: min(days.Start, day), End: max(days.End, day)}
			}
		}
		return asked, nil
	}
	for days.Len() < most && !held[days.End+1] && days.End < published.End {
		days.End++
	}
	for days.Len() < most && !held[days.Start-1] {
		days.Start--
	}
	return asked, nil
}

func (v View) freshDays(feed *vendors.Feed) map[period.Day]bool {
	days := map[period.Day]bool{}
	for i := range v.Held {
		if h := &v.Held[i]; feed.StoredAs(h.Feed) && v.fresh(h) {
			days[h.Days.Start] = true
		}
	}
	return days
}
