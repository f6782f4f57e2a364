package usage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Finding the last day of more people than this is left to sync, if it would take more requests than that.
const manyIdle, manyRequests = 8, 100

// usualDelay is how many days before today a vendor may have left unpublished without being late.
const usualDelay = 3

// seats is who is active and who is idle at one vendor. Use in any of its datasets counts, and so does a seat's own last day.
type seats struct {
	scope
	account *vendors.Account

	source answer.Source
	notes  []string
	err    error
	// active is the people who used the vendor on the quiet days, on any of their seats.
	active map[string]bool
	// idle holds the latest day of use found so far. It is meaningful only if judged, and its days only if dated.
	idle          map[seatKey]period.Day
	judged, dated bool
	// roster is nil unless the vendor's seat list was read. fresh is the people who got a seat during the quiet days.
	roster *roster
	fresh  map[string]bool
	// outdated means that use which only the list shows may have come since it was read.
	outdated bool
	// silent is the recent facts that have silent days.
	silent []vendorFacts
	// published is the last quiet day that the vendor has published in all its datasets.
	published period.Day
}

func (s *seats) find(ctx context.Context, quiet, earlier period.Range) {
	var keys []cache.Key
	for _, d := range s.account.Datasets {
		if d.Finest().People {
			keys = append(keys, cache.Key{Account: s.account, Dataset: d})
		}
	}
	if len(keys) == 0 {
		s.source = answer.Source{Vendor: s.account.Name, Status: answer.Unsupported, Detail: "It reports nothing by user."}
		return
	}
	// Datasets that come by day are dated first, as they do it cheaply and narrow the search in the others.
	slices.SortStableFunc(keys, func(a, b cache.Key) int { return daysAtOnce(b.Dataset) - daysAtOnce(a.Dataset) })

	var recent []vendorFacts
	s.active, s.idle, s.published = map[string]bool{}, map[seatKey]period.Day{}, quiet.End
	used := map[login]period.Day{}
	for _, key := range keys {
		p := s.readQuiet(ctx, key, quiet)
		recent = append(recent, p)
		s.published = min(s.published, p.need.Days().End)
		maps.Copy(used, s.logins(ctx, p))
	}
	for l := range used {
		s.active[s.directory.User(l.name)] = true
	}
	// An older copy will not do either: they may have come back since.
	if s.source.Status != answer.OK {
		s.source.Detail = "Nobody is called idle here, since the latest days are not all known. " + s.source.Detail
		if s.source.Status == answer.Stale {
			s.source.Status = answer.Partial
		}
		return
	}

	s.judged = true
	s.readSeatList(ctx, quiet, used)
	candidates := make([][]seatKey, len(keys))
	for i, key := range keys {
		for seat := range s.lastDays(ctx, s.read(ctx, key, earlier)) {
			if _, idle := s.idle[seat]; idle || s.roster == nil && !s.active[seat.person] {
				candidates[i], s.idle[seat] = append(candidates[i], seat), max(0, s.idle[seat])
			}
		}
	}
	if late := s.findSilence(ctx, recent); late != 0 {
		detail := "Nobody is called idle here, since they may have been active on the weekdays that have no rows at all. Ask again later"
		if since := int(s.today-late) - 1; since > usualDelay {
			detail += fmt.Sprintf(", or with idle_days of at most %d", since)
		}
		s.judged, s.idle = false, nil
		s.source = s.source.And(answer.Source{Status: answer.Partial, Detail: detail + "."})
		return
	}
	lack := "Those listed are idle, but others may be missing, and last days are left out. "
	if s.source.Whole() {
		lack = "Everyone idle is listed, but without their last day. "
	}
	for i, key := range keys {
		s.date(ctx, key, earlier, candidates[i])
	}
	if s.dated = s.source.Whole(); !s.dated {
		s.source.Detail = lack + s.source.Detail
	}
}

