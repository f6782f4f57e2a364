package seats

import (
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/usage"
)

// noteVendors says what the vendors could not show.
func (idle *Idle) noteVendors(searches []*search, rows []Row) {
	var unlisted, late, unknown []string
	published := idle.Quiet.End
	for _, s := range searches {
		usage.NoteSilences(&idle.Envelope, s.silent)
		idle.Note(s.notes...)
		if s.judgedWithoutList() {
			unlisted = append(unlisted, s.vendor())
		}
		if len(s.idle) > 0 && s.published < idle.Quiet.End {
			late = append(late, s.vendor())
			published = min(published, s.published)
		}
		if !s.judged && s.covered.IsLacking() && len(rows) > 0 {
			unknown = append(unknown, s.vendor())
		}
	}
	if len(unknown) > 0 {
		idle.Notef("These people may be active in %s, which could not be checked.", strings.Join(unknown, ", "))
	}
	if len(late) > 0 {
		idle.Notef("Use after %s is not all published yet (%s), so someone may have just come back.", published, strings.Join(late, ", "))
	}
	if len(unlisted) > 0 {
		idle.Notef("With no seat list from %s, seats there that are unused since %s are missed, and those shown may be gone already.",
			strings.Join(unlisted, ", "), idle.Lookback.Start)
	}
}

// noteSavings says where a saving is put off, or could not be worked out.
func (idle *Idle) noteSavings(searches []*search, rows []Row) {
	var renewing, unconfirmed, settings []string
	for _, s := range searches {
		has := func(is func(Row) bool) bool {
			return slices.ContainsFunc(rows, func(row Row) bool { return row.Vendor == s.vendor() && is(row) })
		}
		if has(func(row Row) bool { return row.AtRenewal }) {
			renewing = append(renewing, s.account.Title)
		}
		if has(func(row Row) bool { return row.Unconfirmed }) {
			unconfirmed = append(unconfirmed, s.account.Title)
		}
		if s.roster != nil && s.seatPrice == nil && has(func(row Row) bool { return !row.Cancelled && !s.account.Seats.IsFree(row.Tier) }) {
			settings = append(settings, s.account.SeatPriceSetting())
		}
	}
	if len(renewing) > 0 {
		idle.Notef("The saving at %s begins only when the contract renews.", strings.Join(renewing, " and "))
	}
	if len(unconfirmed) > 0 {
		idle.Notef("No saving is counted for the unconfirmed seats, as %s may not show their use.", strings.Join(unconfirmed, " and "))
	}
	if len(settings) > 0 {
		idle.Notef("Set %s to see what cancelling those seats saves.", strings.Join(settings, " and "))
	}
}
