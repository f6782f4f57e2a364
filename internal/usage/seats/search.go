package seats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/planner"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// usualDelay is how many days before today a vendor may have left unpublished without being late.
const usualDelay = 3

// search finds who is active and who is idle at one account. Use in any of its datasets counts, and so does a seat's own last day.
type search struct {
	scope     usage.Scope
	account   *vendors.Account
	seatPrice *big.Rat
	// quiet is the days on which an idle seat has no use, and published the last of them that all the datasets have.
	quiet     period.Range
	published period.Day

	covered coverage.Coverage
	// silent is the coverage of the quiet days in each dataset that has empty weekdays.
	silent coverage.List
	notes  []string
	err    error

	// active is the people who used the vendor on the quiet days, on any of their seats, and newcomers those who got a seat then.
	active, newcomers map[string]bool
	// idle holds the latest day of use found so far. It is meaningful only if judged, and its days only if dated.
	idle          map[seatKey]period.Day
	judged, dated bool
	// roster is nil unless the vendor's seat list was read. outdated means that use which only the list shows may have come since.
	roster   *roster
	outdated bool
}

func newSearch(scope usage.Scope, account *vendors.Account, quiet period.Range) *search {
	return &search{
		scope: scope, account: account, seatPrice: account.Prices.On(scope.Today).Seat, quiet: quiet, published: quiet.End,
		active: map[string]bool{}, newcomers: map[string]bool{}, idle: map[seatKey]period.Day{},
	}
}

func (s *search) vendor() string { return s.account.Vendor.Name }

func (s *search) judgedWithoutList() bool { return s.judged && s.roster == nil }

// run judges the quiet days, and then looks for each idle seat's last use in the earlier ones.
func (s *search) run(ctx context.Context, earlier period.Range) {
	datasets := datasetsOfPeople(s.account)
	if len(datasets) == 0 {
		s.covered = coverage.None(s.vendor(), coverage.Unsupported, "It reports nothing by user.")
		return
	}
	recent, used := s.findActive(ctx, datasets)
	// An older copy will not do either: they may have come back since.
	if s.covered.Has(coverage.Incomplete | coverage.Stale) {
		s.covered = s.covered.Recast(coverage.Stale, coverage.Short).Introduced("Nobody is called idle here, since the latest days are not all known.")
		return
	}
	s.readSeatList(ctx, used)
	candidates := make([][]seatKey, len(datasets))
	for i, dataset := range datasets {
		candidates[i] = s.findOnceActive(ctx, dataset, earlier)
	}
	if last := s.lastSilentDay(ctx, recent); last != 0 {
		s.giveUpOverSilence(last)
		return
	}
	s.judged = true

	lack := "Those listed are idle, but others may be missing, and last days are left out."
	if s.covered.IsWhole() {
		lack = "Everyone idle is listed, but without their last day."
	}
	for i, dataset := range datasets {
		s.date(ctx, dataset, earlier, candidates[i])
	}
	s.dated = s.covered.IsWhole()
	if !s.dated {
		s.covered = s.covered.Introduced(lack)
	}
}

// datasetsOfPeople returns those that show who was active. Those that come by day are first, as they date a seat cheaply and
// narrow the search in the others.
func datasetsOfPeople(account *vendors.Account) []*vendors.Dataset {
	datasets := slices.DeleteFunc(slices.Clone(account.Datasets), func(d *vendors.Dataset) bool { return !d.Finest().People })
	daysAtOnce := func(d *vendors.Dataset) int {
		if !d.Finest().Daily {
			return 1
		}
		return d.Finest().MaxDays()
	}
	slices.SortStableFunc(datasets, func(a, b *vendors.Dataset) int { return daysAtOnce(b) - daysAtOnce(a) })
	return datasets
}

// findActive returns each dataset's quiet days, and the logins that were used on them.
func (s *search) findActive(ctx context.Context, datasets []*vendors.Dataset) (recent []usage.Facts, used map[login]period.Day) {
	used = map[login]period.Day{}
	for _, dataset := range datasets {
		facts := s.gatherQuiet(ctx, dataset)
		s.rely(facts)
		recent = append(recent, facts)
		s.published = min(s.published, facts.Need.Days().End)
		maps.Copy(used, s.logins(ctx, facts))
	}
	for l := range used {
		s.active[s.scope.People.User(l.name)] = true
	}
	return recent, used
}

// gatherQuiet gets the quiet days. Days that are not published yet are no gap, as nobody can know of them,
// so it leaves out those past the vendor's schedule, and the last few if the vendor was asked and has yet to publish them.
func (s *search) gatherQuiet(ctx context.Context, dataset *vendors.Dataset) usage.Facts {
	days := period.Range{Start: s.quiet.Start, End: max(s.quiet.Start, dataset.Published(time.Now()).End)}
	for {
		facts := s.scope.Gather(ctx, s.account, presence(dataset, days))
		absent := facts.Days(coverage.Absent)
		if len(absent) == 0 || facts.Due {
			return facts
		}
		firstAbsent := absent[0].Start
		if !dataset.Finest().Daily {
			firstAbsent = days.End // a total is missing as a whole for want of its last day
		}
		if firstAbsent <= max(days.Start, s.scope.Today-usualDelay-1) {
			return facts
		}
		days.End = firstAbsent - 1
	}
}