// daysAtOnce is how many single days one query of a dataset tells apart.
func daysAtOnce(d *vendors.Dataset) int {
	if !d.Finest().Daily {
		return 1
	}
	return d.Finest().MaxDays()
}

// readQuiet reads who was active on the quiet days. Days that are not published yet are no gap, as nobody can know of them,
// so it leaves out those past the vendor's schedule, and the last few if the vendor was asked and has yet to publish them.
func (s *seats) readQuiet(ctx context.Context, key cache.Key, quiet period.Range) vendorFacts {
	days := period.Range{Start: quiet.Start, End: max(quiet.Start, key.Dataset.Published(time.Now()).End)}
	for {
		p := s.gather(ctx, lookup{account: s.account, dataset: key.Dataset, need: presence(days)})
		if len(p.Missing) == 0 {
			return s.restOn(p)
		}
		late := p.Missing[0].Start
		if !key.Dataset.Finest().Daily {
			late = days.End // a total is missing as a whole for want of its last day
		}
		if late <= max(days.Start, s.today-usualDelay-1) {
			return s.restOn(p)
		}
		if due, err := s.cache.Cost(ctx, key, p.need); err != nil || due > 0 {
			return s.restOn(p)
		}
		days.End = late - 1
	}
}

// readSeatList takes every seat that was held throughout the quiet days, and shows no use in them, for idle.
func (s *seats) readSeatList(ctx context.Context, quiet period.Range, used map[login]period.Day) {
	if s.account.Seats == nil {
		return
	}
	title, unseen := s.account.Title, s.account.Seats.Unseen
	lists, source := s.seatLists(ctx, s.account, quiet)
	if len(lists) == 0 {
		if unseen != "" {
			s.notes = append(s.notes, fmt.Sprintf("Without %s's seat list, this cannot see %s: someone listed may still use that.", title, unseen))
		}
		s.notes = append(s.notes, fmt.Sprintf("%s's seat list could not be read: %s", title, source.Detail))
		return
	}
	if source.Status != answer.OK {
		s.notes, s.outdated = append(s.notes, title+": "+source.Detail), unseen != ""
	}
	s.roster, s.fresh = newRoster(s.directory, lists[len(lists)-1].Block), map[string]bool{}
	inUse, onEveryList := s.bySeat(used), listedThroughout(lists, quiet)
	for _, key := range s.roster.keys {
		switch seat := s.roster.seat(key); {
		case seat.LastActive >= quiet.Start || inUse[key] != 0:
			s.active[key.person] = true
		case seat.Since >= quiet.Start || seat.Since == 0 && !onEveryList(seat):
			s.fresh[key.person] = true
		case key.person != fact.Unknown:
			s.idle[key] = seat.LastActive
		}
	}
}

// findSilence runs once the earlier days are held, as they show whether the vendor was busy. A total over the quiet days
// hides single empty ones, so it reads them one by one where that is quick. It returns the last that is no holiday, or 0.
func (s *seats) findSilence(ctx context.Context, recent []vendorFacts) (last period.Day) {
	for i, p := range recent {
		if p.silent = s.silence(ctx, p); i == 0 && len(p.silent) == 0 && len(s.idle) > 0 {
			daily := presence(p.need.Days().Split(period.Day.Only)...)
			p = s.gather(ctx, lookup{account: s.account, dataset: p.key.Dataset, need: daily, effort: cache.FetchIfQuick})
		}
		if len(p.silent) > 0 {
			s.silent = append(s.silent, p)
		}
		for _, run := range lateDays(p.silent, s.today) {
			last = max(last, run.End)
		}
	}
	return last
}

func presence(buckets ...period.Range) planner.Need {
	return planner.Need{Metric: fact.ActiveUsers, Dimensions: []fact.Dimension{fact.User}, Buckets: buckets}
}

func (s *seats) read(ctx context.Context, key cache.Key, buckets ...period.Range) vendorFacts {
	return s.restOn(s.gather(ctx, lookup{account: s.account, dataset: key.Dataset, need: presence(buckets...)}))
}

