package seats

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/pricing"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// rows returns a row for each of the vendor's idle seats, in no order.
func (s *search) rows(searches []*search) []Row {
	var rows []Row
	for key, last := range s.idle {
		row := Row{Vendor: s.vendor(), User: key.person, StillActiveIn: []string{}}
		if s.dated {
			row.LastActive = last
			row.NotSeen = last == 0
		}
		if s.roster != nil {
			seat := s.roster.seat(key)
			row.Login = s.roster.loginOf(key)
			row.Tier = seat.Tier
			row.Cancelled = seat.Cancelled
			row.Unconfirmed = !s.showsUseOf(seat)
			row.SavesUSD = s.saving(seat)
			row.AtRenewal = s.account.Seats.PaidUntilRenewal && row.SavesUSD.Float() > 0
		}
		for _, other := range searches {
			if other.active[key.person] {
				row.StillActiveIn = append(row.StillActiveIn, other.vendor())
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// showsUseOf reports whether any use of a seat would have been found. Where the list has last days of its own, it must be
// current. Elsewhere the seat must have a name that rows of usage can have too, which a display name is not.
func (s *search) showsUseOf(seat vendors.Seat) bool {
	if s.account.Seats.Unseen != "" {
		return !s.outdated
	}
	return s.account.TypeOf(s.scope.People.User(seat.User)) == vendors.PersonAccount
}

// saving returns what giving up an idle seat saves a month. It is absent where that is not known.
func (s *search) saving(seat vendors.Seat) fact.Number {
	switch {
	case s.seatPrice == nil:
		return fact.Number{}
	case seat.Cancelled || s.account.Seats.IsFree(seat.Tier):
		return fact.Whole(0)
	case !s.showsUseOf(seat):
		return fact.Number{}
	}
	return fact.SpendUSD.Number(pricing.Kept(s.seatPrice))
}

// neverSeen returns a row for everyone in the people file of whom no vendor knows.
func neverSeen(scope usage.Scope, searches []*search) []Row {
	if slices.ContainsFunc(searches, func(s *search) bool { return !s.judged && !s.covered.IsUnsupported() }) {
		return nil
	}
	idle := map[string]bool{}
	for _, s := range searches {
		for key := range s.idle {
			idle[key.person] = true
		}
	}
	var rows []Row
	for _, person := range scope.People.All() {
		if !idle[person.Email] && !slices.ContainsFunc(searches, func(s *search) bool { return s.active[person.Email] || s.newcomers[person.Email] }) {
			rows = append(rows, Row{Vendor: NoVendor, User: person.Email, NotSeen: true, StillActiveIn: []string{}})
		}
	}
	return rows
}
