// Package seats owns usage_idle_users: the seats that nobody uses, and what giving them up saves.
package seats

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Question is the arguments of a search for idle seats.
type Question struct {
	IdleDays     int `json:"idle_days,omitempty" jsonschema:"minimum=1,maximum=729" jsonschema_description:"Idle means no use in this many whole days, nor so far today. Default 30."`
	LookbackDays int `json:"lookback_days,omitempty" jsonschema:"minimum=2,maximum=730" jsonschema_description:"Days to look back for their last use, more than idle_days, up to 730. Default 90, or idle_days + 60 if that is 90 or more."`
	usage.VendorArgs
	answer.Window
}

// Idle is the people who hold a seat, or once used a vendor, and have not used it lately.
type Idle struct {
	answer.Envelope
	// Quiet is the days without use, and Lookback all the days looked at.
	Quiet    period.Range `json:"idle_period"`
	Lookback period.Range `json:"period"`
	// SavesUSD sums that of all the rows. It is absent unless a vendor with a seat list and a seat price was judged.
	SavesUSD fact.Number `json:"saves_usd,omitzero"`
	// AtRenewalUSD is the part of SavesUSD that begins only when a contract renews.
	AtRenewalUSD fact.Number `json:"saves_at_renewal_usd,omitzero"`

	Listing answer.Listing[Row] `json:"-"`
}

// NoVendor stands in for the vendor of someone who used none.
const NoVendor = "(none)"

// Row is one seat, or one person at a vendor that lists no seats.
// For someone in the people file who used no vendor at all, Vendor is NoVendor.
type Row struct {
	Vendor string `json:"vendor"`
	User   string `json:"user"`
	Team   string `json:"team,omitempty"`
	// Login says which seat it is, if the user has several at the vendor. Tier is the vendor's word for its kind.
	Login string `json:"login,omitempty"`
	Tier  string `json:"tier,omitempty"`
	// LastActive is absent if no use of theirs was found, which NotSeen says, or if the day could not be found out yet.
	LastActive    period.Day `json:"last_active,omitzero"`
	NotSeen       bool       `json:"not_seen,omitempty"`
	StillActiveIn []string   `json:"still_active_in"`
	// SavesUSD is what cancelling the seat saves a month, where it is on a list and has a price. It is 0 for one that is free
	// or Cancelled already, and absent if Unconfirmed: the vendor might not show its use. AtRenewal puts it off until the contract renews.
	SavesUSD    fact.Number `json:"saves_usd,omitzero"`
	AtRenewal   bool        `json:"at_renewal,omitempty"`
	Cancelled   bool        `json:"cancelled,omitempty"`
	Unconfirmed bool        `json:"unconfirmed,omitempty"`
}

// idleSince puts a seat with no known use first, and last whoever has no known day or may have no seat.
func (r Row) idleSince() period.Day {
	if r.LastActive == 0 && (!r.NotSeen || r.Vendor == NoVendor) {
		return math.MaxInt32
	}
	return r.LastActive
}

func longestIdleFirst(a, b Row) int {
	return cmp.Or(cmp.Compare(a.idleSince(), b.idleSince()), cmp.Compare(b.Vendor, a.Vendor), cmp.Compare(a.User, b.User), cmp.Compare(a.Login, b.Login))
}

// days returns the idle days and the lookback, with their defaults.
func (q Question) days() (idle, lookback int, err error) {
	idle = cmp.Or(q.IdleDays, 30)
	lookback = cmp.Or(q.LookbackDays, 90)
	if q.LookbackDays == 0 && lookback <= idle {
		lookback = min(idle+60, 730)
	}
	if lookback <= idle {
		return 0, 0, fmt.Errorf("lookback_days (%d) must be more than idle_days (%d), to find the use that came before; raise it", lookback, idle)
	}
	return idle, lookback, nil
}

// Ask finds who has not used a vendor lately: of those on its seat list, or else of those active during the lookback.
func Ask(ctx context.Context, service *usage.Service, q Question) (*Idle, error) {
	scope, err := service.Begin(ctx, usage.Subject{VendorArgs: q.VendorArgs, People: true})
	if err != nil {
		return nil, err
	}
	idleDays, lookbackDays, err := q.days()
	if err != nil {
		return nil, err
	}
	result := &Idle{Quiet: period.Ending(scope.Today, idleDays+1), Lookback: period.Ending(scope.Today, lookbackDays+1)}
	earlier := period.Range{Start: result.Lookback.Start, End: result.Quiet.Start - 1}
	searches, err := usage.TryEach(scope.Accounts, func(account *vendors.Account) (*search, error) {
		s := newSearch(scope, account, result.Quiet)
		s.run(ctx, earlier)
		return s, s.err
	})
	if err != nil {
		return nil, err
	}
	var covered coverage.List
	var rows []Row
	for _, s := range searches {
		covered = append(covered, s.covered)
		rows = append(rows, s.rows(searches)...)
	}
	result.Envelope = answer.New(scope.Today, covered...)
	if err := result.Err(); err != nil {
		return nil, err
	}

	everyVendor := result.Complete && len(q.Vendors) == 0
	if everyVendor && slices.ContainsFunc(searches, (*search).judgedWithoutList) {
		rows = append(rows, neverSeen(scope, searches)...)
	}
	for i := range rows {
		person, _ := scope.People.Lookup(rows[i].User)
		rows[i].Team = person.Team
	}
	result.addSavings(searches, rows)
	result.Note(scope.People.Caveat())
	result.noteVendors(searches, rows)
	result.noteSavings(searches, rows)
	if len(rows) > 0 && len(scope.Accounts) < len(service.Accounts) {
		result.Note("These people may be active in other vendors, which were not asked.")
	}
	result.Listing = answer.Ranked([][]Row{rows}, false, q.Window, longestIdleFirst)
	return result, nil
}

func (idle *Idle) addSavings(searches []*search, rows []Row) {
	if !slices.ContainsFunc(searches, func(s *search) bool { return s.judged && s.roster != nil && s.seatPrice != nil }) {
		return
	}
	idle.SavesUSD = fact.Whole(0)
	for _, row := range rows {
		idle.SavesUSD = fact.Sum(idle.SavesUSD, row.SavesUSD)
		if row.AtRenewal {
			idle.AtRenewalUSD = fact.Sum(idle.AtRenewalUSD, row.SavesUSD)
		}
	}
}
