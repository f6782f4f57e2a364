package usage

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/plan"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/fee"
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
	active map[string]bool
	// idle holds the latest day of use found so far. It is meaningful only if judged, and its days only if dated.
	idle          map[string]period.Day
	judged, dated bool
	// held counts each idle person's seats on the list, and fresh is those who got theirs during the quiet days.
	held  map[string]int64
	fresh map[string]bool
	// listed means that the vendor's seat list was read. silent is the recent facts that have silent days.
	listed bool
	silent []vendorFacts
	// unpublished names the quiet days that the vendor has yet to publish.
	unpublished []string
}

func (s *seats) find(ctx context.Context, quiet, earlier period.Range) {
	var keys []cache.Key
	for _, d := range s.account.Datasets {
		if d.Finest().People {
			keys = append(keys, cache.Key{Account: s.account, Dataset: d})
		}
	}
	if len(keys) == 0 {
		s.source = answer.Source{Vendor: s.account.Name, Status: answer.Unsupported, Detail: "No figures by user are offered."}
		return
	}
	// Datasets that come by day are dated first, as they do it cheaply and narrow the search in the others.
	slices.SortStableFunc(keys, func(a, b cache.Key) int { return b.Dataset.Finest().MaxDays() - a.Dataset.Finest().MaxDays() })

	var recent []vendorFacts
	s.active, s.idle = map[string]bool{}, map[string]period.Day{}
	for _, key := range keys {
		p := s.readQuiet(ctx, key, quiet)
		recent = append(recent, p)
		if days := p.need.Days(); days.End < quiet.End {
			s.unpublished = append(s.unpublished, fmt.Sprintf("%s's %s after %s", s.account.Title, key.Dataset.Name, days.End))
		}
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
	s.readSeatList(ctx, quiet)
	candidates := make([][]string, len(keys))
	for i, key := range keys {
		for user := range s.lastDays(ctx, s.read(ctx, key, earlier)) {
			if _, idle := s.idle[user]; idle || !s.listed && !s.active[user] {
				candidates[i], s.idle[user] = append(candidates[i], user), max(0, s.idle[user])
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

// readQuiet notes who was active on the quiet days. Days that are not published yet are no gap, as nobody can know of them,
// so it leaves out those past the vendor's schedule, and the last few if the vendor was asked and has yet to publish them.
func (s *seats) readQuiet(ctx context.Context, key cache.Key, quiet period.Range) vendorFacts {
	days := period.Range{Start: quiet.Start, End: max(quiet.Start, key.Dataset.Published(time.Now()).End)}
	p := s.gather(ctx, lookup{account: s.account, dataset: key.Dataset, need: presence(days)})
	for user := range s.lastDays(ctx, p) {
		s.active[user] = true
	}
	if len(p.Missing) > 0 && p.Missing[0].Start > max(days.Start, s.today-usualDelay-1) {
		if due, err := s.cache.Cost(ctx, key, p.need); err == nil && due == 0 {
			return s.read(ctx, key, period.Range{Start: days.Start, End: p.Missing[0].Start - 1})
		}
	}
	return s.restOn(p)
}

// readSeatList takes every seat that was held throughout the quiet days, and shows no use in them, for idle.
func (s *seats) readSeatList(ctx context.Context, quiet period.Range) {
	if s.account.Seats == nil {
		return
	}
	lists, source := s.cache.Seats(ctx, s.account, quiet)
	if s.listed = len(lists) > 0; !s.listed {
		if unseen := s.account.Seats.Unseen; unseen != "" {
			s.notes = append(s.notes, fmt.Sprintf("Without %s's seat list, this cannot see %s: someone listed may still use that.", s.account.Title, unseen))
		}
		s.notes = append(s.notes, fmt.Sprintf("%s's seat list could not be read: %s", s.account.Title, source.Detail))
		return
	}
	if source.Status != answer.OK {
		s.notes = append(s.notes, s.account.Title+": "+source.Detail)
	}
	s.held, s.fresh = map[string]int64{}, map[string]bool{}
	onEveryList := listedThroughout(lists, quiet)
	for seat := range vendors.SeatsIn(lists[len(lists)-1].Block) {
		switch user := personOf(s.directory, seat.User); {
		case seat.LastActive >= quiet.Start:
			s.active[user] = true
		case seat.Since >= quiet.Start || seat.Since == 0 && !onEveryList(seat.User):
			s.fresh[user] = true
		case user != fact.Unknown:
			s.idle[user] = max(s.idle[user], seat.LastActive)
			s.held[user]++
		}
	}
	maps.DeleteFunc(s.idle, func(user string, _ period.Day) bool { return s.active[user] })
	if len(s.idle) > 0 && s.account.SeatPrice == nil {
		s.notes = append(s.notes, fmt.Sprintf("Set %s to see what cancelling its idle seats saves.", s.account.SeatPriceSetting()))
	}
}

// listedThroughout returns whether an account is on every list that was fetched during some days.
func listedThroughout(lists []cache.SeatList, days period.Range) func(account string) bool {
	fetched, counts := 0, map[string]int{}
	for _, list := range lists {
		if days.Has(list.Listed) {
			fetched++
			for seat := range vendors.SeatsIn(list.Block) {
				counts[strings.ToLower(seat.User)]++
			}
		}
	}
	return func(account string) bool { return counts[strings.ToLower(account)] >= fetched }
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

func presence(buckets ...period.Range) plan.Need {
	return plan.Need{Metric: fact.ActiveUsers, Dimensions: []fact.Dimension{fact.User}, Buckets: buckets}
}

func (s *seats) read(ctx context.Context, key cache.Key, buckets ...period.Range) vendorFacts {
	return s.restOn(s.gather(ctx, lookup{account: s.account, dataset: key.Dataset, need: presence(buckets...)}))
}

// restOn adds the source and the notes of some facts to the answer's.
func (s *seats) restOn(p vendorFacts) vendorFacts {
	s.source, s.notes = s.source.And(p.Source), append(s.notes, p.Notes...)
	return p
}

// lastDays returns everyone who was active in any of the buckets, with the first day of the last such bucket.
func (s *seats) lastDays(ctx context.Context, p vendorFacts) map[string]period.Day {
	t, err := s.tally(ctx, p, fact.ActiveUsers, p.need.Dimensions)
	s.err = errors.Join(s.err, err)
	last := map[string]period.Day{}
	for group := range t.Len() {
		user := t.Label(group, fact.User)
		last[user] = max(last[user], p.need.Buckets[t.Key(group).Bucket].Start)
	}
	return last
}

// date finds the last day of use of people who were all active at some time in those days. Where reading every day
// is dear, it halves the days, which takes a few requests for each person.
func (s *seats) date(ctx context.Context, key cache.Key, days period.Range, users []string) {
	users = slices.DeleteFunc(users, func(user string) bool { return s.idle[user] >= days.End })
	if len(users) == 0 || !s.source.Whole() {
		return
	}
	daily := days.Split(period.Day.Only)
	cost, err := s.cache.Cost(ctx, key, presence(daily...))
	switch {
	case len(daily) == 1:
		for _, user := range users {
			s.idle[user] = days.End
		}
	case cost > manyRequests && len(users) > manyIdle:
		s.source = s.source.And(answer.Source{Status: answer.Partial, Detail: fmt.Sprintf(
			"Finding those would take about %d requests; %s.", cost, cache.SyncAdvice)})
	case err != nil || cost <= 2*len(users)+2:
		last := s.lastDays(ctx, s.read(ctx, key, daily...))
		for _, user := range users {
			s.idle[user] = max(s.idle[user], last[user])
		}
	default:
		split := s.splitAt(days, users)
		late, early := period.Range{Start: split, End: days.End}, period.Range{Start: days.Start, End: split - 1}
		present := s.lastDays(ctx, s.read(ctx, key, late))
		s.date(ctx, key, late, slices.DeleteFunc(slices.Clone(users), func(user string) bool { return present[user] == 0 }))
		s.date(ctx, key, early, slices.DeleteFunc(users, func(user string) bool { return present[user] != 0 }))
	}
}

// splitAt prefers the day after one that another dataset gave, as a single request then often confirms it.
func (s *seats) splitAt(days period.Range, users []string) period.Day {
	var known []period.Day
	for _, user := range users {
		if days.Has(s.idle[user]) {
			known = append(known, s.idle[user])
		}
	}
	if len(known) == 0 {
		return days.Start + period.Day(days.Len()/2)
	}
	slices.Sort(known)
	return known[len(known)/2] + 1
}

func (s *seats) rows(all []*seats) []IdleRow {
	var rows []IdleRow
	for _, user := range slices.Sorted(maps.Keys(s.idle)) {
		row := IdleRow{Vendor: s.account.Name, User: user, StillActiveIn: []string{}}
		if s.dated {
			row.LastActive, row.NotSeen = s.idle[user], s.idle[user] == 0
		}
		if price := s.account.SeatPrice; price != nil && s.listed {
			row.SavesUSD = fact.SpendUSD.Number(s.held[user] * fee.Monthly(price))
		}
		for _, other := range all {
			if other.active[user] {
				row.StillActiveIn = append(row.StillActiveIn, other.account.Name)
			}
		}
		rows = append(rows, row)
	}
	return rows
}
