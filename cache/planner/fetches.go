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
func (v View) Fetches(need Need) (now []Fetch, later period.Set) {
	now = v.Cheapest(need)
	if len(now) == 0 {
		return nil, nil
	}
	if v.Dataset.Finest().Endpoint.RateLimit.FreePages {
		return v.widen(now)
	}
	// Renting coarse answers until they have cost as much as buying the finest grain never costs more than twice the best choice.
	if spent := v.spentOnCoarse(need.Days()); spent > 0 {
		fine := v.Cheapest(v.atFinest(need))
		switch {
		case spent+float64(Cost(now)) < float64(Cost(fine)):
			// Renting is still the cheaper.
		case Cost(fine) <= max(Cost(now), quickPurchase):
			now = fine
		default:
			later = period.Set{need.Days()}
		}
	}
	if len(now) > 0 && now[0].Feed.Daily {
		v.fillPage(&now[0])
	}
	return now, later
}

// atFinest returns the need for all of a need's days at the finest grain. Whatever meets it meets that need.
func (v View) atFinest(need Need) Need {
	fine := Everything(v.Dataset, need.Days())
	lacking := func(former *vendors.Feed) bool { return !need.MetBy(former) }
	fine.orFormer = need.orFormer || !slices.ContainsFunc(v.Dataset.Finest().Formerly, lacking)
	return fine
}

// fillPage adds days to a fetch while they take no further request: those that follow, and then those before.
// It goes no further back than the vendor has answered for, as it may refuse a range that starts before its records do.
func (v View) fillPage(fetch *Fetch) {
	people := v.People()
	if people == 0 && fetch.Feed.RowsEach > 0 {
		return
	}
	held := v.freshDays(fetch.Feed)
	published := v.Dataset.Published(v.Now)
	// The rows are only an estimate, so a quarter more must fit.
	fits := func(day period.Day) bool {
		if !published.Has(day) || held[day] || fetch.Days.Len() >= fetch.Feed.MaxDays() {
			return false
		}
		return fetch.Feed.Cost(fetch.Days.Len()+1, people*5/4) <= fetch.Cost
	}
	for fits(fetch.Days.End + 1) {
		fetch.Days.End++
	}
	for len(v.Held) > 0 && fetch.Days.Start > v.Held[0].Days.Start && fits(fetch.Days.Start-1) {
		fetch.Days.Start--
	}
}

// What fetches cost, the worst first.
const costRequests, costCoarseness, costDays, costFetches = 0, 1, 2, 3

// Cheapest returns the fetches that meet a need for the fewest requests, the latest days first.
// Among equals it takes finer feeds, then fewer days.
func (v View) Cheapest(need Need) []Fetch {
	if !v.Dataset.Fetchable() {
		return nil
	}
	people := v.People()
	chunk := maxChunk
	if people == 0 {
		people, chunk = assumedPeople, firstChunk
	}
	usable := v.usable(need)
	published := v.Dataset.Published(v.Now).Intersect(need.Days())
	best := newPath[Fetch](need.Days())
	for day := range need.Days().Days() {
		for ; len(usable) > 0 && usable[0].Days.Start == day; usable = usable[1:] {
			if v.fresh(usable[0]) {
				best.offer(usable[0].Days, cost{}, Fetch{})
			}
		}
		if !published.Has(day) {
			best.offer(day.Only(), cost{}, Fetch{})
			continue
		}
		for rank, feed := range v.Dataset.Feeds {
			if !need.MetBy(feed) {
				continue
			}
			if v.Dataset.FetchAll != nil {
				feed = v.Dataset.Finest() // one fetch fills them all, so all share one lease
			}
			last := min(published.End, day+period.Day(feed.MaxDays())-1)
			if !feed.Daily {
				last = min(last, need.Buckets[need.Bucket(day)].End)
			}
			coarseness := int64(len(v.Dataset.Feeds) - 1 - rank)
			for days := day.Only(); days.End <= last; days.End++ {
				fetch := Fetch{Feed: feed, Days: days, Cost: feed.Cost(days.Len(), people), wanted: days}
				if feed.Daily && fetch.Cost > chunk && days.Len() > 1 {
					break
				}
				length := int64(days.Len())
				best.offer(days, cost{costRequests: int64(fetch.Cost), costCoarseness: coarseness * length, costDays: length, costFetches: 1}, fetch)
			}
		}
	}
	var fetches []Fetch
	for _, fetch := range best.backwards {
		if fetch.Feed != nil {
			fetches = append(fetches, fetch)
		}
	}
	return fetches
}

// spentOnCoarse returns the requests that have gone into these days at any grain but the finest.
func (v View) spentOnCoarse(days period.Range) float64 {
	var spent float64
	finest := v.Dataset.Finest()
	for i := range v.Held {
		header := &v.Held[i]
		if !finest.StoredAs(header.Feed) || header.Days.Len() > 1 {
			spent += float64(header.Spent*header.Days.Intersect(days).Len()) / float64(header.Days.Len())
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
		header := &v.Held[i]
		if feed.StoredAs(header.Feed) && v.fresh(header) {
			days[header.Days.Start] = true
		}
	}
	return days
}
