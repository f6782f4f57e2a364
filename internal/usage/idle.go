package usage

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// IdleQuestion is the arguments of a search for idle seats.
type IdleQuestion struct {
	IdleDays     int `json:"idle_days,omitempty" jsonschema:"minimum=1,maximum=729" jsonschema_description:"Idle means no use in this many whole days, nor so far today. Default 30."`
	LookbackDays int `json:"lookback_days,omitempty" jsonschema:"minimum=2,maximum=730" jsonschema_description:"Days to look back for their last use, more than idle_days, up to 730. Default 90, or idle_days + 60 if that is 90 or more."`
	VendorArgs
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

	Listing answer.Listing[IdleRow] `json:"-"`
}

// NoVendor stands in for the vendor of someone who used none.
const NoVendor = "(none)"

// IdleRow is one seat, or one person at a vendor that lists no seats.
// For someone in the people file who used no vendor at all, Vendor is NoVendor.
type IdleRow struct {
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
func (r IdleRow) idleSince() period.Day {
	if r.LastActive == 0 && (!r.NotSeen || r.Vendor == NoVendor) {
		return math.MaxInt32
	}
	return r.LastActive
}

// Idle finds who has not used a vendor lately: of those on its seat list, or else of those active during the lookback.
func (s *Service) Idle(ctx context.Context, q IdleQuestion) (*Idle, error) {
	sc, err := s.begin(ctx, q.VendorArgs, true, false)
	if err != nil {
		return nil, err
	}
	idleDays, lookback := cmp.Or(q.IdleDays, 30), cmp.Or(q.LookbackDays, 90)
	if q.LookbackDays == 0 && lookback <= idleDays {
		lookback = min(idleDays+60, 730)
	}
	if lookback <= idleDays {
		return nil, fmt.Errorf("lookback_days (%d) must be more than idle_days (%d), to find the use that came before; raise it", lookback, idleDays)
	}
	result := &Idle{Quiet: period.Ending(sc.today, idleDays+1), Lookback: period.Ending(sc.today, lookback+1)}
	earlier := period.Range{Start: result.Lookback.Start, End: result.Quiet.Start - 1}

	all := each(sc.accounts, func(a *vendors.Account) *seats {
		seats := &seats{scope: sc, account: a}
		seats.find(ctx, result.Quiet, earlier)
		return seats
	})
	var sources []answer.Source
	var rows []IdleRow
	for _, seats := range all {
		if seats.err != nil {
			return nil, seats.err
		}
		sources, rows = append(sources, seats.source), append(rows, seats.rows(all)...)
	}
	if result.Envelope = answer.New(sc.today, sources...); result.Err() != nil {
		return nil, result.Err()
	}

	everyVendor := result.Complete && len(q.Vendors) == 0
	if everyVendor && slices.ContainsFunc(all, (*seats).judgedWithoutList) {
		rows = append(rows, neverSeen(sc, all)...)
	}
	for i := range rows {
		person, _ := sc.directory.Lookup(rows[i].User)
		rows[i].Team = person.Team
	}
	result.addSavings(all, rows)
	result.Note(sc.directory.Caveat())
	result.noteVendors(all, rows)
	result.noteSavings(all, rows)
	if len(rows) > 0 && len(sc.accounts) < len(s.Accounts) {
		result.Note("These people may be active in other vendors, which were not asked.")
	}
	result.Listing = ranked([][]IdleRow{rows}, fact.ActiveUsers, q.Window, func(a, b IdleRow) int {
		return cmp.Or(cmp.Compare(a.idleSince(), b.idleSince()), cmp.Compare(b.Vendor, a.Vendor), cmp.Compare(a.User, b.User), cmp.Compare(a.Login, b.Login))
	})
	return result, nil
}

func (s *seats) judgedWithoutList() bool { return s.judged && s.roster == nil }

func (r *Idle) addSavings(all []*seats, rows []IdleRow) {
	if !slices.ContainsFunc(all, func(s *seats) bool { return s.judged && s.roster != nil && s.account.Prices.On(0).Seat != nil }) {
		return
	}
	zero := fact.Whole(0)
	r.SavesUSD = zero
	for _, row := range rows {
		r.SavesUSD = r.SavesUSD.Plus(row.SavesUSD.Or(zero))
		if row.AtRenewal {
			r.AtRenewalUSD = r.AtRenewalUSD.Or(zero).Plus(row.SavesUSD)
		}
	}
}

// noteVendors says what the vendors could not show.
func (r *Idle) noteVendors(all []*seats, rows []IdleRow) {
	var unlisted, late, unknown []string
	published := r.Quiet.End
	for _, s := range all {
		noteSilences(&r.Envelope, s.silent)
		for _, note := range s.notes {
			r.Note(note)
		}
		if s.judgedWithoutList() {
			unlisted = append(unlisted, s.account.Name)
		}
		if len(s.idle) > 0 && s.published < r.Quiet.End {
			late, published = append(late, s.account.Name), min(published, s.published)
		}
		if !s.judged && s.source.Lacking() && len(rows) > 0 {
			unknown = append(unknown, s.account.Name)
		}
	}
	if len(unknown) > 0 {
		r.Notef("These people may be active in %s, which could not be checked.", strings.Join(unknown, ", "))
	}
	if len(late) > 0 {
		r.Notef("Use after %s is not all published yet (%s), so someone may have just come back.", published, strings.Join(late, ", "))
	}
	if len(unlisted) > 0 {
		r.Notef("With no seat list from %s, seats there that are unused since %s are missed, and those shown may be gone already.",
			strings.Join(unlisted, ", "), r.Lookback.Start)
	}
}

// noteSavings says where a saving is put off, or could not be worked out.
func (r *Idle) noteSavings(all []*seats, rows []IdleRow) {
	var renewing, unconfirmed, settings []string
	for _, s := range all {
		has := func(is func(IdleRow) bool) bool {
			return slices.ContainsFunc(rows, func(row IdleRow) bool { return row.Vendor == s.account.Name && is(row) })
		}
		if has(func(row IdleRow) bool { return row.AtRenewal }) {
			renewing = append(renewing, s.account.Title)
		}
		if has(func(row IdleRow) bool { return row.Unconfirmed }) {
			unconfirmed = append(unconfirmed, s.account.Title)
		}
		if s.roster != nil && s.account.Prices.On(0).Seat == nil && has(func(row IdleRow) bool { return !row.Cancelled && !s.account.Seats.IsFree(row.Tier) }) {
			settings = append(settings, s.account.SeatPriceSetting())
		}
	}
	if len(renewing) > 0 {
		r.Notef("The saving at %s begins only when the contract renews.", strings.Join(renewing, " and "))
	}
	if len(unconfirmed) > 0 {
		r.Notef("No saving is counted for the unconfirmed seats, as %s may not show their use.", strings.Join(unconfirmed, " and "))
	}
	if len(settings) > 0 {
		r.Notef("Set %s to see what cancelling those seats saves.", strings.Join(settings, " and "))
	}
}