// readSeatList takes every seat that was held throughout the quiet days, and shows no use in them, for idle.
func (s *search) readSeatList(ctx context.Context, used map[login]period.Day) {
	if s.account.Seats == nil {
		return
	}
	title, unseen := s.account.Title, s.account.Seats.Unseen
	lists, listed := s.scope.SeatLists(ctx, s.account, s.quiet)
	if len(lists) == 0 {
		if unseen != "" {
			s.notes = append(s.notes, fmt.Sprintf("Without %s's seat list, this cannot see %s: someone listed may still use that.", title, unseen))
		}
		s.notes = append(s.notes, fmt.Sprintf("%s's seat list could not be read: %s", title, listed.Detail))
		return
	}
	if listed.Has(coverage.Incomplete | coverage.Stale) {
		s.notes = append(s.notes, title+": "+listed.Detail)
		s.outdated = unseen != ""
	}
	s.roster = newRoster(s.scope.People, lists[len(lists)-1].Block)
	inUse := s.bySeat(used)
	onEveryList := listedThroughout(lists, s.quiet)
	for _, key := range s.roster.keys {
		switch seat := s.roster.seat(key); {
		case seat.LastActive >= s.quiet.Start || inUse[key] != 0:
			s.active[key.person] = true
		case seat.Since >= s.quiet.Start || seat.Since == 0 && !onEveryList(seat):
			s.newcomers[key.person] = true
		case key.person != fact.Unknown:
			s.idle[key] = seat.LastActive
		}
	}
}

// findOnceActive returns the idle seats that a dataset shows in use on some earlier days. With no seat list, it is they who are idle.
func (s *search) findOnceActive(ctx context.Context, dataset *vendors.Dataset, earlier period.Range) (seats []seatKey) {
	for seat := range s.lastDays(ctx, dataset, earlier) {
		last, isIdle := s.idle[seat]
		if isIdle || s.roster == nil && !s.active[seat.person] {
			seats = append(seats, seat)
			s.idle[seat] = last
		}
	}
	return seats
}

// lastSilentDay runs once the earlier days are held, as they show whether the vendor was busy. It returns 0 if there is none.
func (s *search) lastSilentDay(ctx context.Context, recent []usage.Facts) (last period.Day) {
	const empty = coverage.Silent | coverage.Holiday
	for i, facts := range recent {
		facts = s.scope.MarkSilence(ctx, facts)
		// A total over the quiet days hides single empty ones, so they are read one by one where that is quick.
		if i == 0 && !facts.Has(empty) && len(s.idle) > 0 {
			daily := presence(facts.Dataset, facts.Need.Days().Split(period.Day.Only)...)
			daily.Effort = cache.FetchIfQuick
			facts = s.scope.Gather(ctx, s.account, daily)
		}
		if facts.Has(empty) {
			s.silent = append(s.silent, facts.Coverage)
		}
		for _, run := range facts.Days(coverage.Silent) {
			last = max(last, run.End)
		}
	}
	return last
}

func (s *search) giveUpOverSilence(last period.Day) {
	detail := "Nobody is called idle here, since they may have been active on the weekdays that have no rows at all. Ask again later"
	if since := int(s.scope.Today-last) - 1; since > usualDelay {
		detail += fmt.Sprintf(", or with idle_days of at most %d", since)
	}
	s.idle = nil
	s.fallShort(detail + ".")
}

// fallShort makes the answer partial at this account.
func (s *search) fallShort(detail string) {
	s.covered = s.covered.And(coverage.None(s.vendor(), coverage.Short, detail))
}

// presence is the request for who was active in some buckets.
func presence(dataset *vendors.Dataset, buckets ...period.Range) usage.Request {
	return usage.Request{Need: planner.Need{Metric: fact.ActiveUsers, Buckets: buckets}, Dataset: dataset}
}

// rely adds the coverage and the notes of some facts to the answer's, but for the caveat on figures, of which none is read here.
func (s *search) rely(facts usage.Facts) {
	s.covered = s.covered.And(facts.Coverage)
	for _, note := range facts.Notes {
		if note != facts.Caveat {
			s.notes = append(s.notes, note)
		}
	}
}

// lastDays returns every seat that was used in any of the buckets, with the first day of the last such bucket.
func (s *search) lastDays(ctx context.Context, dataset *vendors.Dataset, buckets ...period.Range) map[seatKey]period.Day {
	facts := s.scope.Gather(ctx, s.account, presence(dataset, buckets...))
	s.rely(facts)
	return s.bySeat(s.logins(ctx, facts))
}

// logins returns every login that some facts show in use, with the first day of the last bucket in which it was.
func (s *search) logins(ctx context.Context, facts usage.Facts) map[login]period.Day {
	last := map[login]period.Day{}
	err := s.scope.EachBlock(ctx, facts, func(days period.Range, b *fact.Block) error {
		start := facts.Need.Buckets[facts.Need.Bucket(days.Start)].Start
		used := b.Used()
		name := b.Known(fact.User)
		id := b.Known(fact.UserID)
		for row := range b.Rows {
			if used(row) {
				last[login{cmp.Or(name(row), fact.Unknown), id(row)}] = start
			}
		}
		return nil
	})
	s.err = errors.Join(s.err, err)
	return last
}

// bySeat gives the logins' days to their seats, or without a seat list to their people.
func (s *search) bySeat(logins map[login]period.Day) map[seatKey]period.Day {
	last := map[seatKey]period.Day{}
	for l, day := range logins {
		person := s.scope.People.User(l.name)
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