// restOn adds the source and the notes of some facts to the answer's, but for the caveat on figures, of which none is read here.
func (s *seats) restOn(p vendorFacts) vendorFacts {
	s.source = s.source.And(p.Source)
	for _, note := range p.Notes {
		if note != p.Caveat {
			s.notes = append(s.notes, note)
		}
	}
	return p
}

// logins returns every login that was active in any of the buckets, with the first day of the last such bucket.
func (s *seats) logins(ctx context.Context, p vendorFacts) map[login]period.Day {
	last := map[login]period.Day{}
	if !p.HasData() {
		return last
	}
	s.err = errors.Join(s.err, s.eachBlock(ctx, p, func(days period.Range, b *fact.Block) error {
		start := p.need.Buckets[p.need.Bucket(days.Start)].Start
		used, name, id := b.Used(), b.Known(fact.User), b.Known(fact.UserID)
		for row := range b.Rows {
			if used(row) {
				last[login{cmp.Or(name(row), fact.Unknown), id(row)}] = start
			}
		}
		return nil
	}))
	return last
}

// bySeat gives the logins' days to their seats, or without a seat list to their people.
func (s *seats) bySeat(logins map[login]period.Day) map[seatKey]period.Day {
	last := map[seatKey]period.Day{}
	for l, day := range logins {
		person := s.directory.User(l.name)
		keys := []seatKey{{person: person}}
		if s.roster != nil {
			keys = s.roster.usedBy(l, person)
		}
		for _, key := range keys {
			if key.person != fact.Unknown {
				last[key] = max(last[key], day)
			}
		}
	}
	return last
}

func (s *seats) lastDays(ctx context.Context, p vendorFacts) map[seatKey]period.Day {
	return s.bySeat(s.logins(ctx, p))
}

// date finds the last day of use of people who were all active at some time in those days. Where reading every day
// is dear, it halves the days, which takes a few requests for each person.
func (s *seats) date(ctx context.Context, key cache.Key, days period.Range, candidates []seatKey) {
	candidates = slices.DeleteFunc(candidates, func(seat seatKey) bool { return s.idle[seat] >= days.End })
	if len(candidates) == 0 || !s.source.Whole() {
		return
	}
	daily := days.Split(period.Day.Only)
	cost, err := s.cache.Cost(ctx, key, presence(daily...))
	switch {
	case len(daily) == 1:
		for _, seat := range candidates {
			s.idle[seat] = days.End
		}
	case cost > manyRequests && len(candidates) > manyIdle:
		s.source = s.source.And(answer.Source{Status: answer.Partial, Detail: fmt.Sprintf(
			"Finding those would take about %d requests; %s.", cost, cache.SyncAdvice)})
	case err != nil || cost <= 2*len(candidates)+2:
		last := s.lastDays(ctx, s.read(ctx, key, daily...))
		for _, seat := range candidates {
			s.idle[seat] = max(s.idle[seat], last[seat])
		}
	default:
		split := s.splitAt(days, candidates)
		late, early := period.Range{Start: split, End: days.End}, period.Range{Start: days.Start, End: split - 1}
		present := s.lastDays(ctx, s.read(ctx, key, late))
		s.date(ctx, key, late, slices.DeleteFunc(slices.Clone(candidates), func(seat seatKey) bool { return present[seat] == 0 }))
		s.date(ctx, key, early, slices.DeleteFunc(candidates, func(seat seatKey) bool { return present[seat] != 0 }))
	}
}

// splitAt prefers the day after one that another dataset gave, as a single request then often confirms it.
func (s *seats) splitAt(days period.Range, candidates []seatKey) period.Day {
	var known []period.Day
	for _, seat := range candidates {
		if days.Has(s.idle[seat]) {
			known = append(known, s.idle[seat])
		}
	}
	if len(known) == 0 {
		return days.Start + period.Day(days.Len()/2)
	}
	slices.Sort(known)
	return known[len(known)/2] + 1
}
